//! Results and failures as responses.

use std::fmt::Write;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use axum::body::Body;
use axum::http::header::{CONTENT_LENGTH, CONTENT_TYPE, RETRY_AFTER, TRAILER, WWW_AUTHENTICATE};
use axum::http::{HeaderMap, HeaderName, HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use futures::stream::{self, BoxStream, StreamExt};
use hyper::body::Frame;
use serde_json::{Value, json};

use crate::server::connections::Peer;
use crate::server::failure::{Failure, Kind};
use crate::server::query::{Piece, Query, Reply, Report};

pub(super) const JSON: &str = "application/json";

const QUERY: HeaderName = HeaderName::from_static("mzpeak-query");
const WARNINGS: HeaderName = HeaderName::from_static("mzpeak-warnings");
const SUMMARY: HeaderName = HeaderName::from_static("mzpeak-summary");
/// Proxies take as little as 4 KiB for all headers.
const MOST_WARNING_BYTES: usize = 3000;

impl Piece for Bytes {
    fn size(&self) -> usize {
        self.len()
    }
}

pub(super) fn json_response(status: StatusCode, body: &Value) -> Response {
    let mut response = (status, [(CONTENT_TYPE, JSON)], format!("{body}\n")).into_response();
    let advice = match status {
        StatusCode::UNAUTHORIZED => Some((WWW_AUTHENTICATE, "Bearer")),
        StatusCode::SERVICE_UNAVAILABLE => Some((RETRY_AFTER, "1")),
        _ => None,
    };
    response.headers_mut().extend(advice.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        json_response(self.kind.status(), &json!({ "error": self.message }))
    }
}

/// Adds the query's id, and what it has warned of so far.
pub(super) fn of_query(query: &Query, mut response: Response) -> Response {
    response.headers_mut().extend(notes(&query.report()));
    response.headers_mut().extend(HeaderValue::from_str(&query.id).ok().map(|id| (QUERY, id)));
    response
}

/// A `reply` that has begun. One that is streamed and then fails ends its connection without the last chunk, which
/// every client reports as an error.
pub(super) fn result(
    reply: Reply<Bytes>,
    whole_size: Option<usize>,
    content_type: &'static str,
    peer: Arc<Peer>,
) -> Response {
    let query = Arc::clone(&reply.query);
    tokio::spawn(async move { query.ended().await.inspect_err(|_| peer.give_up()) });
    let length = match whole_size {
        Some(size) => (CONTENT_LENGTH, HeaderValue::from(size)),
        None => (TRAILER, HeaderValue::from_static("mzpeak-warnings, mzpeak-summary")),
    };
    let head =
        of_query(&reply.query, ([(CONTENT_TYPE, HeaderValue::from_static(content_type)), length], ()).into_response());
    let frames = stream::unfold(Some(reply), async |reply| {
        let reply = reply?;
        Some(match reply.next().await {
            Ok(Some(piece)) => (Ok(Frame::data(piece)), Some(reply)),
            Ok(None) => (Ok(Frame::trailers(notes(&reply.query.report()))), None),
            Err(failure) => (Err(std::io::Error::other(failure.message)), None),
        })
    });
    head.map(|_| Body::new(Frames(frames.boxed())))
}

struct Frames(BoxStream<'static, std::io::Result<Frame<Bytes>>>);

impl hyper::body::Body for Frames {
    type Data = Bytes;
    type Error = std::io::Error;

    fn poll_frame(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<Option<std::io::Result<Frame<Bytes>>>> {
        self.0.poll_next_unpin(context)
    }
}

fn notes(report: &Report) -> HeaderMap {
    let warnings = (WARNINGS, warnings_header(&report.warnings));
    let summary = report.summary.as_deref().map(|summary| (SUMMARY, ascii_json(summary)));
    let header = |(name, text): (HeaderName, String)| Some((name, HeaderValue::try_from(text).ok()?));
    [warnings].into_iter().chain(summary).filter_map(header).collect()
}

/// A JSON list of as many as fit, and then of one that says where the rest are.
fn warnings_header(warnings: &[String]) -> String {
    let mut bytes = 0;
    let fits = |item: &String| {
        bytes += item.len() + 1;
        bytes <= MOST_WARNING_BYTES
    };
    let mut items: Vec<String> = warnings.iter().map(|warning| ascii_json(warning)).take_while(fits).collect();
    if items.len() < warnings.len() {
        let rest = warnings.len() - items.len();
        items.push(ascii_json(&format!(
            "{rest} more warnings are at /api/queries/ID, with the header Mzpeak-Query as ID"
        )));
    }
    format!("[{}]", items.join(","))
}

/// As a JSON string of printable ASCII, which is what a header can hold.
fn ascii_json(text: &str) -> String {
    let mut escaped = String::new();
    for unit in Value::from(text).to_string().encode_utf16() {
        let _ = match u8::try_from(unit) {
            Ok(byte @ b' '..=b'~') => escaped.write_char(byte.into()),
            _ => write!(escaped, "\\u{unit:04x}"),
        };
    }
    escaped
}

/// For a result that was to be whole before its first byte.
pub(super) fn too_large_to_hold() -> Failure {
    Kind::OutOfMemory.because("the result is larger than --memory-limit, so it must be streamed, with HTTP/1.1")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_warning_is_a_header_that_reads_back_as_json() {
        let warnings = ["µ-run\r\nSet-Cookie: \"x\"\u{7f}".to_owned(), "🧪".to_owned()];
        let header = HeaderValue::try_from(warnings_header(&warnings)).unwrap();
        assert_eq!(serde_json::from_str::<Vec<String>>(header.to_str().unwrap()).unwrap(), warnings);
    }

    #[test]
    fn warnings_that_do_not_fit_are_counted() {
        let shown: Vec<String> = serde_json::from_str(&warnings_header(&vec!["x".repeat(1000); 5])).unwrap();
        assert_eq!(shown.len(), 3);
        assert!(shown[2].starts_with("3 more warnings"));
    }
}
