//! Builds the m/z index of a run. `index::run_index` describes the file.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, Float64Array, RecordBatch};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use datafusion::execution::TaskContext;
use futures::TryStreamExt;
use parquet::basic::Encoding;

use super::checked_writer::CheckedWriter;
use super::destination::Destination;
use super::sorter::{Sorted, Sorter};
use crate::archive::{Entity, floats};
use crate::base::error::{At, Result, bad_usage};
use crate::base::nulls::{NULL, is_null};
use crate::base::parquet::common_properties;
use crate::base::progress::Progress;
use crate::index::{Manifest, MzIndex};
use crate::scan::{self, ScanSpec, View};
use crate::store::{Io, Location};
use crate::study::{Run, convert_first};

const SORT_MEMORY: usize = 384 << 20;
/// A row group is the least that a window reads: about this share of a small run, and at most this many points.
const GROUPS: usize = 256;
const GROUP_ROWS: usize = 1 << 16;

/// An index that was written.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct IndexSummary {
    /// Where it is.
    pub location: Location,
    /// The points in it.
    pub points: u64,
    /// Its size in bytes.
    pub bytes: u64,
    /// The size of its archive in bytes.
    pub archive_bytes: u64,
}

/// What the values of a column turned out to need.
#[derive(Clone, Copy, Default)]
struct Needs {
    width: bool,
    nulls: bool,
}

/// Writes the index of `run` beside it.
pub(super) async fn build(task: Arc<TaskContext>, io: &Io, run: Run, progress: &Progress) -> Result<IndexSummary> {
    let archive = Arc::clone(&run.archive);
    let view = View::Points(Entity::Spectrum);
    if archive.original.is_some() {
        return Err(convert_first(&archive.location, "an index").at(&archive.location));
    }
    if archive.location.is_signed() {
        bad_usage!("{}: an index cannot be written beside a signed URL", archive.location);
    }
    let location = MzIndex::location_for(&archive.location);
    let destination = Destination::begin(io.clone(), &location, true).await?;
    let mut layouts = Vec::new();
    for &kind in view.members() {
        layouts.extend(archive.signal(io, view.entity(), kind).await?.map(|signal| signal.layout));
    }
    let mut columns = scan::all_columns(view.entity(), layouts.iter().map(AsRef::as_ref));
    columns.swap(0, 1);
    let arrays: Vec<String> = columns[2..].iter().map(|column| column.stored_name.clone()).collect();
    let manifest = Manifest { archive: archive.fingerprint(io).await?, arrays };

    let memory = io.memory_within_limit(SORT_MEMORY, 2);
    let mut sorter = Sorter::new(columns.len(), memory, destination.scratch_folder());
    let mut needs = vec![Needs::default(); columns.len()];
    // One partition keeps the stored order, so that the same archive gives the same bytes.
    let mut batches = scan::read(task, io, ScanSpec::new(view, vec![run], columns, 1, 1 << 20))?;
    let mut points = 0;
    while let Some(batch) = batches.try_next().await? {
        let columns: Vec<Float64Array> = batch.columns().iter().map(floats).collect::<Result<_>>()?;
        for (at, (column, needs)) in columns.iter().zip(&mut needs).enumerate() {
            let fits = |value: f64| {
                if at == MzIndex::SPECTRUM {
                    f64::from(value as i32) == value
                } else {
                    f64::from(value as f32).to_bits() == value.to_bits()
                }
            };
            needs.width = needs.width || at == MzIndex::MZ || !column.iter().flatten().all(fits);
            needs.nulls |= column.null_count() > 0;
        }
        for row in 0..batch.num_rows() {
            sorter
                .push(columns.iter().map(|column| if column.is_valid(row) { column.value(row) } else { NULL }))
                .at(&location)?;
        }
        points += batch.num_rows();
        progress.set(|| format!("{}: sorting, {points} points", archive.location));
        tokio::task::yield_now().await;
    }
    let report = |written: usize| progress.set(|| format!("{location}: writing, {}%", written * 100 / points.max(1)));
    let sorted = sorter.finish().at(&location)?;
    write(
        &destination,
        sorted,
        schema(&manifest.arrays, &needs),
        manifest,
        (points / GROUPS).clamp(1024, GROUP_ROWS),
        report,
    )
    .await
    .at(&location)?;
    Ok(IndexSummary {
        bytes: destination.publish().await?,
        location,
        points: points as u64,
        archive_bytes: archive.shape.size(),
    })
}

fn schema(arrays: &[String], needs: &[Needs]) -> SchemaRef {
    let names = ["mz", "spectrum_index"].into_iter().chain(arrays.iter().map(String::as_str));
    let field = |(at, (name, needs)): (usize, (&str, &Needs))| {
        let ty = match (at, needs.width) {
            (MzIndex::SPECTRUM, true) => DataType::Int64,
            (MzIndex::SPECTRUM, false) => DataType::Int32,
            (MzIndex::MZ, _) | (_, true) => DataType::Float64,
            (_, false) => DataType::Float32,
        };
        Field::new(name, ty, needs.nulls)
    };
    Arc::new(Schema::new(names.zip(needs).enumerate().map(field).collect::<Vec<_>>()))
}

async fn write(
    destination: &Destination,
    mut sorted: Sorted,
    schema: SchemaRef,
    manifest: Manifest,
    group_rows: usize,
    report: impl Fn(usize),
) -> Result {
    let properties = common_properties()
        .set_dictionary_enabled(false)
        .set_encoding(Encoding::BYTE_STREAM_SPLIT)
        .set_data_page_row_count_limit(2 * GROUP_ROWS);
    let mut writer = CheckedWriter::new(destination, Arc::clone(&schema), properties, &["mz"])?;
    let mut written = 0;
    loop {
        let mut columns = vec![Vec::with_capacity(group_rows); schema.fields().len()];
        sorted.take(group_rows, &mut columns)?;
        if columns[0].is_empty() {
            break;
        }
        written += columns[0].len();
        let array = |(values, field): (Vec<f64>, &Arc<Field>)| -> Result<ArrayRef> {
            let values: Float64Array = if field.is_nullable() {
                values.into_iter().map(|value| (!is_null(value)).then_some(value)).collect()
            } else {
                values.into()
            };
            Ok(cast(&values, field.data_type())?)
        };
        let batch = RecordBatch::try_new(
            Arc::clone(&schema),
            columns.into_iter().zip(schema.fields()).map(array).collect::<Result<_>>()?,
        )?;
        writer.write(batch)?;
        report(written);
        tokio::task::yield_now().await;
    }
    writer.finish(&MzIndex::FORMAT, manifest).map(drop)
}
