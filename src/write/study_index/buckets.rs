//! Sorts points into buckets by m/z.
//!
//! They come in the order of runs and spectra, which is also that within a bucket. So points are only counted and
//! moved, and never compared.

use std::ops::Range;
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, BooleanArray, Float64Array, Int32Array, Int64Array, RecordBatch};
use datafusion::arrow::buffer::{BooleanBuffer, NullBuffer};
use datafusion::arrow::datatypes::{DataType, SchemaRef};

use super::ranges::step_of;
use super::stretch::{ATTRIBUTES, Origin, Stretch};
use crate::base::error::Result;
use crate::base::nulls::{NULL, is_null};
use crate::index::study::MzSpan;

/// So many rows stay in the processor's cache while they are encoded.
const BATCH_ROWS: usize = 4096;

/// About how many bytes it takes to sort `points` that have `arrays` and come in `stretches`.
pub(super) fn memory_to_sort(points: usize, arrays: usize, stretches: usize) -> usize {
    points * (24 + 8 * arrays) + stretches * size_of::<Origin>()
}

/// Points of one level, in the order of their runs.
pub(super) struct Points {
    origins: Vec<Origin>,
    /// For each point, its place in `origins`.
    origin_of: Vec<u32>,
    mz: Vec<f64>,
    arrays: Vec<Vec<f64>>,
}

impl Points {
    pub(super) fn new(arrays: usize, (room, stretches): (usize, usize)) -> Self {
        let arrays = (0..arrays).map(|_| Vec::with_capacity(room)).collect();
        Self {
            origins: Vec::with_capacity(stretches),
            origin_of: Vec::with_capacity(room),
            mz: Vec::with_capacity(room),
            arrays,
        }
    }

    pub(super) fn add(&mut self, stretch: &Stretch, columns: &[Option<usize>]) {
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
}

/// Points in the order in which they are written.
pub(super) struct Buckets {
    points: Points,
    pub(super) runs: Range<u32>,
    pub(super) span: Option<MzSpan>,
    /// The points of each.
    pub(super) buckets: Vec<Range<usize>>,
}

impl Buckets {
    /// Each has about `size` of `points`, which are not none.
    pub(super) fn of(mut points: Points, size: usize) -> Self {
        let (places, ranges) = sorted_places(&points.mz, size);
        let mut spare = vec![0.0; places.len()];
        for values in std::iter::once(&mut points.mz).chain(&mut points.arrays) {
            move_to_places(values, &places, &mut spare);
        }
        drop(spare);
        move_to_places(&mut points.origin_of, &places, &mut vec![0; places.len()]);

        // An ion that is in every spectrum of every run fills many buckets. Those are cut between runs.
        let run_of = |origin: u32| points.origins[origin as usize].run;
        let mut buckets = Vec::new();
        for mut rest in ranges {
            while rest.len() > 2 * size {
                let run = run_of(points.origin_of[rest.start + size]);
                let end = rest.start + points.origin_of[rest.clone()].partition_point(|&origin| run_of(origin) <= run);
                buckets.push(rest.start..end);
                rest.start = end;
            }
            buckets.extend((!rest.is_empty()).then_some(rest));
        }
        let runs = points.origins[0].run..points.origins[points.origins.len() - 1].run + 1;
        Self { runs, span: MzSpan::of(points.mz.iter().copied()), points, buckets }
    }

    /// The rows of `bucket`, with the columns that the writer of points lays out.
    pub(super) fn batches(
        &self,
        bucket: Range<usize>,
        schema: &SchemaRef,
    ) -> impl Iterator<Item = Result<RecordBatch>> {
        bucket
            .clone()
            .step_by(BATCH_ROWS)
            .map(move |start| self.batch(start..bucket.end.min(start + BATCH_ROWS), schema))
    }

    fn batch(&self, rows: Range<usize>, schema: &SchemaRef) -> Result<RecordBatch> {
        let Points { origins, origin_of, mz, arrays } = &self.points;
        // They lie far apart. A loop that does nothing else fetches many at once.
        let origins: Vec<Origin> = origin_of[rows.clone()].iter().map(|&origin| origins[origin as usize]).collect();
        let mut columns: Vec<ArrayRef> = vec![
            Arc::new(Int32Array::from_iter_values(origins.iter().map(|origin| origin.run as i32))),
            Arc::new(Float64Array::from(mz[rows.clone()].to_vec())),
            Arc::new(BooleanArray::from(BooleanBuffer::collect_bool(rows.len(), |row| origins[row].in_points))),
            Arc::new(BooleanArray::from(BooleanBuffer::collect_bool(rows.len(), |row| origins[row].in_peaks))),
            Arc::new(Int64Array::from_iter_values(origins.iter().map(|origin| origin.spectrum))),
        ];
        for (at, attribute) in ATTRIBUTES.into_iter().enumerate() {
            let values: Vec<f64> = origins.iter().map(|origin| origin.attributes[at]).collect();
            let nulls = nulls_of(&values, f64::is_nan);
            columns.push(match attribute.data_type() {
                DataType::Int64 => Arc::new(Int64Array::new(values.iter().map(|&value| value as i64).collect(), nulls)),
                _ => Arc::new(Float64Array::new(values.into(), nulls)),
            });
        }
        for values in arrays.iter().map(|values| &values[rows.clone()]) {
            columns.push(Arc::new(Float64Array::new(values.to_vec().into(), nulls_of(values, is_null))));
        }
        Ok(RecordBatch::try_new(Arc::clone(schema), columns)?)
    }
}

/// Where each of `mz` goes, and the places of each bucket of about `size`.
fn sorted_places(mz: &[f64], size: usize) -> (Vec<u32>, Vec<Range<usize>>) {
    let starts = first_steps(mz, size);
    let bucket_of: Vec<u32> =
        mz.iter().map(|&mz| starts.partition_point(|&start| start <= step_of(mz)) as u32).collect();
    let mut next = vec![0; starts.len() + 2];
    bucket_of.iter().for_each(|&bucket| next[bucket as usize + 1] += 1);
    (1..next.len()).for_each(|bucket| next[bucket] += next[bucket - 1]);
    let ranges = next.windows(2).map(|ends| ends[0]..ends[1]).collect();
    let take_place = |bucket: u32| {
        next[bucket as usize] += 1;
        next[bucket as usize] as u32 - 1
    };
    (bucket_of.into_iter().map(take_place).collect(), ranges)
}

/// `spare` is as long as `values`.
fn move_to_places<T: Copy>(values: &mut Vec<T>, places: &[u32], spare: &mut Vec<T>) {
    values.iter().zip(places).for_each(|(&value, &place)| spare[place as usize] = value);
    std::mem::swap(values, spare);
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
