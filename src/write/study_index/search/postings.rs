//! Lists the spectra of each load by bin, and then joins those lists into the postings of a shard.

use std::ops::Range;
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, Float32Array, Int32Array, RecordBatch};
use datafusion::arrow::datatypes::{DataType, Field, SchemaRef, ToByteSlice};
use parquet::basic::Compression;

use super::load::Load;
use crate::base::error::Result;
use crate::base::parquet::GroupEncoder;
use crate::index::study::search::{BIN_WIDTH, column};
use crate::index::study::{Content, Part};
use crate::method::similarity::{Bins, Postings, StoredWeight, stored_weights};
use crate::write::study_index::parts::{PartBounds, PartLayout, SegmentFolder, in_background};
use crate::write::study_index::scratch::{Extent, Scratch};

/// The number of a spectrum, and a weight.
const POSTING_BYTES: usize = 5;

/// The postings of one load.
pub(super) struct SpilledPostings {
    /// For each bin its spectra, and then their weights.
    extent: Extent,
    /// The bins that have any, each with the places of its postings.
    bins: Vec<(i32, Range<u32>)>,
}

impl SpilledPostings {
    /// Those of its fragments, and those of its neutral losses.
    pub(super) fn of_load(scratch: &Scratch, load: &Load) -> Result<[Self; 2]> {
        let mut weights = Vec::with_capacity(load.mz.len());
        for (_, precursor, peaks) in load.spectra() {
            stored_weights(&load.mz[peaks.clone()], &load.intensities[peaks], precursor, &mut weights);
        }
        let of_fragments = Self::spill(scratch, &postings_of(load, &weights, |mz, _| mz))?;
        // Only the modified cosine reads those of losses.
        weights.iter_mut().for_each(|weight| *weight = weight.coarser());
        Ok([of_fragments, Self::spill(scratch, &postings_of(load, &weights, |mz, precursor| precursor - mz))?])
    }

    fn spill(scratch: &Scratch, postings: &Postings<StoredWeight>) -> Result<Self> {
        let mut bytes = Vec::with_capacity(POSTING_BYTES * postings.within(&postings.bins()).0.len());
        let mut bins = Vec::new();
        for bin in postings.bins() {
            let (spectra, weights) = postings.within(&(bin..bin + 1));
            if !spectra.is_empty() {
                let start = (bytes.len() / POSTING_BYTES) as u32;
                bins.push((bin, start..start + spectra.len() as u32));
                bytes.extend(spectra.to_byte_slice());
                bytes.extend(weights.iter().map(|weight| weight.0));
            }
        }
        Ok(Self { extent: scratch.append(&bytes)?, bins })
    }

    fn within(&self, bins: &Bins) -> &[(i32, Range<u32>)] {
        let start_of = |wanted: i32| self.bins.partition_point(|(bin, _)| *bin < wanted);
        &self.bins[start_of(bins.start)..start_of(bins.end)]
    }
}

/// `mass` takes the m/z of a peak and that of its precursor.
fn postings_of(load: &Load, weights: &[StoredWeight], mass: impl Fn(f64, f64) -> f64 + Copy) -> Postings<StoredWeight> {
    let of_spectrum = |(number, precursor, peaks): (u32, f64, Range<usize>)| {
        let masses = load.mz[peaks.clone()].iter().map(move |&mz| mass(mz, precursor));
        let finite = masses.zip(&weights[peaks]).filter(|(mass, _)| mass.is_finite());
        finite.map(move |(mass, &weight)| (BIN_WIDTH.bin_of(mass), number, weight))
    };
    Postings::new(|| load.spectra().flat_map(of_spectrum))
}

/// The postings of one kind, of all loads in their order.
pub(super) struct PostingWriter {
    pub(super) scratch: Arc<Scratch>,
    pub(super) loads: Vec<SpilledPostings>,
    /// A row group has whole bins, and ends once it has so many postings.
    pub(super) group_rows: usize,
}

impl PostingWriter {
    pub(super) async fn write(
        self,
        folder: &SegmentFolder,
        content: Content,
        runs: Range<u32>,
        threads: usize,
    ) -> Result<Part> {
        let fields = vec![
            Field::new(column::BIN, DataType::Int32, false),
            Field::new(column::SPECTRUM, DataType::Int32, false),
            Field::new(column::WEIGHT, DataType::Float32, false),
        ];
        let mut layout = PartLayout::of_numbers(content, fields, &[column::BIN]);
        layout.properties = (layout.properties)
            .set_compression(Compression::UNCOMPRESSED)
            .set_column_dictionary_enabled(column::BIN.into(), true)
            .set_column_dictionary_enabled(column::WEIGHT.into(), true);
        let (groups, writer) = in_background(move || Ok((self.groups(), self))).await?;
        let encode = move |encoder: &GroupEncoder, bins| encoder.encode([writer.batch(&bins, &encoder.schema)]);
        folder.write(&layout, PartBounds { runs, mz: None, ms_level: Some(2) }, groups, threads, encode).await
    }

    fn groups(&self) -> Vec<Bins> {
        let listed = || self.loads.iter().flat_map(|load| &load.bins);
        let first = listed().map(|(bin, _)| *bin).min().unwrap_or(0);
        let last = listed().map(|(bin, _)| *bin).max().unwrap_or(0);
        let mut counts = vec![0; (last - first) as usize + 1];
        listed().for_each(|(bin, places)| counts[(bin - first) as usize] += places.len());
        let mut groups: Vec<Bins> = Vec::new();
        let mut filled = 0;
        for (bin, count) in (first..).zip(counts).filter(|(_, count)| *count > 0) {
            match groups.last_mut() {
                // A full bin has a row group to itself, so that its neighbours stay cheap.
                Some(group) if filled < self.group_rows && count < self.group_rows => group.end = bin + 1,
                _ => {
                    groups.push(bin..bin + 1);
                    filled = 0;
                }
            }
            filled += count;
        }
        groups
    }

    fn batch(&self, bins: &Bins, schema: &SchemaRef) -> Result<RecordBatch> {
        let mut stored = Vec::new();
        for load in &self.loads {
            let own = load.within(bins);
            let (Some((_, first)), Some((_, last))) = (own.first(), own.last()) else { continue };
            let mut bytes = Vec::new();
            let places = first.start as usize * POSTING_BYTES..last.end as usize * POSTING_BYTES;
            self.scratch.read(load.extent.part(places), &mut bytes)?;
            stored.push((own, bytes));
        }
        let mut lists: Vec<(i32, &[u8])> = Vec::new();
        for (own, bytes) in &stored {
            let mut rest = &bytes[..];
            for (bin, places) in *own {
                lists.extend(rest.split_off(..places.len() * POSTING_BYTES).map(|list| (*bin, list)));
            }
        }
        lists.sort_by_key(|(bin, _)| *bin);

        let rows = stored.iter().map(|(_, bytes)| bytes.len() / POSTING_BYTES).sum();
        let (mut bins, mut spectra, mut weights) =
            (Vec::with_capacity(rows), Vec::with_capacity(rows), Vec::with_capacity(rows));
        let values = StoredWeight::values();
        for (bin, list) in lists {
            let (numbers, steps) = list.split_at(list.len() / POSTING_BYTES * size_of::<u32>());
            bins.resize(bins.len() + steps.len(), bin);
            spectra.extend(numbers.as_chunks().0.iter().map(|number| i32::from_ne_bytes(*number)));
            weights.extend(steps.iter().map(|&step| values[usize::from(step)]));
        }
        let columns: Vec<ArrayRef> = vec![
            Arc::new(Int32Array::from(bins)),
            Arc::new(Int32Array::from(spectra)),
            Arc::new(Float32Array::from(weights)),
        ];
        Ok(RecordBatch::try_new(Arc::clone(schema), columns)?)
    }
}
