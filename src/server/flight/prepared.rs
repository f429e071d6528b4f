//! A prepared statement: its SQL, and the values that were bound to it.

use arrow_flight::FlightData;
use arrow_flight::decode::FlightRecordBatchStream;
use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::ipc::root_as_message;
use datafusion::common::ScalarValue;
use futures::{TryStreamExt, stream};
use prost::Message;

use crate::base::error::{Error, Result, bad_usage};
use crate::engine::Parameters;

/// Encoded, it is the statement's handle. Binding gives a new one, as Flight SQL provides for.
#[derive(Clone, Message)]
pub(super) struct Prepared {
    #[prost(string, tag = "1")]
    pub(super) sql: String,
    /// As the client sent them: a schema, and a batch of one row.
    #[prost(message, repeated, tag = "2")]
    pub(super) values: Vec<FlightData>,
}

impl Prepared {
    pub(super) fn new(sql: String) -> Self {
        Self { sql, values: Vec::new() }
    }

    pub(super) fn of_handle(handle: &[u8]) -> Result<Self> {
        Self::decode(handle).map_err(|_| Error::Usage("that is no prepared statement of this server".to_owned()))
    }

    /// The values go by the names of their columns if those are the `names` of the parameters, and otherwise in order.
    pub(super) async fn parameters(&self, names: &[String]) -> Result<Parameters> {
        let mut parameters = Parameters::default();
        let Some(row) = self.row().await? else { return Ok(parameters) };
        if row.num_columns() != names.len() {
            bad_usage!("the query has {} parameters, and {} values are bound", names.len(), row.num_columns());
        }
        let fields = row.schema_ref().fields();
        let bare = |name: &'_ String| name.trim_start_matches('$').to_owned();
        let by_name = |name: &String| fields.iter().position(|field| bare(field.name()) == bare(name));
        let places =
            names.iter().map(by_name).collect::<Option<Vec<_>>>().unwrap_or_else(|| (0..names.len()).collect());
        for (name, place) in names.iter().zip(places) {
            parameters.set(name, ScalarValue::try_from_array(row.column(place), 0)?);
        }
        Ok(parameters)
    }

    async fn row(&self) -> Result<Option<RecordBatch>> {
        // A compressed buffer states its own size, which would be allocated unseen.
        if self.values.iter().any(is_compressed) {
            bad_usage!("the values of parameters cannot be compressed");
        }
        let messages = stream::iter(self.values.clone().into_iter().map(Ok));
        let batches = FlightRecordBatchStream::new_from_flight_data(messages).try_collect::<Vec<_>>().await;
        let mut batches = batches.map_err(|error| Error::Usage(format!("the parameters cannot be read: {error}")))?;
        batches.retain(|batch| batch.num_rows() > 0 && batch.num_columns() > 0);
        match &batches[..] {
            [] => Ok(None),
            [only] if only.num_rows() == 1 => Ok(batches.pop()),
            _ => bad_usage!("a query takes one row of values; for many, bind lists and unnest them"),
        }
    }
}

fn is_compressed(data: &FlightData) -> bool {
    let Ok(message) = root_as_message(&data.data_header) else { return false };
    let batch = message.header_as_record_batch().or_else(|| message.header_as_dictionary_batch()?.data());
    batch.is_some_and(|batch| batch.compression().is_some())
}
