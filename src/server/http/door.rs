//! What every request passes on its way in, and every answer on its way out.

use std::sync::Arc;

use axum::Router;
use axum::extract::Request;
use axum::http::header::{
    ACCESS_CONTROL_ALLOW_HEADERS, ACCESS_CONTROL_ALLOW_METHODS, ACCESS_CONTROL_ALLOW_ORIGIN,
    ACCESS_CONTROL_EXPOSE_HEADERS, CACHE_CONTROL, CONTENT_SECURITY_POLICY, REFERRER_POLICY, X_CONTENT_TYPE_OPTIONS,
};
use axum::http::{HeaderName, HeaderValue, Method, StatusCode};
use axum::response::{IntoResponse, Response};
use futures::future::BoxFuture;
use hyper::service::Service;
use hyper_util::service::TowerToHyperService;

use super::request::argument;
use super::{page, proxi, routes};
use crate::server::connections::{Peer, Protocol};
use crate::server::failure::Failure;
use crate::server::gate::Gate;
use crate::server::query::Queries;

/// No answer is kept or framed by a browser, none but the page is run, and no address with a token is passed on.
const FOR_ALL: [(HeaderName, &str); 4] = [
    (CACHE_CONTROL, "no-store"),
    (CONTENT_SECURITY_POLICY, "default-src 'none'; frame-ancestors 'none'"),
    (REFERRER_POLICY, "no-referrer"),
    (X_CONTENT_TYPE_OPTIONS, "nosniff"),
];

const FOR_ALLOWED_SITES: [(HeaderName, &str); 3] = [
    (ACCESS_CONTROL_ALLOW_HEADERS, "authorization, content-type"),
    (ACCESS_CONTROL_ALLOW_METHODS, "GET, POST, DELETE"),
    (ACCESS_CONTROL_EXPOSE_HEADERS, "*"),
];

pub(in crate::server) struct Http {
    routes: TowerToHyperService<Router>,
    queries: Arc<Queries>,
    gate: Arc<Gate>,
}

impl Http {
    pub(in crate::server) fn new(queries: Arc<Queries>, gate: Arc<Gate>) -> Self {
        Self { routes: TowerToHyperService::new(routes::router(Arc::clone(&queries))), queries, gate }
    }

    fn check_token(&self, request: &Request, peer: &Peer) -> Result<(), Failure> {
        if request.uri().path() == routes::HEALTH || page::has_file(request.uri().path()) {
            return Ok(());
        }
        // PROXI's clients, and links, can send no header.
        let in_url = argument(request.uri(), "token").filter(|_| request.method() == Method::GET);
        self.gate.check_token(request.headers(), in_url.as_deref()).map(|()| peer.note_token())
    }

    fn refuse(&self, request: &Request, failure: Failure) -> Response {
        self.queries.metrics.count_refusal(failure.kind.word());
        if request.uri().path() == proxi::SPECTRA { proxi::refusal(&failure) } else { failure.into_response() }
    }

    async fn respond(&self, mut request: Request, peer: Arc<Peer>) -> Response {
        let headers = request.headers();
        let site = match self.gate.check_host(headers).and_then(|()| self.gate.check_origin(headers)) {
            Ok(site) => site,
            Err(failure) => return self.refuse(&request, failure),
        };
        // A browser asks for leave without the token.
        let mut response = if site.is_some() && request.method() == Method::OPTIONS {
            StatusCode::NO_CONTENT.into_response()
        } else if let Err(failure) = self.check_token(&request, &peer) {
            self.refuse(&request, failure)
        } else {
            request.extensions_mut().insert(peer);
            self.routes.call(request).await.into_response()
        };
        if let Some(site) = site {
            response.headers_mut().insert(ACCESS_CONTROL_ALLOW_ORIGIN, site);
            add_headers(&mut response, FOR_ALLOWED_SITES);
        }
        response
    }
}

/// One that the response has already stays.
fn add_headers(response: &mut Response, headers: impl IntoIterator<Item = (HeaderName, &'static str)>) {
    for (name, value) in headers {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
}

impl Protocol for Http {
    const IS_HTTP2: bool = false;

    fn answer(self: Arc<Self>, request: Request, peer: Arc<Peer>) -> BoxFuture<'static, Response> {
        Box::pin(async move {
            let mut response = self.respond(request, peer).await;
            add_headers(&mut response, FOR_ALL);
            response
        })
    }
}
