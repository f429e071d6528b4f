//! What a shard knows of each spectrum besides its peaks. A row group of these is a *block*.

use datafusion::arrow::array::{Array, RecordBatch};
use datafusion::arrow::datatypes::{Float64Type, Int32Type, Int64Type};

use super::rows::{SortedFile, column, numbers, unsigned};
use crate::archive::{Attribute, Bounds};
use crate::base::error::Result;
use crate::index::study::folder::StudyIndex;
use crate::index::study::manifest::{Content, Shard};
use crate::index::study::part::column::{RUN_ID, SPECTRUM_INDEX};
use crate::store::Io;

/// One spectrum of a shard.
#[derive(Debug, Clone, Copy)]
pub(crate) struct StoredSpectrum {
    pub(crate) number: u32,
    pub(crate) run_id: u32,
    pub(crate) index: i64,
    /// The values of [`ATTRIBUTES`](Self::ATTRIBUTES), with NaN for NULL.
    pub(crate) attributes: [f64; 5],
}

impl StoredSpectrum {
    pub(crate) const ATTRIBUTES: [Attribute; 5] = [
        Attribute::PrecursorMz,
        Attribute::PrecursorCharge,
        Attribute::Polarity,
        Attribute::ScanNumber,
        Attribute::Time,
    ];

    pub(crate) fn precursor(&self) -> f64 {
        self.attributes[0]
    }

    fn all_in(batch: &RecordBatch, out: &mut Vec<Self>) -> Result {
        let start = out.len();
        let (spectra, runs) = (unsigned(batch, column::SPECTRUM)?, unsigned(batch, RUN_ID)?);
        let indexes = numbers::<Int64Type>(batch, SPECTRUM_INDEX)?.values();
        for ((&number, &run_id), &index) in spectra.iter().zip(&runs).zip(indexes) {
            out.push(Self { number, run_id, index, attributes: [f64::NAN; 5] });
        }
        for (at, attribute) in Self::ATTRIBUTES.into_iter().enumerate() {
            let mut set = |row: usize, value: f64| out[start + row].attributes[at] = value;
            if attribute.data_type().is_integer() {
                let values = numbers::<Int64Type>(batch, attribute.name())?;
                (0..values.len())
                    .filter(|&row| values.is_valid(row))
                    .for_each(|row| set(row, values.value(row) as f64));
            } else {
                let values = numbers::<Float64Type>(batch, attribute.name())?;
                (0..values.len()).filter(|&row| values.is_valid(row)).for_each(|row| set(row, values.value(row)));
            }
        }
        Ok(())
    }
}

/// The open file of a shard's spectra.
#[derive(Debug)]
pub(crate) struct SpectrumFile {
    rows: SortedFile,
    /// For each block, unless none of its spectra has a precursor.
    pub(crate) precursors: Vec<Option<Bounds>>,
}

impl SpectrumFile {
    pub(crate) async fn open(io: &Io, index: &StudyIndex, shard: &Shard) -> Result<Self> {
        let rows = SortedFile::open_only(io, index, shard, Content::SearchSpectra).await?;
        let leaf = rows.file.leaves(|name| name == Attribute::PrecursorMz.name()).first().copied();
        Ok(Self { precursors: rows.file.footer.bounds_if_any(leaf.unwrap_or(usize::MAX)), rows })
    }

    pub(crate) fn block_of(&self, spectrum: u32) -> usize {
        self.rows.keys.partition_point(|numbers| numbers.end <= spectrum as i32).min(self.rows.keys.len().max(1) - 1)
    }

    /// The spectra of one block, by their numbers.
    pub(crate) async fn read(&self, io: &Io, block: usize) -> Result<Vec<StoredSpectrum>> {
        let mut spectra = Vec::with_capacity(self.rows.rows_in(block));
        self.rows.visit(io, &[block], |batch| StoredSpectrum::all_in(batch, &mut spectra)).await?;
        Ok(spectra)
    }

    /// The run and the index of each of `spectra`, which ascend. This reads no other column.
    pub(crate) async fn identify(&self, io: &Io, spectra: &[u32]) -> Result<Vec<(u32, i64)>> {
        let mut blocks: Vec<usize> = spectra.iter().map(|&spectrum| self.block_of(spectrum)).collect();
        blocks.dedup();
        let mut wanted = spectra.iter().peekable();
        let mut found = Vec::with_capacity(spectra.len());
        let visit = |batch: &RecordBatch| {
            let runs = numbers::<Int32Type>(batch, RUN_ID)?;
            let indexes = numbers::<Int64Type>(batch, SPECTRUM_INDEX)?;
            for (row, number) in unsigned(batch, column::SPECTRUM)?.iter().enumerate() {
                found.extend(wanted.next_if_eq(&number).map(|_| (runs.value(row) as u32, indexes.value(row))));
            }
            Ok(())
        };
        let is_wanted = |name: &str| [column::SPECTRUM, RUN_ID, SPECTRUM_INDEX].contains(&name);
        self.rows.visit_columns(io, &blocks, is_wanted, visit).await?;
        Ok(found)
    }
}
