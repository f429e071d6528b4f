//! Turns buckets into batches. Unlike those of an archive, a batch holds points of many runs.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use async_trait::async_trait;
use datafusion::arrow::array::{
    ArrayRef, AsArray, BooleanArray, BooleanBufferBuilder, Int64Array, RecordBatch, UInt32Array, new_null_array,
};
use datafusion::arrow::compute::{filter, filter_record_batch, take};
use datafusion::arrow::datatypes::{Float64Type, Int32Type};

use super::reads::{BucketRead, StudyReads};
use crate::archive::{Attribute, BatchReader, Pairing, conform};
use crate::base::error::{At, Result, bad_content};
use crate::index::CheckedFile;
use crate::index::IndexKind;
use crate::index::study::{ColumnNames, column};
use crate::scan::columns::{Column, Role, View, batch};
use crate::scan::decode::Decoder;
use crate::scan::filter::{Condition, Windows};
use crate::scan::metrics::ScanMetrics;
use crate::scan::plan::steps::{FetchedInput, ScanTask, Selection};
use crate::scan::spec::ScanSpec;
use crate::scan::spectrum_columns::run_values;
use crate::store::Io;

const BATCH_ROWS: usize = 8192;
const LEVEL: Role = Role::Attribute(Attribute::MsLevel);

/// Such a condition holds for a whole part, or for none of it.
pub(super) fn is_on_level_alone(condition: &Condition) -> bool {
    condition.columns.iter().all(|column| column.role == LEVEL)
}

/// The columns that a scan gives, and those that its conditions need.
fn used_columns<'a>(spec: &'a ScanSpec, conditions: &'a [Condition]) -> impl Iterator<Item = &'a Column> {
    spec.columns.iter().chain(conditions.iter().flat_map(|condition| &condition.columns))
}

/// Which columns of a part a scan reads.
pub(super) struct PartColumns {
    arrays: ColumnNames,
    /// The column that says whether a point belongs to the scan's table.
    membership: &'static str,
    pub(super) mz_leaf: usize,
    pub(super) leaves: Vec<usize>,
}

impl PartColumns {
    pub(super) fn new(file: &CheckedFile, spec: &ScanSpec, conditions: &[Condition]) -> Result<Self> {
        let membership = if spec.view == View::Peaks { column::IN_PEAKS } else { column::IN_POINTS };
        let Some(&mz_leaf) = file.leaves(|name| name == column::MZ).first() else {
            bad_content!("{}: it is damaged: it has no m/z", file.location);
        };
        let mut columns = Self { arrays: ColumnNames::of_file(file)?, membership, mz_leaf, leaves: Vec::new() };
        let mut names = vec![column::RUN_ID, column::MZ, membership];
        names.extend(used_columns(spec, conditions).filter_map(|column| columns.name_of(column)));
        columns.leaves = file.leaves(|name| names.contains(&name));
        Ok(columns)
    }

    fn name_of<'a>(&'a self, column: &'a Column) -> Option<&'a str> {
        match column.role {
            LEVEL => None,
            Role::Index => Some(column::SPECTRUM_INDEX),
            Role::Axis => Some(column::MZ),
            Role::Attribute(attribute) => Some(attribute.name()),
            Role::Array => self.arrays.holding(&column.stored_name).next(),
            _ => None,
        }
    }
}

/// What all reads of one scan share.
#[derive(Debug)]
pub(super) struct StudyScan {
    pub(super) spec: Arc<ScanSpec>,
    pub(super) conditions: Vec<Condition>,
    pub(super) windows: Arc<Windows>,
    pub(super) metrics: ScanMetrics,
    pub(super) segments: Vec<Arc<[(u32, usize)]>>,
    /// For `run` and the Hive folders, by name: the value for each run of the scan.
    of_runs: HashMap<String, ArrayRef>,
}

impl StudyScan {
    pub(super) fn new(
        reads: &StudyReads,
        spec: &Arc<ScanSpec>,
        conditions: &[Condition],
        windows: &Arc<Windows>,
        metrics: &ScanMetrics,
    ) -> Result<Self> {
        let mut of_runs = HashMap::new();
        for column in used_columns(spec, conditions).filter(|column| column.role.is_per_run() && reads.runs() > 0) {
            of_runs.insert(column.name().to_owned(), run_values(&spec.runs, column)?);
        }
        Ok(Self {
            spec: Arc::clone(spec),
            conditions: conditions.to_vec(),
            windows: Arc::clone(windows),
            metrics: metrics.clone(),
            segments: reads.segments.clone(),
            of_runs,
        })
    }
}

/// One read, and where to leave it if it fails.
pub(super) struct BucketTask {
    pub(super) scan: Arc<StudyScan>,
    pub(super) read: BucketRead,
    pub(super) damaged: Arc<Mutex<Vec<BucketRead>>>,
}

impl BucketTask {
    async fn load(&self, io: &Io) -> Result<(PartColumns, BatchReader)> {
        let file = self.read.part.open(io).await?;
        let columns = PartColumns::new(&file, &self.scan.spec, &self.scan.conditions)?;
        let groups: Vec<usize> = self.read.buckets.iter().map(|bucket| bucket.group).collect();
        let batches =
            file.reader(file.fetch(io, &groups, &columns.leaves).await?, &groups, &columns.leaves, BATCH_ROWS)?;
        self.scan.metrics.row_groups.read.add(groups.len());
        Ok((columns, batches))
    }
}

#[async_trait]
impl ScanTask for BucketTask {
    async fn select(self: Box<Self>, io: Io) -> Result<Vec<Box<dyn Selection>>> {
        let Some((columns, batches)) = IndexKind::OfStudy.or_fall_back(&io, self.load(&io).await) else {
            self.damaged.lock().unwrap_or_else(PoisonError::into_inner).push(self.read);
            return Ok(Vec::new());
        };
        Ok(vec![Box::new(LoadedBuckets { scan: self.scan, read: self.read, columns, batches })])
    }
}

/// Buckets that are in memory and checked.
struct LoadedBuckets {
    scan: Arc<StudyScan>,
    read: BucketRead,
    columns: PartColumns,
    batches: BatchReader,
}

/// Rows of a bucket, each with the place of its run in the scan.
struct Points {
    stored: RecordBatch,
    runs: ArrayRef,
}

impl Points {
    fn filter(&self, is_kept: &BooleanArray) -> Result<Self> {
        Ok(Self { stored: filter_record_batch(&self.stored, is_kept)?, runs: filter(&self.runs, is_kept)? })
    }
}

impl LoadedBuckets {
    /// Keeps the rows that are in the windows, in the scan's table, and of its runs.
    fn candidates(&self, stored: RecordBatch) -> Result<Points> {
        let ids = stored.column(0).as_primitive_opt::<Int32Type>();
        let mz = stored.column_by_name(column::MZ).and_then(AsArray::as_primitive_opt::<Float64Type>);
        let is_member = stored.column_by_name(self.columns.membership).and_then(AsArray::as_boolean_opt);
        let (Some(ids), Some(mz), Some(is_member)) = (ids, mz, is_member) else {
            bad_content!("it is damaged: its columns are not those of points");
        };
        let known = &self.scan.segments[self.read.segment];
        let mut runs = Vec::with_capacity(ids.len());
        let mut is_known = BooleanBufferBuilder::new(ids.len());
        for same in ids.values().chunk_by(|a, b| a == b) {
            let found = known.binary_search_by_key(&(same[0] as u32), |(id, _)| *id);
            runs.extend(std::iter::repeat_n(found.map_or(0, |at| known[at].1 as u32), same.len()));
            is_known.append_n(same.len(), found.is_ok());
        }
        let is_kept = &(&self.scan.windows.mask(mz.values()) & is_member.values()) & &is_known.finish();
        Points { stored, runs: Arc::new(UInt32Array::from(runs)) }.filter(&BooleanArray::new(is_kept, None))
    }

    fn column(&self, points: &Points, column: &Column) -> Result<ArrayRef> {
        let rows = points.stored.num_rows();
        let ty = column.field.data_type();
        if column.role.is_per_run() {
            return Ok(take(&self.scan.of_runs[column.name()], &points.runs, None)?);
        }
        if let (LEVEL, Some(level)) = (column.role, self.read.part.part.ms_level) {
            return Ok(Arc::new(Int64Array::from_value(level, rows)));
        }
        match self.columns.name_of(column).and_then(|name| points.stored.column_by_name(name)) {
            Some(stored) => conform(stored, ty, Pairing::ByName),
            None => Ok(new_null_array(ty, rows)),
        }
    }

    fn wanted_rows(&self, stored: RecordBatch) -> Result<Option<RecordBatch>> {
        let mut points = self.candidates(stored).at(&self.read.part.location)?;
        // Each condition sees only what passed the earlier ones, so that one may guard the next.
        for condition in &self.scan.conditions {
            let rows = points.stored.num_rows();
            if rows > 0 {
                let holds = condition.evaluate(rows, |column| self.column(&points, column))?;
                points = points.filter(&BooleanArray::new(holds, None))?;
            }
        }
        let rows = points.stored.num_rows();
        if rows == 0 {
            return Ok(None);
        }
        let columns = &self.scan.spec.columns;
        batch(columns, columns.iter().map(|column| self.column(&points, column)).collect::<Result<_>>()?, rows)
            .map(Some)
    }
}

#[async_trait]
impl Selection for LoadedBuckets {
    async fn fetch(self: Box<Self>, _: &Io) -> Result<Box<dyn FetchedInput>> {
        Ok(self)
    }
}

#[async_trait]
impl FetchedInput for LoadedBuckets {
    async fn next_batch(&mut self, decoder: &mut Decoder) -> Result<Option<RecordBatch>> {
        decoder.reserve(self.read.bytes as usize)?;
        while let Some(stored) = self.batches.next_batch().at(&self.read.part.location)? {
            if let Some(rows) = self.wanted_rows(stored)? {
                return Ok(Some(rows));
            }
        }
        Ok(None)
    }
}
