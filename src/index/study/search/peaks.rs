//! The peaks of a shard's spectra, just as the archives give them.

use std::ops::Range;
use std::sync::Arc;

use datafusion::arrow::array::{AsArray, RecordBatch};
use datafusion::arrow::datatypes::{DataType, Decimal128Type, Float32Type, Float64Type};
use tokio::sync::OnceCell;

use super::rows::{SortedFile, column, numbers, unsigned};
use crate::base::error::Result;
use crate::index::study::folder::StudyIndex;
use crate::index::study::manifest::{Content, Part, Shard};
use crate::index::study::part::column::MZ;
use crate::store::Io;

/// The files of a shard's peaks. Each is opened when it is first read.
#[derive(Debug)]
pub(crate) struct PeakFiles {
    index: Arc<StudyIndex>,
    first_spectra: Vec<u32>,
    parts: Vec<(Part, OnceCell<SortedFile>)>,
}

/// The peaks of some spectra.
#[derive(Debug, Default)]
pub(crate) struct Peaks {
    /// For each peak. They ascend.
    spectra: Vec<u32>,
    mz: Vec<f64>,
    intensities: Vec<f64>,
}

impl Peaks {
    /// The m/z and the intensities of one of them.
    pub(crate) fn of(&self, spectrum: u32) -> (&[f64], &[f64]) {
        let start = self.spectra.partition_point(|&own| own < spectrum);
        let rows = start..start + self.spectra[start..].partition_point(|&own| own == spectrum);
        (&self.mz[rows.clone()], &self.intensities[rows])
    }

    /// Adds the rows of the `wanted` spectra, which ascend.
    fn add(&mut self, batch: &RecordBatch, wanted: &[u32]) -> Result {
        let spectra = unsigned(batch, column::SPECTRUM)?;
        let (Some(first), Some(last)) = (spectra.first(), spectra.last()) else { return Ok(()) };
        let wanted = &wanted[wanted.partition_point(|own| own < first)..wanted.partition_point(|own| own <= last)];
        for neighbours in wanted.chunk_by(|a, b| a + 1 == *b) {
            let start = spectra.partition_point(|&own| own < neighbours[0]);
            let rows = start..spectra.partition_point(|&own| own <= neighbours[neighbours.len() - 1]);
            self.spectra.extend(&spectra[rows.clone()]);
            add_doubles(batch, MZ, rows.clone(), &mut self.mz)?;
            add_doubles(batch, column::INTENSITY, rows, &mut self.intensities)?;
        }
        Ok(())
    }
}

/// A column has the narrowest type that keeps every bit of its values.
fn add_doubles(batch: &RecordBatch, name: &str, rows: Range<usize>, out: &mut Vec<f64>) -> Result {
    match batch.column_by_name(name).map(|values| (values, values.data_type())) {
        Some((values, DataType::Decimal128(_, digits))) => {
            let unit = 10_u64.pow((*digits).clamp(0, 18) as u32) as f64;
            out.extend(
                values.as_primitive::<Decimal128Type>().values()[rows].iter().map(|&units| units as i64 as f64 / unit),
            );
        }
        Some((values, DataType::Float32)) => {
            out.extend(values.as_primitive::<Float32Type>().values()[rows].iter().map(|&value| f64::from(value)));
        }
        _ => out.extend(&numbers::<Float64Type>(batch, name)?.values()[rows]),
    }
    Ok(())
}

impl PeakFiles {
    pub(crate) fn new(index: &Arc<StudyIndex>, shard: &Shard) -> Self {
        let parts = shard.parts.iter().filter(|part| part.content == Content::SearchPeaks);
        let parts = parts.map(|part| (part.clone(), OnceCell::new())).collect();
        Self { index: Arc::clone(index), first_spectra: shard.first_spectra.clone(), parts }
    }

    /// Those of `spectra`, which ascend.
    pub(crate) async fn read(&self, io: &Io, spectra: &[u32]) -> Result<Peaks> {
        let part_of = |spectrum: u32| self.first_spectra.partition_point(|&first| first <= spectrum).wrapping_sub(1);
        let mut peaks = Peaks::default();
        let mut rest = spectra;
        while let Some(&first) = rest.first() {
            let own;
            (own, rest) = rest.split_at(rest.partition_point(|&spectrum| part_of(spectrum) == part_of(first)));
            // Spectra that have no peaks may be in no part.
            let Some((part, file)) = self.parts.get(part_of(first)) else { continue };
            let file = file.get_or_try_init(|| SortedFile::open(io, &self.index, part)).await?;
            let mut groups: Vec<usize> =
                own.iter().flat_map(|&spectrum| file.groups_of(&(spectrum as i32..spectrum as i32 + 1))).collect();
            groups.dedup();
            file.visit(io, &groups, |batch| peaks.add(batch, own)).await?;
        }
        Ok(peaks)
    }
}
