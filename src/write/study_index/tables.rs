//! The metadata of a segment's runs: kept in the scratch file as each run is read, and written when all their
//! columns are known.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, Int32Array, RecordBatch, new_null_array};
use datafusion::arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use datafusion::arrow::ipc::reader::StreamReader;
use datafusion::arrow::ipc::writer::StreamWriter;

use super::parts::{PartBounds, PartLayout, SegmentFolder};
use super::scratch::{Extent, Scratch};
use crate::base::error::Result;
use crate::base::parquet::GroupEncoder;
use crate::base::parquet::common_properties;
use crate::base::portions::in_portions;
use crate::index::study::{ColumnNames, Content, Part, column};

/// A row group holds whole runs, and is closed when they take this much memory.
const GROUP_MEMORY: usize = 128 << 20;
const PART_GROUPS: usize = 32;

/// A batch in the scratch file.
#[derive(Debug, Clone)]
pub(super) struct Spilled {
    extent: Extent,
    /// About what it takes once it is read back.
    pub(super) memory: usize,
}

impl Spilled {
    pub(super) fn new(scratch: &Scratch, batch: &RecordBatch) -> Result<Self> {
        let mut writer = StreamWriter::try_new(Vec::new(), batch.schema_ref())?;
        writer.write(batch)?;
        let bytes = writer.into_inner()?;
        Ok(Self { extent: scratch.append(&zstd::bulk::compress(&bytes, -1)?)?, memory: bytes.len() })
    }

    pub(super) fn read(&self, scratch: &Scratch) -> Result<RecordBatch> {
        let mut compressed = Vec::new();
        scratch.read(self.extent, &mut compressed)?;
        let bytes = zstd::bulk::decompress(&compressed, self.memory)?;
        let mut reader = StreamReader::try_new(&bytes[..], None)?;
        Ok(reader.next().transpose()?.unwrap_or_else(|| RecordBatch::new_empty(reader.schema())))
    }
}

/// The rows that one run gives one content.
#[derive(Debug, Clone)]
pub(super) struct RunRows {
    pub(super) id: u32,
    pub(super) content: Content,
    pub(super) schema: SchemaRef,
    pub(super) batches: Vec<Spilled>,
}

/// The rows of all runs, for one content.
pub(super) struct TableRows {
    pub(super) scratch: Arc<Scratch>,
    pub(super) layout: PartLayout,
    pub(super) runs: Vec<RunRows>,
}

impl TableRows {
    /// `runs` ascend.
    pub(super) fn new(scratch: &Arc<Scratch>, content: Content, runs: Vec<RunRows>) -> Self {
        let mut fields = vec![Field::new(column::RUN_ID, DataType::Int32, false)];
        let mut names = ColumnNames::default();
        for same in runs.chunk_by(|a, b| a.schema == b.schema) {
            for stored in same[0].schema.fields().iter().filter(|field| !field.data_type().is_null()) {
                let mut known = names.columns.iter().zip(&fields[1..]);
                if !known.any(|((_, name), field)| name == stored.name() && field.data_type() == stored.data_type()) {
                    fields.push(Field::new(
                        names.add(stored.name(), &[column::RUN_ID]),
                        stored.data_type().clone(),
                        true,
                    ));
                }
            }
        }
        let schema = Arc::new(Schema::new(fields));
        let layout = PartLayout {
            content,
            schema,
            names,
            properties: common_properties(),
            bounded: vec![column::RUN_ID.to_owned()],
        };
        Self { scratch: Arc::clone(scratch), layout, runs }
    }

    /// The batches of `runs`, with the columns of the parts.
    pub(super) fn batches<'a>(&'a self, runs: &'a [RunRows]) -> impl Iterator<Item = Result<RecordBatch>> + 'a {
        runs.iter()
            .flat_map(move |run| run.batches.iter().map(move |batch| self.widened(run.id, &batch.read(&self.scratch)?)))
    }

    fn widened(&self, id: u32, batch: &RecordBatch) -> Result<RecordBatch> {
        let rows = batch.num_rows();
        let mut columns: Vec<ArrayRef> = vec![Arc::new(Int32Array::from_value(id as i32, rows))];
        for ((_, name), field) in self.layout.names.columns.iter().zip(&self.layout.schema.fields()[1..]) {
            let own = batch.column_by_name(name).filter(|values| values.data_type() == field.data_type());
            columns.push(own.cloned().unwrap_or_else(|| new_null_array(field.data_type(), rows)));
        }
        Ok(RecordBatch::try_new(Arc::clone(&self.layout.schema), columns)?)
    }

    /// The runs in lists that take about `memory` each.
    pub(super) fn in_groups(&self, memory: usize) -> Vec<Vec<RunRows>> {
        let size_of = |run: &RunRows| run.batches.iter().map(|batch| batch.memory as u64).sum();
        in_portions(self.runs.iter().cloned(), memory as u64, size_of)
    }

    /// Writes them in the order of their runs.
    pub(super) async fn write(self: &Arc<Self>, folder: &SegmentFolder, threads: usize) -> Result<Vec<Part>> {
        let mut parts = Vec::new();
        for groups in self.in_groups(GROUP_MEMORY).chunks(PART_GROUPS) {
            let last = groups.iter().flatten().map(|run| run.id).max().unwrap_or(0);
            let bounds = PartBounds { runs: groups[0][0].id..last + 1, mz: None, ms_level: None };
            let table = Arc::clone(self);
            let encode = move |encoder: &GroupEncoder, runs: Vec<RunRows>| encoder.encode(table.batches(&runs));
            parts.push(folder.write(&self.layout, bounds, groups.to_vec(), threads, encode).await?);
        }
        Ok(parts)
    }
}
