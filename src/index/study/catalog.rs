//! The catalog: a row for each run, which is all that it takes to plan a query.

use std::collections::HashMap;
use std::sync::Arc;

use bytes::Bytes;
use datafusion::arrow::array::{
    Array, ArrayRef, AsArray, BinaryArray, Int32Array, Int64Array, ListArray, RecordBatch, StringArray,
};
use datafusion::arrow::datatypes::{DataType, Field, Fields, Int32Type, Int64Type, Schema};
use datafusion::arrow::ipc::reader::StreamReader;
use datafusion::arrow::ipc::writer::StreamWriter;

use super::FORMAT;
use super::manifest::Manifest;
use super::part::column::RUN_ID;
use crate::archive::{MemberSizes, read_footer};
use crate::base::error::{Error, Result, bad_content, guard};
use crate::index::checked_file::{CheckedFile, CheckedFooter};
use crate::store::{Io, Object, Region, Weigh};

/// The columns that a run stores for each table.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct StoredColumns(Fields);

impl StoredColumns {
    pub(crate) fn new<'a>(tables: impl IntoIterator<Item = (&'a str, Fields)>) -> Self {
        Self(tables.into_iter().map(|(table, columns)| Field::new_struct(table, columns, true)).collect())
    }

    /// `None` for a table that the release which wrote the catalog did not have.
    pub(crate) fn of_table(&self, table: &str) -> Option<&Fields> {
        match self.0.find(table)?.1.data_type() {
            DataType::Struct(columns) => Some(columns),
            _ => None,
        }
    }

    /// An Arrow IPC stream with no rows.
    fn to_bytes(&self) -> Result<Vec<u8>> {
        Ok(StreamWriter::try_new(Vec::new(), &Schema::new(self.0.clone()))?.into_inner()?)
    }

    fn from_bytes(bytes: &[u8]) -> Result<Self> {
        guard(|| Ok(Self(StreamReader::try_new(bytes, None)?.schema().fields.clone())))
    }
}

/// One run, as it was when it was indexed.
#[derive(Debug, Clone)]
pub(crate) struct Entry {
    pub(crate) id: u32,
    /// From the study's folder.
    pub(crate) path: String,
    /// If the archive still has this stamp, it has not changed.
    pub(crate) stamp: String,
    /// If an archive has this fingerprint, it has the same content.
    pub(crate) fingerprint: String,
    pub(crate) points: u64,
    pub(crate) sizes: MemberSizes,
    /// Runs with equal columns share them.
    pub(crate) columns: Arc<StoredColumns>,
}

/// One generation of an index.
#[derive(Debug, Default)]
pub(crate) struct Catalog {
    pub(crate) manifest: Manifest,
    /// By id, ascending.
    pub(crate) entries: Vec<Entry>,
}

impl Weigh for Catalog {
    fn weight(&self) -> usize {
        300 * (self.entries.len() + self.manifest.all_parts().count())
    }
}

/// The whole file in one request.
async fn read_whole(io: &Io, object: &Arc<Object>) -> Result<(Region, Bytes)> {
    crate::base::limits::CATALOG.check(object.size)?;
    let bytes = object.read(io, 0..object.size).await?;
    let region = Region::new(Arc::clone(object), 0, object.size, Some((0, bytes)));
    let footer = read_footer(io, &region, 4).await?;
    Ok((region, footer))
}

impl Catalog {
    pub(super) async fn load(io: &Io, object: &Arc<Object>) -> Result<Self> {
        let (region, footer) = read_whole(io, object).await?;
        let footer = Arc::new(CheckedFooter::parse(&footer, object.size, &FORMAT)?);
        let mut catalog = Self { manifest: footer.json()?, entries: Vec::new() };
        let file = CheckedFile { location: object.location.clone(), region, footer };
        let groups: Vec<usize> = (0..file.metadata().num_row_groups()).collect();
        let leaves = file.leaves(|_| true);
        let fetched = file.fetch(io, &groups, &leaves).await.map_err(|fault| fault.cause().clone())?;
        let mut batches = file.reader(fetched, &groups, &leaves, 8192)?;
        let mut column_sets = Vec::new();
        while let Some(batch) = batches.next_batch()? {
            let entries = read_entries(&batch, &mut column_sets);
            catalog.entries.extend(entries.ok_or_else(|| Error::Content("it is no catalog of runs".to_owned()))?);
        }
        let has_segment = |entry: &Entry| catalog.segment_of(entry.id).is_some();
        if !catalog.entries.is_sorted_by(|a, b| a.id < b.id) || !catalog.entries.iter().all(has_segment) {
            bad_content!("it is damaged: its runs do not fit its segments");
        }
        Ok(catalog)
    }

    /// Whether the catalog in `object` says that a later release wrote it.
    pub(crate) async fn is_newer(io: &Io, object: &Arc<Object>) -> bool {
        let Ok((_, footer)) = read_whole(io, object).await else { return false };
        CheckedFooter::stated_version(&footer, object.size, &FORMAT).is_some_and(|version| version > FORMAT.version)
    }

    /// The place of the segment that holds the run `id`.
    pub(crate) fn segment_of(&self, id: u32) -> Option<usize> {
        self.manifest.segments.iter().position(|segment| segment.runs.contains(&id))
    }

    /// The rows of the file. Only the first run that has a set of columns spells it out.
    pub(crate) fn rows(&self) -> Result<RecordBatch> {
        let entries = || self.entries.iter();
        let mut known: HashMap<&StoredColumns, i32> = HashMap::new();
        let mut column_sets = Vec::new();
        let mut columns = Vec::new();
        for entry in entries() {
            let next = known.len() as i32;
            let set = *known.entry(&entry.columns).or_insert(next);
            column_sets.push(set);
            columns.push((set == next).then(|| entry.columns.to_bytes()).transpose()?);
        }
        let texts = |text: fn(&Entry) -> &str| Arc::new(StringArray::from_iter_values(entries().map(text))) as ArrayRef;
        let sizes = entries().map(|entry| Some(entry.sizes.0.as_flattened().iter().map(|&size| Some(size as i64))));
        Ok(RecordBatch::try_from_iter([
            (RUN_ID, Arc::new(Int32Array::from_iter_values(entries().map(|entry| entry.id as i32))) as ArrayRef),
            ("path", texts(|entry| &entry.path)),
            ("stamp", texts(|entry| &entry.stamp)),
            ("fingerprint", texts(|entry| &entry.fingerprint)),
            ("points", Arc::new(Int64Array::from_iter_values(entries().map(|entry| entry.points as i64)))),
            ("member_sizes", Arc::new(ListArray::from_iter_primitive::<Int64Type, _, _>(sizes))),
            ("column_set", Arc::new(Int32Array::from(column_sets))),
            ("columns", Arc::new(BinaryArray::from_iter(columns))),
        ])?)
    }
}

/// `None` if the rows are not as [`Catalog::rows`] makes them.
pub(super) fn read_entries(batch: &RecordBatch, column_sets: &mut Vec<Arc<StoredColumns>>) -> Option<Vec<Entry>> {
    let texts = |name: &str| batch.column_by_name(name)?.as_string_opt::<i32>();
    let ids = batch.column_by_name(RUN_ID)?.as_primitive_opt::<Int32Type>()?;
    let paths = texts("path")?;
    let stamps = texts("stamp")?;
    let fingerprints = texts("fingerprint")?;
    let points = batch.column_by_name("points")?.as_primitive_opt::<Int64Type>()?;
    let sizes = batch.column_by_name("member_sizes")?.as_list_opt::<i32>()?;
    let sets = batch.column_by_name("column_set")?.as_primitive_opt::<Int32Type>()?;
    let columns = batch.column_by_name("columns")?.as_binary_opt::<i32>()?;
    let mut entries = Vec::with_capacity(batch.num_rows());
    for row in 0..batch.num_rows() {
        if columns.is_valid(row) {
            column_sets.push(Arc::new(StoredColumns::from_bytes(columns.value(row)).ok()?));
        }
        let mut own_sizes = MemberSizes::default();
        let stored = sizes.value(row);
        for (size, &stored) in
            own_sizes.0.as_flattened_mut().iter_mut().zip(stored.as_primitive_opt::<Int64Type>()?.values())
        {
            *size = stored as u64;
        }
        entries.push(Entry {
            id: u32::try_from(ids.value(row)).ok()?,
            path: paths.value(row).to_owned(),
            stamp: stamps.value(row).to_owned(),
            fingerprint: fingerprints.value(row).to_owned(),
            points: points.value(row) as u64,
            sizes: own_sizes,
            columns: Arc::clone(column_sets.get(usize::try_from(sets.value(row)).ok()?)?),
        });
    }
    Some(entries)
}
