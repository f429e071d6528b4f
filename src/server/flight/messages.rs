//! Batches as Flight's messages, in the types and sizes that all drivers take.

use std::sync::Arc;

use arrow_flight::{FlightData, IpcMessage, SchemaAsIpc};
use bytes::Bytes;
use datafusion::arrow::array::{RecordBatch, RecordBatchOptions};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, Field, FieldRef, Schema, SchemaRef};
use datafusion::arrow::ipc::writer::{DictionaryTracker, IpcDataGenerator, IpcWriteContext, IpcWriteOptions};
use serde_json::{Value, json};

use crate::base::error::Result;
use crate::server::query::{Outbox, Piece, Report};

/// gRPC's clients take 4 MiB unless they are told otherwise.
const MOST_MESSAGE_BYTES: usize = 3 << 20;

/// What a job sends: its schema, and then its batches.
pub(super) enum Message {
    Schema(SchemaRef),
    Batch(FlightData),
}

impl Piece for Message {
    fn size(&self) -> usize {
        match self {
            Self::Schema(_) => 0,
            Self::Batch(data) => data.data_header.len() + data.data_body.len(),
        }
    }
}

/// Without views and dictionaries, which JDBC and older clients cannot read.
pub(super) fn plain_schema(schema: &Schema) -> Schema {
    Schema::new(schema.fields().iter().map(plain_field).collect::<Vec<_>>())
}

fn plain_field(field: &FieldRef) -> FieldRef {
    Arc::new(Field::clone(field).with_data_type(plain_type(field.data_type())))
}

fn plain_type(ty: &DataType) -> DataType {
    match ty {
        DataType::Utf8View => DataType::Utf8,
        DataType::BinaryView => DataType::Binary,
        DataType::Dictionary(_, values) => plain_type(values),
        DataType::List(item) | DataType::ListView(item) => DataType::List(plain_field(item)),
        DataType::LargeList(item) | DataType::LargeListView(item) => DataType::LargeList(plain_field(item)),
        DataType::FixedSizeList(item, size) => DataType::FixedSizeList(plain_field(item), *size),
        DataType::Map(entries, is_sorted) => DataType::Map(plain_field(entries), *is_sorted),
        DataType::Struct(fields) => DataType::Struct(fields.iter().map(plain_field).collect()),
        other => other.clone(),
    }
}

/// As a `FlightInfo` and a prepared statement hold it.
pub(super) fn schema_bytes(schema: &Schema) -> Result<Bytes> {
    Ok(IpcMessage::try_from(SchemaAsIpc::new(schema, &IpcWriteOptions::default()))?.0)
}

/// With what the query has to tell so far, which a driver shows as the metadata of its table.
pub(super) fn with_notes(schema: &Schema, id: &str, report: &Report) -> Schema {
    let mut notes =
        vec![("mzpeak.query", id.to_owned()), ("mzpeak.warnings", Value::from(&report.warnings[..]).to_string())];
    notes.extend(report.summary.clone().map(|summary| ("mzpeak.summary", summary)));
    schema.clone().with_metadata(notes.into_iter().map(|(key, value)| (key.to_owned(), value)).collect())
}

/// All that a streamed query has to tell. It rides on a batch without rows, since some drivers fail on a message that
/// has none.
pub(super) fn last_notes(schema: SchemaRef, report: &Report) -> Result<FlightData> {
    let notes = json!({ "warnings": report.warnings, "summary": report.summary });
    Ok(encode(&RecordBatch::new_empty(schema))?.with_app_metadata(notes.to_string()))
}

fn encode(batch: &RecordBatch) -> Result<FlightData> {
    let (options, mut dictionaries) = (IpcWriteOptions::default(), DictionaryTracker::new(false));
    let (_, data) =
        IpcDataGenerator::default().encode(batch, &mut dictionaries, &options, &mut IpcWriteContext::default())?;
    Ok(data.into())
}

/// Sends the batches of one result.
pub(super) struct Sender<'a> {
    outbox: &'a Outbox<Message>,
    schema: SchemaRef,
}

impl<'a> Sender<'a> {
    pub(super) fn begin(outbox: &'a Outbox<Message>, schema: &Schema) -> Result<Self> {
        let schema = Arc::new(plain_schema(schema));
        outbox.send(Message::Schema(Arc::clone(&schema)))?;
        Ok(Self { outbox, schema })
    }

    pub(super) fn send(&self, batch: &RecordBatch) -> Result {
        let columns = batch.columns().iter().zip(self.schema.fields());
        let columns = columns.map(|(values, field)| cast(values, field.data_type())).collect::<Result<_, _>>()?;
        let options = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
        self.outbox.count_rows(batch.num_rows());
        self.send_in_parts(&RecordBatch::try_new_with_options(Arc::clone(&self.schema), columns, &options)?)
    }

    /// Only encoding tells the size of a slice of lists.
    fn send_in_parts(&self, batch: &RecordBatch) -> Result {
        let (message, rows) = (Message::Batch(encode(batch)?), batch.num_rows());
        if message.size() <= MOST_MESSAGE_BYTES || rows <= 1 {
            return self.outbox.send(message);
        }
        let step = (rows / (2 * message.size()).div_ceil(MOST_MESSAGE_BYTES)).max(1);
        drop(message);
        (0..rows).step_by(step).try_for_each(|start| self.send_in_parts(&batch.slice(start, step.min(rows - start))))
    }
}
