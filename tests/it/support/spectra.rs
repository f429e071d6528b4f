//! Simulated spectra, and archives of them from the project's own writer.

use std::io::Cursor;

use datafusion_mzpeak::write::{
    ArchiveSummary, ArchiveWriter, DataArray, IsolationWindow, Precursor, Record, SelectedIon, WriteOptions,
};

/// SplitMix64, so that a seed means the same everywhere.
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, end: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((z ^ z >> 31) % end as u64) as usize
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.below(1 << 40) as f64 / (1_u64 << 40) as f64
    }
}

/// Every third spectrum is a profile survey scan with runs of zeros; time does not ascend.
pub fn records(seed: u64, count: usize) -> Vec<Record> {
    let mut random = Random(seed);
    let record = |index: usize| {
        let (is_survey, mut mz, mut intensity) = (index.is_multiple_of(3), Vec::new(), Vec::new());
        let mut position = 100.0;
        while position < 900.0 {
            position += random.between(1.0, 40.0);
            let width = if is_survey { 1 + random.below(8) } else { 1 };
            let zeros = if is_survey { 1 + random.below(3) } else { 0 };
            for at in 0..width + 2 * zeros {
                position += position * 1e-5;
                mz.push(position);
                intensity.push(if at < zeros || at >= zeros + width {
                    0.0
                } else {
                    (1 + random.below(100_000)) as f64
                });
            }
        }
        let target = 400.0 + (index % 7) as f64 * 25.0;
        let precursor = Precursor {
            isolation_window: IsolationWindow {
                isolation_window_target_mz: Some(target),
                isolation_window_lower_offset: Some(1.0),
                isolation_window_upper_offset: Some(2.0),
                ..IsolationWindow::default()
            },
            selected_ions: vec![SelectedIon {
                selected_ion_mz: Some(target),
                charge_state: Some(2),
                ..SelectedIon::default()
            }],
            ..Precursor::default()
        };
        Record {
            id: format!("scan={index}"),
            time: Some((index ^ 1) as f64 / 8.0),
            ms_level: Some(if is_survey { 1 } else { 2 }),
            polarity: Some(if index.is_multiple_of(2) { 1 } else { -1 }),
            is_centroid: Some(!is_survey),
            precursors: if is_survey { Vec::new() } else { vec![precursor] },
            arrays: vec![DataArray::mz(mz), DataArray::intensity(intensity)],
            ..Record::default()
        }
    };
    (0..count).map(record).collect()
}

pub fn small_pages() -> WriteOptions {
    let mut options = WriteOptions::default();
    (options.page_bytes, options.row_group_bytes, options.strip_zeros) = (1024, 16 << 10, true);
    options.chunk_points = Some(1);
    options
}

pub fn write(records: &[Record], options: WriteOptions) -> (Vec<u8>, ArchiveSummary) {
    let mut writer = ArchiveWriter::new(options, &std::env::temp_dir()).unwrap();
    records.iter().for_each(|record| writer.write_spectrum(record.clone()).unwrap());
    let mut bytes = Cursor::new(Vec::new());
    let summary = writer.finish(&mut bytes).unwrap();
    (bytes.into_inner(), summary)
}

pub fn archive(seed: u64, count: usize) -> Vec<u8> {
    write(&records(seed, count), small_pages()).0
}
