//! An S3 server whose answers a script may replace.

use std::sync::{Arc, Mutex};

use hyper::{Request, Response};

/// What the server does with one request.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Mishap {
    None,
    /// Answers with this status, and does nothing.
    Refuses(u16),
    /// Does what was asked, and answers with this status.
    Misreports(u16),
    Stalls,
}

/// A request, as a script sees it.
#[derive(Debug, Clone)]
pub struct Call {
    pub method: String,
    /// The path and the query.
    pub target: String,
    pub is_conditional: bool,
}

pub type Script = Box<dyn FnMut(&Call) -> Mishap + Send>;

/// S3 decides a conditional put in one step. `s3s-fs` looks and then writes, so two at once could both succeed.
static CONDITIONAL_TURN: tokio::sync::Mutex<()> = tokio::sync::Mutex::const_new(());

pub(super) async fn answer(
    store: s3s::service::S3Service,
    script: Arc<Mutex<Script>>,
    request: Request<hyper::body::Incoming>,
) -> Result<s3s::HttpResponse, s3s::HttpError> {
    let is_conditional = request.headers().contains_key("if-none-match");
    let call = Call { method: request.method().to_string(), target: request.uri().to_string(), is_conditional };
    let mishap = (script.lock().unwrap())(&call);
    let serve = async |request: Request<hyper::body::Incoming>| {
        let _turn = if is_conditional { Some(CONDITIONAL_TURN.lock().await) } else { None };
        store.call(request.map(s3s::Body::from)).await
    };
    let status = match mishap {
        Mishap::None => return serve(request).await,
        Mishap::Stalls => std::future::pending().await,
        Mishap::Refuses(status) => {
            s3s::Body::from(request.into_body()).store_all_limited(usize::MAX).await.unwrap();
            status
        }
        Mishap::Misreports(status) => serve(request).await.map(|_| status)?,
    };
    Ok(Response::builder().status(status).body(s3s::Body::empty()).unwrap())
}
