//! One Parquet member, whose row groups are encoded on the workers. Its columns may grow after it has begun.

use std::io::BufWriter;
use std::path::PathBuf;
use std::sync::Arc;

use datafusion::arrow::array::{RecordBatch, new_null_array};
use datafusion::arrow::datatypes::SchemaRef;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::arrow::arrow_writer::ArrowWriterOptions;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;

use super::member_bytes::MemberBytes;
use crate::archive::{Pairing, conform};
use crate::base::error::{Error, Result};
use crate::base::parquet::{EncodedGroup, GroupEncoder, write_failure};
use crate::base::workers::{InOrder, Workers};

/// Chooses how a member is encoded, by its first batches.
type ChooseProperties = Box<dyn Fn(&[RecordBatch]) -> WriterProperties + Send + Sync>;

/// What all members of an archive are written with.
#[derive(Clone)]
pub(super) struct Workshop {
    /// The folder for temporary files.
    pub(super) scratch: PathBuf,
    pub(super) workers: Workers,
}

/// A Parquet writer that is opened by its first row group.
pub(super) struct MemberFile {
    workshop: Workshop,
    group_bytes: usize,
    properties: ChooseProperties,
    /// The batches of the next row group, and the memory that they take.
    pending: Vec<RecordBatch>,
    pending_bytes: usize,
    /// Where it is to be written, if not to a temporary file.
    place: Option<MemberBytes>,
    open: Option<OpenFile>,
}

struct OpenFile {
    encoder: GroupEncoder,
    writer: SerializedFileWriter<BufWriter<MemberBytes>>,
    groups: InOrder<EncodedGroup>,
}

impl OpenFile {
    fn close(mut self) -> Result<MemberBytes> {
        while let Some(group) = self.groups.next()? {
            group.append_to(&mut self.writer)?;
        }
        let buffered = self.writer.into_inner().map_err(write_failure)?;
        Ok(buffered.into_inner().map_err(|failure| failure.into_error())?)
    }
}

impl MemberFile {
    pub(super) fn new(workshop: &Workshop, group_bytes: usize, properties: ChooseProperties) -> Self {
        let workshop = workshop.clone();
        Self { workshop, group_bytes, properties, pending: Vec::new(), pending_bytes: 0, place: None, open: None }
    }

    /// Adds `batch`, which may have more or wider columns than the last.
    pub(super) fn push(&mut self, batch: RecordBatch) {
        let bytes = batch.columns().iter().map(|column| column.to_data().get_slice_memory_size().unwrap_or(0));
        self.pending_bytes += bytes.sum::<usize>();
        self.pending.push(batch);
    }

    pub(super) fn has_full_group(&self) -> bool {
        self.pending_bytes >= self.group_bytes
    }

    /// Must come before the first row group.
    pub(super) fn place_in(&mut self, place: MemberBytes) {
        self.place = Some(place);
    }

    /// Begins to encode a row group if there are enough rows, and writes those that are encoded.
    pub(super) fn advance(&mut self) -> Result {
        if self.has_full_group() {
            self.end_group()?;
        }
        let Some(open) = &mut self.open else { return Ok(()) };
        while let Some(group) = open.groups.next_due()? {
            group.append_to(&mut open.writer)?;
        }
        Ok(())
    }

    /// Begins to encode the pending rows. If they have more or wider columns than the earlier ones, those are written
    /// again to match, which is rare and keeps every array in one column.
    pub(super) fn end_group(&mut self) -> Result {
        let Some(schema) = self.pending.last().map(RecordBatch::schema) else { return Ok(()) };
        self.pending_bytes = 0;
        let batches = std::mem::take(&mut self.pending).into_iter().map(|batch| widen(batch, &schema));
        let mut batches = batches.collect::<Result<Vec<_>>>()?;
        if self.open.as_ref().is_none_or(|open| open.encoder.schema != schema) {
            let properties = (self.properties)(&batches);
            self.begin_again(Arc::clone(&schema), properties, &mut |old| widen(old, &schema))?;
        }
        batches.retain(|batch| batch.num_rows() > 0);
        if let Some(open) = self.open.as_mut().filter(|_| !batches.is_empty()) {
            let encoder = open.encoder.clone();
            open.groups.push(self.workshop.workers.spawn_long(move || encoder.encode_held(batches)));
        }
        Ok(())
    }

    /// Writes all rows so far again, as `change` makes them.
    pub(super) fn rewrite(&mut self, mut change: impl FnMut(RecordBatch) -> Result<RecordBatch>) -> Result {
        self.end_group()?;
        let Some(open) = &self.open else { return Ok(()) };
        let properties = WriterProperties::clone(open.writer.properties());
        self.begin_again(Arc::clone(&open.encoder.schema), properties, &mut change)
    }

    fn begin_again(
        &mut self,
        schema: SchemaRef,
        properties: WriterProperties,
        change: &mut dyn FnMut(RecordBatch) -> Result<RecordBatch>,
    ) -> Result {
        let scratch = &self.workshop.scratch;
        let (earlier, bytes) = match (self.open.take(), self.place.take()) {
            (Some(open), _) => open.close()?.set_aside(scratch).map(|(earlier, bytes)| (Some(earlier), bytes))?,
            (None, Some(place)) => (None, place),
            (None, None) => (None, MemberBytes::temporary(scratch)?),
        };
        let options = ArrowWriterOptions::new().with_properties(properties);
        let (encoder, writer) = GroupEncoder::begin_file(BufWriter::with_capacity(256 << 10, bytes), schema, options)?;
        let groups = InOrder::new(self.workshop.workers.threads().min(8));
        self.open = Some(OpenFile { encoder, writer, groups });
        let Some(earlier) = earlier else { return Ok(()) };
        for batch in ParquetRecordBatchReaderBuilder::try_new(earlier)?.with_batch_size(256).build()? {
            self.push(change(batch?)?);
            self.advance()?;
        }
        self.end_group()
    }

    /// At least one batch, maybe empty, must have been pushed.
    pub(super) fn finish(mut self, footer: Vec<(String, String)>) -> Result<MemberBytes> {
        self.end_group()?;
        let mut open = self.open.ok_or_else(|| Error::Usage("a member has no columns".to_owned()))?;
        for (key, value) in footer {
            open.writer.append_key_value_metadata(KeyValue::new(key, value));
        }
        open.close()
    }
}

fn widen(batch: RecordBatch, schema: &SchemaRef) -> Result<RecordBatch> {
    if batch.schema_ref() == schema {
        return Ok(batch);
    }
    let columns = schema.fields().iter().map(|field| match batch.column_by_name(field.name()) {
        Some(column) => conform(column, field.data_type(), Pairing::ByName),
        None => Ok(new_null_array(field.data_type(), batch.num_rows())),
    });
    Ok(RecordBatch::try_new(Arc::clone(schema), columns.collect::<Result<_>>()?)?)
}
