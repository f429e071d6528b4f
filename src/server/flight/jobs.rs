//! The work behind Flight's calls, which runs as a query does.

use std::net::SocketAddr;
use std::sync::Arc;

use arrow_flight::sql::Command;
use datafusion::arrow::datatypes::{Schema, SchemaRef};

use super::catalog;
use super::messages::{Message, Sender, plain_schema};
use super::prepared::Prepared;
use crate::base::error::Result;
use crate::engine::hosting::Guest;
use crate::engine::{Answer, Parameters};
use crate::server::failure::{Failure, Kind};
use crate::server::query::{Caller, Outbox, Queries, Reply, STREAMING_BYTES};

/// What a descriptor asks for.
pub(super) enum Question {
    Sql(Prepared),
    Catalog(Box<Command>),
}

impl Question {
    pub(super) fn of(command: Command) -> Result<Self> {
        Ok(match command {
            Command::CommandStatementQuery(query) => Self::Sql(Prepared::new(query.query)),
            Command::CommandPreparedStatementQuery(query) => {
                Self::Sql(Prepared::of_handle(&query.prepared_statement_handle)?)
            }
            other => Self::Catalog(Box::new(other)),
        })
    }

    pub(super) fn start(self, queries: &Queries, address: SocketAddr) -> Result<Reply<Message>, Failure> {
        let text = if let Self::Sql(prepared) = &self { Some(prepared.sql.clone()) } else { None };
        let job = async move |guest: &Guest, outbox: &Arc<Outbox<Message>>| match &self {
            Self::Sql(prepared) => {
                let mut rows = plan(guest, prepared).await?.rows().await?;
                let sender = Sender::begin(outbox, &rows.schema())?;
                while let Some(batch) = rows.next().await? {
                    sender.send(&batch)?;
                }
                Ok(())
            }
            Self::Catalog(command) => {
                let batch = catalog::answer(guest, Command::clone(command)).await?;
                Sender::begin(outbox, &batch.schema())?.send(&batch)
            }
        };
        queries.start(Caller { protocol: "flight", address, text, id: None }, STREAMING_BYTES, job)
    }

    /// Those of its parameters, and of its result unless only their values would tell. No query is run for them.
    pub(super) async fn schemas(
        self,
        queries: &Queries,
        address: SocketAddr,
    ) -> Result<(SchemaRef, Option<SchemaRef>), Failure> {
        let job = async move |guest: &Guest, outbox: &Arc<Outbox<Message>>| {
            let (parameters, columns) = match &self {
                Self::Sql(prepared) if prepared.values.is_empty() => {
                    let description = guest.describe(&prepared.sql).await?;
                    (description.parameters, description.columns)
                }
                Self::Sql(prepared) => (Schema::empty(), Some(plan(guest, prepared).await?.schema()?)),
                Self::Catalog(command) => {
                    (Schema::empty(), Some(catalog::answer(guest, Command::clone(command)).await?.schema()))
                }
            };
            let mut schemas = [&parameters].into_iter().chain(columns.as_deref());
            schemas.try_for_each(|schema| outbox.send(Message::Schema(Arc::new(plain_schema(schema)))))
        };
        let reply =
            queries.start(Caller { protocol: "flight", address, text: None, id: None }, STREAMING_BYTES, job)?;
        reply.begin(None).await?;
        let mut schemas = Vec::new();
        while let Some(Message::Schema(schema)) = reply.next().await? {
            schemas.push(schema);
        }
        let parameters = schemas.first().ok_or_else(|| Kind::Internal.because("the statement has no description"))?;
        Ok((Arc::clone(parameters), schemas.get(1).cloned()))
    }
}

async fn plan(guest: &Guest, prepared: &Prepared) -> Result<Answer> {
    let parameters = if prepared.values.is_empty() {
        Parameters::default()
    } else {
        prepared.parameters(&guest.parameter_names(&prepared.sql)?).await?
    };
    guest.sql(&prepared.sql, &parameters).await
}
