//! Servers on loopback: an HTTP range server that counts and injects faults, and a real S3 server.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use datafusion::prelude::SessionContext;
use datafusion_mzpeak::StorageOptions;
use hyper_util::rt::{TokioExecutor, TokioIo};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Fault {
    None,
    Status(u16),
    Reset,
    CutBody,
    Stall,
    StallInBody,
    IgnoreRange,
    RefuseSuffix,
}

#[derive(Debug, Clone)]
pub struct Request {
    pub method: String,
    pub target: String,
    pub bytes: usize,
}

type Script = Box<dyn FnMut(usize) -> Fault + Send>;

struct State {
    log: Vec<Request>,
    script: Script,
}

pub struct Web {
    pub url: String,
    state: Arc<Mutex<State>>,
}

impl Web {
    pub fn serve(root: &Path) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let state = Arc::new(Mutex::new(State { log: Vec::new(), script: Box::new(|_| Fault::None) }));
        let (url, shared, root) =
            (format!("http://{}", listener.local_addr().unwrap()), Arc::clone(&state), root.to_owned());
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let (state, root) = (Arc::clone(&shared), root.clone());
                std::thread::spawn(move || answer(stream, &root, &state));
            }
        });
        Self { url, state }
    }

    /// `script` gets the number of each request since the log was last taken.
    pub fn inject(&self, script: impl FnMut(usize) -> Fault + Send + 'static) {
        self.state.lock().unwrap().script = Box::new(script);
    }

    pub fn take_log(&self) -> Vec<Request> {
        std::mem::take(&mut self.state.lock().unwrap().log)
    }
}

fn answer(mut stream: TcpStream, root: &Path, state: &Mutex<State>) -> Option<()> {
    stream.set_nodelay(true).ok()?;
    let mut lines = BufReader::new(stream.try_clone().ok()?).lines().map_while(Result::ok);
    loop {
        let head: Vec<String> = lines.by_ref().take_while(|line| !line.is_empty()).collect();
        let [method, target, ..] = head.first()?.split(' ').collect::<Vec<_>>()[..] else { return None };
        let range = head.iter().find_map(|line| Some(line.to_lowercase().strip_prefix("range: bytes=")?.to_owned()));
        let mut state = state.lock().unwrap();
        let number = state.log.len();
        let fault = (state.script)(number);
        let name = percent_encoding::percent_decode_str(target.split('?').next()?).decode_utf8_lossy();
        let file = std::fs::read(root.join(name.trim_start_matches('/'))).ok();
        let (size, mut hasher) = (file.as_ref().map_or(0, Vec::len), DefaultHasher::new());
        file.hash(&mut hasher);
        let span = range.as_ref().filter(|_| fault != Fault::IgnoreRange).and_then(|range| range.split_once('-')).map(
            |ends| match ends {
                ("", last) => size.saturating_sub(last.parse().unwrap())..size,
                (first, last) => first.parse().unwrap()..size.min(last.parse::<usize>().unwrap() + 1),
            },
        );
        let status = match (fault, &span) {
            (Fault::Status(status), _) => status,
            _ if method != "GET" => 403,
            _ if file.is_none() => 404,
            (Fault::RefuseSuffix, _) if range.is_some_and(|range| range.starts_with('-')) => 400,
            (_, Some(span)) if span.is_empty() => 416,
            (_, span) => span.as_ref().map_or(200, |_| 206),
        };
        let span = if status < 300 { span.unwrap_or(0..size) } else { 0..0 };
        state.log.push(Request { method: method.to_owned(), target: target.to_owned(), bytes: span.len() });
        drop(state);
        let range = if status == 206 {
            format!("Content-Range: bytes {}-{}/{size}\r\n", span.start, span.end - 1)
        } else {
            String::new()
        };
        let mut reply = format!(
            "HTTP/1.1 {status} X\r\nContent-Length: {}\r\nETag: \"{:x}\"\r\n{range}\r\n",
            span.len(),
            hasher.finish()
        )
        .into_bytes();
        reply.extend(&file.unwrap_or_default()[span.clone()]);
        let sent = match fault {
            Fault::Reset | Fault::Stall => 0,
            Fault::CutBody | Fault::StallInBody => reply.len() - span.len().div_ceil(2),
            _ => reply.len(),
        };
        stream.write_all(&reply[..sent]).ok()?;
        if sent < reply.len() {
            std::thread::sleep(Duration::from_secs(if matches!(fault, Fault::Stall | Fault::StallInBody) {
                20
            } else {
                0
            }));
            return None;
        }
    }
}

pub const KEY: &str = "dummy-key";
pub const SECRET: &str = "dummy-secret";

/// An S3 server, from the `s3s-fs` crate, whose buckets are the folders in a root.
pub struct S3 {
    pub endpoint: String,
}

impl S3 {
    pub fn serve(root: impl Into<PathBuf>, is_public: bool) -> Self {
        let mut builder = s3s::service::S3ServiceBuilder::new(s3s_fs::FileSystem::new(root.into()).unwrap());
        if !is_public {
            builder.set_auth(s3s::auth::SimpleAuth::from_single(KEY, SECRET));
        }
        let (service, listener) = (builder.build(), TcpListener::bind("127.0.0.1:0").unwrap());
        let endpoint = format!("http://{}", listener.local_addr().unwrap());
        listener.set_nonblocking(true).unwrap();
        let serve = async move {
            let listener = tokio::net::TcpListener::from_std(listener).unwrap();
            while let Ok((socket, _)) = listener.accept().await {
                socket.set_nodelay(true).unwrap();
                let builder = hyper_util::server::conn::auto::Builder::new(TokioExecutor::new());
                tokio::spawn(builder.serve_connection(TokioIo::new(socket), service.clone()).into_owned());
            }
        };
        std::thread::spawn(|| {
            tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(serve)
        });
        Self { endpoint }
    }

    pub fn admit(&self, ctx: &SessionContext) {
        let mut options = StorageOptions::default();
        for (key, value) in [("endpoint", &*self.endpoint), ("access_key_id", KEY), ("secret_access_key", SECRET)] {
            options.set(key, value).unwrap();
        }
        datafusion_mzpeak::set_storage_options(ctx, &options).unwrap();
    }
}
