//! Reads chosen chunks as they are stored, for the `chunks` and `peak_chunks` tables.

use std::sync::Arc;

use datafusion::arrow::array::{
    ArrayRef, AsArray, Float64Array, Float64Builder, ListBuilder, RecordBatch, new_null_array,
};
use parquet::arrow::arrow_reader::{RowSelection, RowSelector};

use crate::archive::{BatchReader, Pairing, conform, floats};
use crate::base::error::Result;
use crate::scan::columns::{Column, Role, batch};
use crate::scan::prune::{ChunkRows, MemberScan, repaired_end, rows, rows_of};
use crate::scan::spectrum_columns::RowsOfSpectrum;
use crate::store::Fetched;

/// A chunk holds hundreds of points, so few of them make a batch.
const BATCH_CHUNKS: usize = 256;

/// Gives the chunks of one batch of pages as rows.
pub(crate) struct ChunkReader {
    scan: Arc<MemberScan>,
    chosen: std::vec::IntoIter<ChunkRows>,
    /// `None` when no stored column is wanted.
    stored: Option<BatchReader>,
}

impl ChunkReader {
    pub(crate) fn new(scan: Arc<MemberScan>, chosen: Vec<ChunkRows>, fetched: Fetched) -> Result<Self> {
        let wanted = rows_of(&chosen);
        let pages = &scan.member.pages;
        let leaves = &scan.columns.data;
        scan.member.pages_of(leaves, &wanted).for_each(|(leaf, at)| scan.member.count_page(leaf, at));
        let mut groups = Vec::new();
        let mut selectors = Vec::new();
        for (at, group) in pages
            .groups
            .iter()
            .enumerate()
            .filter(|(_, group)| !group.is_empty() && rows::overlaps(&wanted, (*group).clone()))
        {
            let mut next = group.start;
            for kept in rows::clip(&wanted, group.clone()) {
                selectors.extend([
                    RowSelector::skip((kept.start - next) as usize),
                    RowSelector::select((kept.end - kept.start) as usize),
                ]);
                next = kept.end;
            }
            selectors.push(RowSelector::skip((group.end - next) as usize));
            groups.push(at);
        }
        let read = || pages.footer.reader(fetched, leaves, groups, Some(RowSelection::from(selectors)), BATCH_CHUNKS);
        let stored = (!leaves.is_empty()).then(read).transpose()?;
        Ok(Self { chosen: chosen.into_iter(), stored, scan })
    }

    pub(crate) fn next_batch(&mut self) -> Result<Option<RecordBatch>> {
        let stored = self.stored.as_mut().map(BatchReader::next_batch).transpose()?.flatten();
        let chunks = self.chosen.by_ref().take(stored.as_ref().map_or(8192, RecordBatch::num_rows));
        let spectra: Vec<RowsOfSpectrum> =
            chunks.map(|chunk| RowsOfSpectrum { spectrum: chunk.spectrum, rows: 1 }).collect();
        if spectra.is_empty() {
            return Ok(None);
        }
        self.scan.run.metrics.chunks.read.add(spectra.len());
        let columns = &self.scan.run.spec.columns;
        let arrays = columns.iter().map(|column| self.column(column, stored.as_ref(), &spectra));
        batch(columns, arrays.collect::<Result<_>>()?, spectra.len()).map(Some)
    }

    fn column(&self, column: &Column, stored: Option<&RecordBatch>, spectra: &[RowsOfSpectrum]) -> Result<ArrayRef> {
        let spectrum_columns = &self.scan.run.spectrum_columns;
        let find = |name: &str| {
            let (_, field) = self.scan.layout().columns.iter().find(|(standard, _)| standard == name)?;
            stored?.column(0).as_struct_opt()?.column_by_name(field.name())
        };
        Ok(match (column.role, find(&column.stored_name), find("mz_chunk_start")) {
            (role, ..) if role.is_per_spectrum() => spectrum_columns.column(column, spectra, spectra.len())?,
            (Role::Model, ..) => {
                let mut models = ListBuilder::new(Float64Builder::new());
                for part in spectra {
                    let model = self.scan.models.of(part.spectrum);
                    models.values().append_slice(model);
                    models.append(!model.is_empty());
                }
                Arc::new(models.finish())
            }
            (Role::ChunkEnd, Some(ends), Some(starts)) => {
                let starts = floats(starts)?;
                let ends = floats(ends)?;
                let repair =
                    |(start, end): (Option<f64>, Option<f64>)| Some(repaired_end(start.unwrap_or(f64::NAN), end?));
                Arc::new(starts.iter().zip(&ends).map(repair).collect::<Float64Array>())
            }
            (_, Some(values), _) => conform(values, column.field.data_type(), Pairing::ByName)?,
            (_, None, _) => new_null_array(column.field.data_type(), spectra.len()),
        })
    }
}
