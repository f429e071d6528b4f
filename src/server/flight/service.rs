//! Flight's calls, and what Flight SQL means by each.

use std::net::SocketAddr;
use std::sync::Arc;

use arrow_flight::flight_service_server::FlightService;
use arrow_flight::sql::{
    ActionCancelQueryRequest, ActionCancelQueryResult, ActionCreatePreparedStatementRequest,
    ActionCreatePreparedStatementResult, Any, Command, DoPutPreparedStatementResult, ProstMessageExt,
};
use arrow_flight::{
    Action, ActionType, CancelFlightInfoRequest, CancelFlightInfoResult, CancelStatus, Criteria, Empty, FlightData,
    FlightDescriptor, FlightInfo, HandshakeRequest, HandshakeResponse, PollInfo, PutResult, SchemaResult, Ticket,
};
use async_trait::async_trait;
use futures::stream::{self, BoxStream, StreamExt};
use prost::Message;
use tonic::{Request, Response, Status, Streaming};

use super::jobs::Question;
use super::messages::schema_bytes;
use super::prepared::Prepared;
use super::tickets::{Tickets, query_id};
use crate::base::quantities::HumanBytes;
use crate::server::failure::{Failure, Kind};
use crate::server::query::Queries;
use crate::server::token::Token;

type Answers<T> = BoxStream<'static, Result<T, Status>>;
type Answer<T> = Result<Response<T>, Status>;

const PREPARE: &str = "CreatePreparedStatement";
const CLOSE: &str = "ClosePreparedStatement";
const CANCEL: &str = "CancelFlightInfo";
/// What older drivers send to cancel.
const CANCEL_QUERY: &str = "CancelQuery";

pub(super) struct FlightSql {
    queries: Arc<Queries>,
    tickets: Tickets,
    token: Token,
}

fn answers<T: Send + 'static>(all: impl IntoIterator<Item = T, IntoIter: Send + 'static>) -> Response<Answers<T>> {
    Response::new(stream::iter(all).map(Ok).boxed())
}

fn address_of<T>(request: &Request<T>) -> SocketAddr {
    request.extensions().get().copied().unwrap_or_else(|| ([0; 4], 0).into())
}

fn unreadable() -> Failure {
    Kind::Invalid.because("the request is no message of Flight SQL")
}

fn decoded<T: Message + Default>(bytes: &[u8]) -> Result<T, Failure> {
    T::decode(bytes).map_err(|_| unreadable())
}

fn unpacked<T: ProstMessageExt>(bytes: &[u8]) -> Result<T, Failure> {
    decoded::<Any>(bytes)?.unpack().ok().flatten().ok_or_else(unreadable)
}

fn command_in(descriptor: &FlightDescriptor) -> Result<Command, Failure> {
    Command::try_from(decoded::<Any>(&descriptor.cmd)?).map_err(|_| unreadable())
}

impl FlightSql {
    pub(super) fn new(queries: Arc<Queries>, token: Token) -> Self {
        Self { queries, tickets: Tickets::default(), token }
    }

    async fn prepare(&self, sql: String, address: SocketAddr) -> Result<ActionCreatePreparedStatementResult, Failure> {
        let prepared = Prepared::new(sql);
        let prepared_statement_handle = prepared.encode_to_vec().into();
        let (parameters, columns) = Question::Sql(prepared).schemas(&self.queries, address).await?;
        Ok(ActionCreatePreparedStatementResult {
            prepared_statement_handle,
            dataset_schema: columns.map(|columns| schema_bytes(&columns)).transpose()?.unwrap_or_default(),
            parameter_schema: schema_bytes(&parameters)?,
        })
    }

    /// Gives the statement with the values that `messages` bring.
    async fn bind(&self, mut messages: Streaming<FlightData>) -> Result<Prepared, Status> {
        let first = messages.message().await?.ok_or_else(unreadable)?;
        let Command::CommandPreparedStatementQuery(query) =
            command_in(first.flight_descriptor.as_ref().ok_or_else(unreadable)?)?
        else {
            let cause = "a server changes no table and keeps none of a client's; send a query, with any CREATE TABLE AS before it";
            return Err(Kind::Forbidden.because(cause).into());
        };
        let mut prepared =
            Prepared::new(Prepared::of_handle(&query.prepared_statement_handle).map_err(Failure::from)?.sql);
        let (mut next, mut bytes, limit) = (Some(first), 0, self.queries.limits.request);
        while let Some(message) = next {
            bytes += message.encoded_len() + size_of::<FlightData>();
            if bytes > limit {
                let cause = format!("a request may take {} (--max-request-size)", HumanBytes(limit as u64));
                return Err(Kind::TooLarge.because(cause).into());
            }
            if !message.data_header.is_empty() {
                prepared.values.push(FlightData { flight_descriptor: None, ..message });
            }
            next = messages.message().await?;
        }
        Ok(prepared)
    }

    fn cancel(&self, info: Option<FlightInfo>) -> Result<CancelStatus, Failure> {
        let ticket = info.and_then(|info| info.endpoint.into_iter().next()?.ticket).ok_or_else(unreadable)?;
        let was_open = self.queries.cancel(&self.queries.find(&query_id(&ticket)?)?);
        Ok(if was_open { CancelStatus::Cancelled } else { CancelStatus::NotCancellable })
    }
}

#[async_trait]
impl FlightService for FlightSql {
    type HandshakeStream = Answers<HandshakeResponse>;
    type ListFlightsStream = Answers<FlightInfo>;
    type DoGetStream = Answers<FlightData>;
    type DoPutStream = Answers<PutResult>;
    type DoExchangeStream = Answers<FlightData>;
    type DoActionStream = Answers<arrow_flight::Result>;
    type ListActionsStream = Answers<ActionType>;

    /// A driver that has sent the token as its password expects it back as a bearer's.
    async fn handshake(&self, _: Request<Streaming<HandshakeRequest>>) -> Answer<Self::HandshakeStream> {
        let mut response = answers([HandshakeResponse::default()]);
        if let Ok(bearer) = format!("Bearer {}", self.token.reveal()).parse() {
            response.metadata_mut().insert("authorization", bearer);
        }
        Ok(response)
    }

    async fn get_flight_info(&self, request: Request<FlightDescriptor>) -> Answer<FlightInfo> {
        let question = Question::of(command_in(request.get_ref())?).map_err(Failure::from)?;
        let info = self.tickets.issue(question.start(&self.queries, address_of(&request))?).await?;
        Ok(Response::new(info.with_descriptor(request.into_inner())))
    }

    async fn poll_flight_info(&self, request: Request<FlightDescriptor>) -> Answer<PollInfo> {
        Ok(self.get_flight_info(request).await?.map(|info| PollInfo::new().with_info(info)))
    }

    async fn get_schema(&self, request: Request<FlightDescriptor>) -> Answer<SchemaResult> {
        let question = Question::of(command_in(request.get_ref())?).map_err(Failure::from)?;
        let (_, columns) = question.schemas(&self.queries, address_of(&request)).await?;
        let columns = columns.ok_or_else(|| Kind::Invalid.because("the query cannot be planned without its values"))?;
        Ok(Response::new(SchemaResult { schema: schema_bytes(&columns).map_err(Failure::from)? }))
    }

    async fn do_get(&self, request: Request<Ticket>) -> Answer<Self::DoGetStream> {
        Ok(Response::new(self.tickets.redeem(request.get_ref(), &self.queries)?))
    }

    async fn do_put(&self, request: Request<Streaming<FlightData>>) -> Answer<Self::DoPutStream> {
        let late = |_| Kind::Invalid.because("the values did not arrive in time");
        let prepared =
            tokio::time::timeout(self.queries.limits.time, self.bind(request.into_inner())).await.map_err(late)??;
        let result = DoPutPreparedStatementResult { prepared_statement_handle: Some(prepared.encode_to_vec().into()) };
        Ok(answers([PutResult { app_metadata: result.encode_to_vec().into() }]))
    }

    async fn do_action(&self, request: Request<Action>) -> Answer<Self::DoActionStream> {
        let Action { r#type: action, body } = request.get_ref();
        let result = match action.as_str() {
            PREPARE => {
                let sql = unpacked::<ActionCreatePreparedStatementRequest>(body)?.query;
                Some(self.prepare(sql, address_of(&request)).await?.as_any().encode_to_vec())
            }
            CLOSE => None,
            CANCEL => {
                let status = self.cancel(decoded::<CancelFlightInfoRequest>(body)?.info)?;
                Some(CancelFlightInfoResult::new(status).encode_to_vec())
            }
            // Its results have the same numbers.
            CANCEL_QUERY => {
                let status = self.cancel(Some(decoded(&unpacked::<ActionCancelQueryRequest>(body)?.info)?))?;
                Some(ActionCancelQueryResult { result: status.into() }.as_any().encode_to_vec())
            }
            other => return Err(Status::unimplemented(format!("the server has no action {other:.100}"))),
        };
        Ok(answers(result.map(arrow_flight::Result::new)))
    }

    async fn list_actions(&self, _: Request<Empty>) -> Answer<Self::ListActionsStream> {
        let action = |name: &str| ActionType { r#type: name.to_owned(), description: "As in Flight SQL".to_owned() };
        Ok(answers([PREPARE, CLOSE, CANCEL, CANCEL_QUERY].map(action)))
    }

    async fn list_flights(&self, _: Request<Criteria>) -> Answer<Self::ListFlightsStream> {
        Ok(answers([]))
    }

    async fn do_exchange(&self, _: Request<Streaming<FlightData>>) -> Answer<Self::DoExchangeStream> {
        Err(Status::unimplemented("Flight SQL has no exchange"))
    }
}
