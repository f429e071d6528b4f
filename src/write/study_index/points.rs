//! Sorts a pile of points into buckets, and writes those as parts.
//!
//! A pile is in the order of runs and spectra, which is also that within a bucket. So points are only counted and
//! moved, and never compared.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, BooleanArray, Float64Array, Int32Array, Int64Array, RecordBatch};
use datafusion::arrow::buffer::{BooleanBuffer, NullBuffer};
use datafusion::arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use parquet::basic::Encoding;

use super::parts::{PartBounds, PartLayout, SegmentFolder, in_background};
use super::piles::Layer;
use super::ranges::step_of;
use super::scratch::Scratch;
use super::stretch::{ATTRIBUTES, Origin, Stretch};
use crate::base::error::Result;
use crate::base::nulls::{NULL, is_null};
use crate::base::parquet::GroupEncoder;
use crate::base::parquet::common_properties;
use crate::index::study::{ColumnNames, Content, MzSpan, Part, column};

/// A bucket is the least that a window reads: about this share of a small study, and at most this many points.
const BUCKETS: usize = 256;
const BUCKET_POINTS: usize = 1 << 15;

/// About how many bytes it takes to sort `points` that have `arrays` and come in `stretches`.
pub(super) fn memory_to_sort(points: usize, arrays: usize, stretches: usize) -> usize {
    points * (20 + 8 * arrays) + stretches * size_of::<Origin>()
}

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
            let runs = sorted.points.origins[0].run..sorted.points.origins[sorted.points.origins.len() - 1].run + 1;
            let bounds = PartBounds { runs, mz: sorted.span, ms_level };
            let buckets = sorted.buckets.clone();
            let encode = move |encoder: &GroupEncoder, bucket| encoder.encode([sorted.batch(bucket, &encoder.schema)]);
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

/// Points of one level, in the order of their runs.
struct Points {
    origins: Vec<Origin>,
    /// For each point, its place in `origins`.
    origin_of: Vec<u32>,
    mz: Vec<f64>,
    arrays: Vec<Vec<f64>>,
}

impl Points {
    fn new(arrays: usize, (room, stretches): (usize, usize)) -> Self {
        let arrays = (0..arrays).map(|_| Vec::with_capacity(room)).collect();
        Self {
            origins: Vec::with_capacity(stretches),
            origin_of: Vec::with_capacity(room),
            mz: Vec::with_capacity(room),
            arrays,
        }
    }

    fn add(&mut self, stretch: &Stretch, columns: &[Option<usize>]) {
        self.origin_of.extend(std::iter::repeat_n(self.origins.len() as u32, stretch.points));
        self.origins.push(stretch.origin);
        self.mz.extend(stretch.column(0));
        for (values, column) in self.arrays.iter_mut().zip(columns) {
            match column {
                Some(at) => values.extend(stretch.column(*at)),
                None => values.resize(self.mz.len(), NULL),
            }
        }
    }

    fn origin(&self, point: u32) -> &Origin {
        &self.origins[self.origin_of[point as usize] as usize]
    }
}

/// Points, and the order in which they are written.
struct Buckets {
    points: Points,
    span: Option<MzSpan>,
    order: Vec<u32>,
    /// Parts of `order`.
    buckets: Vec<Range<usize>>,
}

impl Buckets {
    fn of(points: Points, size: usize) -> Self {
        let starts = first_steps(&points.mz, size);
        let bucket_of: Vec<u32> =
            points.mz.iter().map(|&mz| starts.partition_point(|&start| start <= step_of(mz)) as u32).collect();
        let mut next = vec![0; starts.len() + 2];
        bucket_of.iter().for_each(|&bucket| next[bucket as usize + 1] += 1);
        (1..next.len()).for_each(|bucket| next[bucket] += next[bucket - 1]);
        let ranges: Vec<Range<usize>> = next.windows(2).map(|ends| ends[0]..ends[1]).collect();
        let mut order = vec![0; bucket_of.len()];
        for (point, &bucket) in bucket_of.iter().enumerate() {
            order[next[bucket as usize]] = point as u32;
            next[bucket as usize] += 1;
        }

        // An ion that is in every spectrum of every run fills many buckets. Those are cut between runs.
        let mut buckets = Vec::new();
        for mut rest in ranges {
            while rest.len() > 2 * size {
                let run = points.origin(order[rest.start + size]).run;
                let end = rest.start + order[rest.clone()].partition_point(|&point| points.origin(point).run <= run);
                buckets.push(rest.start..end);
                rest.start = end;
            }
            buckets.extend((!rest.is_empty()).then_some(rest));
        }
        Self { span: MzSpan::of(points.mz.iter().copied()), points, order, buckets }
    }

    /// With the columns that [`PointWriter::new`] lays out.
    fn batch(&self, bucket: Range<usize>, schema: &SchemaRef) -> Result<RecordBatch> {
        let order = &self.order[bucket];
        let of_points = |values: &[f64]| order.iter().map(|&point| values[point as usize]).collect::<Vec<f64>>();
        // The origins of a bucket lie far apart, so each is visited once.
        let (mut runs, mut spectra) = (Vec::with_capacity(order.len()), Vec::with_capacity(order.len()));
        let mut flags = Vec::with_capacity(order.len());
        let mut attributes = ATTRIBUTES.map(|_| Vec::with_capacity(order.len()));
        for origin in order.iter().map(|&point| self.points.origin(point)) {
            runs.push(origin.run as i32);
            spectra.push(origin.spectrum);
            flags.push([origin.in_points, origin.in_peaks]);
            attributes.iter_mut().zip(origin.attributes).for_each(|(values, value)| values.push(value));
        }
        let flag = |at: usize| BooleanArray::new(BooleanBuffer::collect_bool(flags.len(), |row| flags[row][at]), None);
        let mut columns: Vec<ArrayRef> = vec![
            Arc::new(Int32Array::from(runs)),
            Arc::new(Float64Array::from(of_points(&self.points.mz))),
            Arc::new(flag(0)),
            Arc::new(flag(1)),
            Arc::new(Int64Array::from(spectra)),
        ];
        for (attribute, values) in ATTRIBUTES.into_iter().zip(attributes) {
            let nulls = nulls_of(&values, f64::is_nan);
            columns.push(match attribute.data_type() {
                DataType::Int64 => Arc::new(Int64Array::new(values.iter().map(|&value| value as i64).collect(), nulls)),
                _ => Arc::new(Float64Array::new(values.into(), nulls)),
            });
        }
        for values in self.points.arrays.iter().map(|values| of_points(values)) {
            let nulls = nulls_of(&values, is_null);
            columns.push(Arc::new(Float64Array::new(values.into(), nulls)));
        }
        Ok(RecordBatch::try_new(Arc::clone(schema), columns)?)
    }
}

fn nulls_of(values: &[f64], is_null: impl Fn(f64) -> bool) -> Option<NullBuffer> {
    let nulls = NullBuffer::new(BooleanBuffer::collect_bool(values.len(), |row| !is_null(values[row])));
    (nulls.null_count() > 0).then_some(nulls)
}

/// The step at which each bucket but the first begins, so that each has about `size` of `mz`.
fn first_steps(mz: &[f64], size: usize) -> Vec<u32> {
    /// So many points are sampled for each bucket.
    const SAMPLED: usize = 128;
    // An odd stride does not fall in with the length of spectra that all have the same.
    let mut sample: Vec<u32> = mz.iter().step_by((size / SAMPLED) | 1).map(|&mz| step_of(mz)).collect();
    sample.sort_unstable();
    let mut starts: Vec<u32> = sample.into_iter().skip(SAMPLED).step_by(SAMPLED).collect();
    starts.dedup();
    starts
}
