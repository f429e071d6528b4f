//! Loads a pile of points, and writes its buckets as parts.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Field, Schema};
use parquet::basic::Encoding;

use super::buckets::{Buckets, Points};
use super::parts::{PartBounds, PartLayout, SegmentFolder, in_background};
use super::piles::Layer;
use super::scratch::Scratch;
use super::stretch::{ATTRIBUTES, Stretch};
use crate::base::error::Result;
use crate::base::parquet::{GroupEncoder, common_properties};
use crate::index::study::{ColumnNames, Content, Part, column};

/// A bucket is the least that a window reads: about this share of a small study, and at most this many points.
const BUCKETS: usize = 256;
const BUCKET_POINTS: usize = 1 << 15;

/// Writes the points of one segment.
pub(super) struct PointWriter {
    scratch: Arc<Scratch>,
    layout: PartLayout,
    /// For each run that counts, and for each array of the segment, which column of its stretches that is.
    columns_of_runs: HashMap<u32, Vec<Option<usize>>>,
    bucket_points: usize,
}

impl PointWriter {
    /// `runs` are ids, each with its arrays. The points of others are left out.
    pub(super) fn new(scratch: Arc<Scratch>, runs: &[(u32, Vec<String>)], points: usize) -> Self {
        let mut fields = vec![
            Field::new(column::RUN_ID, DataType::Int32, false),
            Field::new(column::MZ, DataType::Float64, false),
            Field::new(column::IN_POINTS, DataType::Boolean, false),
            Field::new(column::IN_PEAKS, DataType::Boolean, false),
            Field::new(column::SPECTRUM_INDEX, DataType::Int64, false),
        ];
        fields.extend(ATTRIBUTES.map(|attribute| Field::new(attribute.name(), attribute.data_type(), true)));
        let fixed: Vec<String> = fields.iter().map(|field| field.name().clone()).collect();
        let fixed: Vec<&str> = fixed.iter().map(String::as_str).collect();
        let mut properties = common_properties()
            .set_data_page_row_count_limit(2 * BUCKET_POINTS)
            .set_write_batch_size(8192)
            .set_dictionary_page_size_limit(32 << 10);
        let mut encodings = vec![
            (column::RUN_ID.to_owned(), Encoding::DELTA_BINARY_PACKED),
            (column::SPECTRUM_INDEX.to_owned(), Encoding::DELTA_BINARY_PACKED),
            (column::MZ.to_owned(), Encoding::BYTE_STREAM_SPLIT),
        ];
        let mut names = ColumnNames::default();
        for array in runs.iter().flat_map(|(_, arrays)| arrays) {
            if names.holding(array).next().is_none() {
                let name = names.add(array, &fixed);
                fields.push(Field::new(&name, DataType::Float64, true));
                encodings.push((name, Encoding::BYTE_STREAM_SPLIT));
            }
        }
        for (name, encoding) in encodings {
            properties = properties
                .set_column_dictionary_enabled(name.as_str().into(), false)
                .set_column_encoding(name.into(), encoding);
        }
        let columns = |own: &[String]| {
            names.columns.iter().map(|(_, array)| own.iter().position(|name| name == array).map(|at| at + 1)).collect()
        };
        let columns_of_runs = runs.iter().map(|(id, arrays)| (*id, columns(arrays))).collect();
        let bounded = vec![column::RUN_ID.to_owned(), column::MZ.to_owned()];
        let layout =
            PartLayout { content: Content::Points, schema: Arc::new(Schema::new(fields)), names, properties, bounded };
        Self { scratch, layout, columns_of_runs, bucket_points: (points / BUCKETS).clamp(1024, BUCKET_POINTS) }
    }

    pub(super) fn arrays(&self) -> usize {
        self.layout.names.columns.len()
    }

    /// Writes a part for each level in `layers`, which are of one pile.
    pub(super) async fn write(
        self: Arc<Self>,
        folder: &SegmentFolder,
        layers: Vec<Layer>,
        threads: usize,
    ) -> Result<Vec<Part>> {
        let loading = Arc::clone(&self);
        let mut parts = Vec::new();
        for (ms_level, points) in in_background(move || loading.load(&layers)).await? {
            let bucket_points = self.bucket_points;
            let sorted = in_background(move || Ok(Buckets::of(points, bucket_points))).await?;
            let bounds = PartBounds { runs: sorted.runs.clone(), mz: sorted.span, ms_level };
            let buckets = sorted.buckets.clone();
            let encode = move |encoder: &GroupEncoder, bucket| encoder.encode(sorted.batches(bucket, &encoder.schema));
            parts.push(folder.write(&self.layout, bounds, buckets, threads, encode).await?);
        }
        Ok(parts)
    }

    fn load(&self, layers: &[Layer]) -> Result<BTreeMap<Option<i64>, Points>> {
        let most_points = layers.iter().map(|layer| layer.points).sum();
        let most_stretches = layers.iter().map(|layer| layer.stretches).sum();
        let mut levels: BTreeMap<Option<i64>, Points> = BTreeMap::new();
        let mut buffer = Vec::new();
        for &extent in layers.iter().flat_map(|layer| &layer.extents) {
            self.scratch.read(extent, &mut buffer)?;
            let mut bytes = &buffer[..];
            while let Some(stretch) = Stretch::read(&mut bytes) {
                if let Some(columns) = self.columns_of_runs.get(&stretch.origin.run) {
                    let room = if levels.is_empty() { (most_points, most_stretches) } else { (0, 0) };
                    levels
                        .entry(stretch.origin.level())
                        .or_insert_with(|| Points::new(columns.len(), room))
                        .add(&stretch, columns);
                }
            }
        }
        Ok(levels)
    }
}
