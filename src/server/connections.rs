//! Accepts the connections of one port, and ends those that are of no use.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::net::SocketAddr;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use axum::body::Body;
use axum::extract::Request;
use axum::response::Response;
use futures::FutureExt;
use futures::future::BoxFuture;
use hyper::body::Incoming;
use hyper::server::conn::{http1, http2};
use hyper::service::Service;
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Notify, watch};
use tokio::task::{AbortHandle, JoinSet};
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;

use super::metrics::Metrics;

/// How long a connection may stay open without having sent the token.
const STRANGERS_TIME: Duration = Duration::from_secs(10);
/// How long an HTTP connection may stay idle, and how often a Flight client is asked whether it is there.
const IDLE_TIME: Duration = Duration::from_secs(75);
/// How long a connection that is being closed may take to send what it has.
const CLOSING_TIME: Duration = Duration::from_secs(5);

/// The other end of a connection.
pub(super) struct Peer {
    pub(super) address: SocketAddr,
    has_token: AtomicBool,
    is_given_up: Notify,
}

impl Peer {
    /// Closes its connection, which would otherwise wait for ever for a reader that has stopped.
    pub(super) fn give_up(&self) {
        self.is_given_up.notify_one();
    }

    fn is_stranger(&self) -> bool {
        !self.has_token.load(Ordering::Relaxed)
    }

    pub(super) fn note_token(&self) {
        self.has_token.store(true, Ordering::Relaxed);
    }
}

/// What answers the requests of one port.
pub(super) trait Protocol: Send + Sync + 'static {
    const IS_HTTP2: bool;

    fn answer(self: Arc<Self>, request: Request, peer: Arc<Peer>) -> BoxFuture<'static, Response>;
}

struct Connection<P> {
    protocol: Arc<P>,
    peer: Arc<Peer>,
}

impl<P: Protocol> Service<Request<Incoming>> for Connection<P> {
    type Response = Response;
    type Error = Infallible;
    type Future = BoxFuture<'static, Result<Response, Infallible>>;

    fn call(&self, request: Request<Incoming>) -> Self::Future {
        Arc::clone(&self.protocol).answer(request.map(Body::new), Arc::clone(&self.peer)).map(Ok).boxed()
    }
}

pub(super) struct Port<P> {
    pub(super) protocol: Arc<P>,
    pub(super) tls: Option<TlsAcceptor>,
    pub(super) most_connections: usize,
    pub(super) metrics: Arc<Metrics>,
    pub(super) is_closing: watch::Receiver<bool>,
}

impl<P: Protocol> Port<P> {
    /// Ends when the port is closing and its last connection has ended.
    pub(super) async fn listen(self, listener: TcpListener) {
        let (port, mut connections, mut strangers) = (Arc::new(self), JoinSet::new(), VecDeque::new());
        loop {
            let accepted = tokio::select! {
                accepted = listener.accept() => accepted,
                () = port.closing() => break,
            };
            // As when the process has no file descriptor left.
            let Ok((stream, address)) = accepted else {
                sleep(Duration::from_millis(50)).await;
                continue;
            };
            while connections.try_join_next().is_some() {}
            strangers.retain(|(peer, task): &(Arc<Peer>, AbortHandle)| peer.is_stranger() && !task.is_finished());
            if connections.len() >= port.most_connections {
                port.metrics.count_refusal("connections");
                // Those without the token must not keep the others out.
                let Some((_, oldest)) = strangers.pop_front() else { continue };
                oldest.abort();
            }
            let peer = Arc::new(Peer { address, has_token: AtomicBool::new(false), is_given_up: Notify::new() });
            strangers.push_back((Arc::clone(&peer), connections.spawn(Arc::clone(&port).connect(stream, peer))));
        }
        drop(listener);
        while connections.join_next().await.is_some() {}
    }

    async fn closing(&self) {
        let _ = self.is_closing.clone().wait_for(|is_closing| *is_closing).await;
    }

    async fn connect(self: Arc<Self>, stream: TcpStream, peer: Arc<Peer>) {
        let _ = stream.set_nodelay(true);
        let Some(tls) = &self.tls else { return self.serve(stream, peer).await };
        if let Ok(Ok(stream)) = timeout(STRANGERS_TIME, tls.accept(stream)).await {
            self.serve(stream, peer).await;
        }
    }

    async fn serve(&self, stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static, peer: Arc<Peer>) {
        let service = Connection { protocol: Arc::clone(&self.protocol), peer: Arc::clone(&peer) };
        let stream = TokioIo::new(stream);
        if P::IS_HTTP2 {
            let mut builder = http2::Builder::new(TokioExecutor::new());
            builder.timer(TokioTimer::new()).keep_alive_interval(IDLE_TIME).keep_alive_timeout(IDLE_TIME);
            self.attend(builder.serve_connection(stream, service), &peer, |own| own.graceful_shutdown()).await;
        } else {
            let mut builder = http1::Builder::new();
            builder.timer(TokioTimer::new()).header_read_timeout(IDLE_TIME);
            self.attend(builder.serve_connection(stream, service), &peer, |own| own.graceful_shutdown()).await;
        }
    }

    /// What goes wrong with a connection is its client's to report.
    async fn attend<C: Future>(&self, connection: C, peer: &Peer, close: impl FnOnce(Pin<&mut C>)) {
        let mut connection = pin!(connection);
        let stays_a_stranger = async {
            sleep(STRANGERS_TIME).await;
            peer.is_stranger()
        };
        tokio::select! {
            _ = &mut connection => return,
            true = stays_a_stranger => {}
            () = peer.is_given_up.notified() => {}
            () = self.closing() => {}
        }
        close(connection.as_mut());
        let _ = timeout(CLOSING_TIME, connection).await;
    }
}
