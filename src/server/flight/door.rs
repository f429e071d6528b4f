//! What every call passes on its way in.

use std::sync::Arc;

use arrow_flight::flight_service_server::FlightServiceServer;
use axum::body::Body;
use axum::extract::Request;
use axum::http::header::ORIGIN;
use axum::response::Response;
use futures::future::BoxFuture;
use hyper::service::Service;
use hyper_util::service::TowerToHyperService;
use tonic::Status;

use super::service::FlightSql;
use crate::server::connections::{Peer, Protocol};
use crate::server::failure::{Failure, Kind};
use crate::server::gate::Gate;
use crate::server::query::Queries;

pub(in crate::server) struct Flight {
    calls: TowerToHyperService<FlightServiceServer<FlightSql>>,
    queries: Arc<Queries>,
    gate: Arc<Gate>,
}

impl Flight {
    pub(in crate::server) fn new(queries: Arc<Queries>, gate: Arc<Gate>) -> Self {
        let service = FlightSql::new(Arc::clone(&queries), gate.token.clone());
        let calls = FlightServiceServer::new(service).max_decoding_message_size(queries.limits.request);
        Self { calls: TowerToHyperService::new(calls), queries, gate }
    }

    /// A page cannot call this port without its browser naming the origin, so any host's name will do.
    fn check(&self, request: &Request) -> Result<(), Failure> {
        if request.headers().contains_key(ORIGIN) {
            return Err(Kind::Forbidden.because("Flight SQL is not for browsers"));
        }
        self.gate.check_token(request.headers(), None)
    }
}

impl Protocol for Flight {
    const IS_HTTP2: bool = true;

    fn answer(self: Arc<Self>, mut request: Request, peer: Arc<Peer>) -> BoxFuture<'static, Response> {
        Box::pin(async move {
            if let Err(failure) = self.check(&request) {
                self.queries.metrics.count_refusal(failure.kind.word());
                return Status::from(failure).into_http();
            }
            peer.note_token();
            request.extensions_mut().insert(peer.address);
            let Ok(response) = self.calls.call(request).await;
            response.map(Body::new)
        })
    }
}
