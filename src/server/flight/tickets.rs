//! The results that have begun, until their clients come for them.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use arrow_flight::sql::{Any, ProstMessageExt, TicketStatementQuery};
use arrow_flight::{FlightData, FlightEndpoint, FlightInfo, SchemaAsIpc, Ticket};
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::arrow::ipc::writer::IpcWriteOptions;
use futures::stream::{self, BoxStream, StreamExt};
use prost::Message as _;
use tonic::Status;

use super::messages::{Message, last_notes, schema_bytes, with_notes};
use crate::server::failure::{Failure, Kind};
use crate::server::query::{Queries, Reply};

/// How long `GetFlightInfo` waits for a result to be whole, and so for all of its warnings. Only after it can a client
/// cancel by the `FlightInfo`.
const PATIENCE: Duration = Duration::from_secs(5);

/// A result that nobody has come for yet.
struct Begun {
    reply: Reply<Message>,
    schema: SchemaRef,
    is_whole: bool,
}

/// By the ids of their queries.
#[derive(Clone, Default)]
pub(super) struct Tickets(Arc<Mutex<HashMap<String, Begun>>>);

pub(super) fn query_id(ticket: &Ticket) -> Result<String, Failure> {
    let ticket = Any::decode(&*ticket.ticket).ok().and_then(|any| any.unpack::<TicketStatementQuery>().ok()?);
    let id = ticket.and_then(|ticket| String::from_utf8(ticket.statement_handle.into()).ok());
    id.ok_or_else(|| Kind::Invalid.because("that is no ticket of this server; GetFlightInfo gives one"))
}

impl Tickets {
    fn begun(&self) -> MutexGuard<'_, HashMap<String, Begun>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for `reply` to begin, and keeps it until it is taken or its query ends.
    pub(super) async fn issue(&self, reply: Reply<Message>) -> Result<FlightInfo, Failure> {
        let is_whole = reply.begin(Some(PATIENCE)).await?.is_some();
        let Some(schema) =
            reply.peek(|first| if let Message::Schema(schema) = first { Some(Arc::clone(schema)) } else { None })
        else {
            return Err(reply
                .query
                .ended()
                .await
                .err()
                .unwrap_or_else(|| Kind::Internal.because("the result has no schema")));
        };
        let (query, report) = (Arc::clone(&reply.query), reply.query.report());
        let schema = Arc::new(with_notes(&schema, &query.id, &report));
        let ticket = TicketStatementQuery { statement_handle: query.id.clone().into() };
        let info = FlightInfo { schema: schema_bytes(&schema)?, ..FlightInfo::new() }
            .with_endpoint(FlightEndpoint::new().with_ticket(Ticket::new(ticket.as_any().encode_to_vec())))
            .with_total_records(if is_whole { report.rows as i64 } else { -1 })
            .with_ordered(true);
        self.begun().insert(query.id.clone(), Begun { reply, schema, is_whole });
        let tickets = self.clone();
        tokio::spawn(async move {
            let _ = query.ended().await;
            tickets.begun().remove(&query.id)
        });
        Ok(info)
    }

    /// A ticket is good once.
    pub(super) fn redeem(
        &self,
        ticket: &Ticket,
        queries: &Queries,
    ) -> Result<BoxStream<'static, Result<FlightData, Status>>, Failure> {
        let id = query_id(ticket)?;
        let begun = self.begun().remove(&id);
        let Some(begun) = begun else {
            let failure = queries.find(&id)?.report().ending.and_then(Result::err);
            return Err(
                failure.unwrap_or_else(|| Kind::NotFound.because("the ticket has been used; run the query again"))
            );
        };
        let messages = stream::try_unfold(Some(begun), async |begun| {
            let Some(begun) = begun else { return Ok(None) };
            Ok::<_, Failure>(match begun.reply.next().await? {
                Some(Message::Schema(_)) => {
                    Some((SchemaAsIpc::new(&begun.schema, &IpcWriteOptions::default()).into(), Some(begun)))
                }
                Some(Message::Batch(data)) => Some((data, Some(begun))),
                None if begun.is_whole => None,
                None => Some((last_notes(Arc::clone(&begun.schema), &begun.reply.query.report())?, None)),
            })
        });
        Ok(messages.map(|message| message.map_err(Status::from)).boxed())
    }
}
