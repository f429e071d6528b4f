//! The routes, and the small ones' answers.

use std::sync::Arc;

use axum::Router;
use axum::extract::{DefaultBodyLimit, State};
use axum::http::header::CONTENT_TYPE;
use axum::http::{Method, StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use serde_json::json;

use super::response::{JSON, json_response};
use super::{page, proxi, sql};
use crate::server::failure::{Failure, Kind};
use crate::server::query::{Queries, Query};

pub(super) const HEALTH: &str = "/healthz";

pub(super) fn router(queries: Arc<Queries>) -> Router {
    Router::new()
        .merge(page::routes())
        .route("/openapi.json", get(description))
        .route("/api/sql", post(sql::answer))
        .route("/api/tables", get(tables))
        .route("/api/queries/{id}", get(show_query).delete(cancel_query))
        .route(proxi::SPECTRA, get(proxi::spectra))
        .route(HEALTH, get(health))
        .route("/metrics", get(metrics))
        .method_not_allowed_fallback(wrong_method)
        .fallback(no_route)
        // `request.rs` has the limit.
        .layer(DefaultBodyLimit::disable())
        .with_state(queries)
}

async fn description() -> impl IntoResponse {
    ([(CONTENT_TYPE, JSON)], include_str!("openapi.json").replace("{version}", env!("CARGO_PKG_VERSION")))
}

async fn health(State(queries): State<Arc<Queries>>) -> impl IntoResponse {
    if queries.is_draining() { (StatusCode::SERVICE_UNAVAILABLE, "stopping\n") } else { (StatusCode::OK, "ok\n") }
}

async fn metrics(State(queries): State<Arc<Queries>>) -> impl IntoResponse {
    ([(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], queries.metrics_page())
}

async fn tables(State(queries): State<Arc<Queries>>) -> Response {
    json_response(StatusCode::OK, &json!(queries.host.names_of_table_files()))
}

async fn show_query(State(queries): State<Arc<Queries>>, uri: Uri) -> Result<Response, Failure> {
    Ok(state_of(&*queries.find(id_in(&uri))?))
}

async fn cancel_query(State(queries): State<Arc<Queries>>, uri: Uri) -> Result<Response, Failure> {
    let query = queries.find(id_in(&uri))?;
    queries.cancel(&query);
    Ok(state_of(&query))
}

fn id_in(uri: &Uri) -> &str {
    uri.path().rsplit('/').next().unwrap_or_default()
}

fn state_of(query: &Query) -> Response {
    let report = query.report();
    let (state, error) = match report.ending {
        None => ("running", None),
        Some(Ok(())) => ("complete", None),
        Some(Err(failure)) => ("failed", Some(failure.message)),
    };
    let body = json!({
        "state": state, "error": error, "progress": report.progress, "rows": report.rows,
        "warnings": report.warnings, "summary": report.summary,
    });
    json_response(StatusCode::OK, &body)
}

async fn wrong_method(method: Method) -> Response {
    let error = format!("this route takes no {:.20}; /openapi.json describes the routes", method.as_str());
    json_response(StatusCode::METHOD_NOT_ALLOWED, &json!({ "error": error }))
}

async fn no_route() -> Failure {
    Kind::NotFound.because("there is no such route; /openapi.json describes them")
}
