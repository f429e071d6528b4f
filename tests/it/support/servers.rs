//! Servers on loopback: an HTTP range server that counts and injects faults, and a real S3 server.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use datafusion::prelude::SessionContext;
use datafusion_mzpeak::StorageOptions;
use hyper_util::rt::{TokioExecutor, TokioIo};

use super::faulty_store::{self, Call, Mishap};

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
    pub authorization: Option<String>,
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

fn header(head: &[String], name: &str) -> Option<String> {
    let mut headers = head.iter().filter_map(|line| line.split_once(": "));
    headers.find(|(found, _)| found.eq_ignore_ascii_case(name)).map(|(_, value)| value.to_owned())
}

/// A server that gives each request the status and body that a script chooses, and closes. The body
/// of a 307 is the address to go to.
pub struct Scripted {
    pub url: String,
    log: Arc<Mutex<Vec<Request>>>,
}

impl Scripted {
    pub fn serve(script: impl Fn(&Request) -> (u16, String) + Send + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = Self { url: format!("http://{}", listener.local_addr().unwrap()), log: Arc::default() };
        let log = Arc::clone(&server.log);
        let answer = move |mut stream: TcpStream| {
            stream.set_read_timeout(Some(Duration::from_secs(30))).ok()?;
            let mut reader = BufReader::new(stream.try_clone().ok()?);
            let head: Vec<String> =
                reader.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
            let [method, target, ..] = head.first()?.split(' ').collect::<Vec<_>>()[..] else { return None };
            let bytes = header(&head, "content-length").map_or(0, |length| length.parse().unwrap());
            reader.read_exact(&mut vec![0; bytes]).ok()?;
            let authorization = header(&head, "authorization");
            let request = Request { method: method.to_owned(), target: target.to_owned(), bytes, authorization };
            let (status, body) = script(&request);
            log.lock().unwrap().push(request);
            let headers = format!("Content-Length: {}\r\nETag: \"1\"\r\nConnection: close", body.len());
            let location = if status == 307 { format!("Location: {body}\r\n") } else { String::new() };
            write!(stream, "HTTP/1.1 {status} X\r\n{location}{headers}\r\n\r\n{body}").ok()
        };
        std::thread::spawn(move || listener.incoming().flatten().filter_map(answer).count());
        server
    }

    pub fn take_log(&self) -> Vec<Request> {
        std::mem::take(&mut self.log.lock().unwrap())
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
        state.log.push(Request {
            method: method.to_owned(),
            target: target.to_owned(),
            bytes: span.len(),
            authorization: header(&head, "authorization"),
        });
        drop(state);
        let range = if status == 206 {
            format!("Content-Range: bytes {}-{}/{size}\r\n", span.start, span.end - 1)
        } else {
            String::new()
        };
        let mut reply = format!(
            "HTTP/1.1 {status} X\r\nContent-Length: {}\r\nETag: \"{:x}\"\r\nLast-Modified: Thu, 01 Jan 1970 00:00:00 GMT\r\n{range}\r\n",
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

async fn redirects(socket: &mut tokio::net::TcpStream, region: &str) -> bool {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};
    let mut head = [0; 4096];
    let length = socket.peek(&mut head).await.unwrap_or(0);
    if String::from_utf8_lossy(&head[..length]).contains(&format!("/{region}/s3/")) {
        return false;
    }
    let reply =
        format!("HTTP/1.1 301 X\r\nx-amz-bucket-region: {region}\r\nContent-Length: 0\r\nConnection: close\r\n\r\n");
    let _ = socket.write_all(reply.as_bytes()).await;
    let _ = socket.read_to_end(&mut Vec::new()).await;
    true
}

pub const KEY: &str = "dummy-key";
pub const SECRET: &str = "dummy-secret";

/// An S3 server, from the `s3s-fs` crate, whose buckets are the folders in a root.
pub struct S3 {
    pub endpoint: String,
    script: Arc<Mutex<faulty_store::Script>>,
}

impl S3 {
    pub fn serve(root: impl Into<PathBuf>, is_public: bool) -> Self {
        Self::serve_in(None, root, is_public)
    }

    /// With a `region`, a connection whose first request is signed for another is sent there.
    pub fn serve_in(region: Option<&'static str>, root: impl Into<PathBuf>, is_public: bool) -> Self {
        let mut builder = s3s::service::S3ServiceBuilder::new(s3s_fs::FileSystem::new(root.into()).unwrap());
        if !is_public {
            builder.set_auth(s3s::auth::SimpleAuth::from_single(KEY, SECRET));
        }
        let (service, listener) = (builder.build(), TcpListener::bind("127.0.0.1:0").unwrap());
        let endpoint = format!("http://{}", listener.local_addr().unwrap());
        listener.set_nonblocking(true).unwrap();
        let script: Arc<Mutex<faulty_store::Script>> = Arc::new(Mutex::new(Box::new(|_| Mishap::None)));
        let server = Self { endpoint, script: Arc::clone(&script) };
        let serve = async move {
            let listener = tokio::net::TcpListener::from_std(listener).unwrap();
            while let Ok((mut socket, _)) = listener.accept().await {
                socket.set_nodelay(true).unwrap();
                let (store, script) = (service.clone(), Arc::clone(&script));
                let service = hyper::service::service_fn(move |request| {
                    faulty_store::answer(store.clone(), Arc::clone(&script), request)
                });
                tokio::spawn(async move {
                    if let Some(region) = region
                        && redirects(&mut socket, region).await
                    {
                        return;
                    }
                    let builder = hyper_util::server::conn::auto::Builder::new(TokioExecutor::new());
                    let _ = builder.serve_connection(TokioIo::new(socket), service).into_owned().await;
                });
            }
        };
        std::thread::spawn(|| {
            tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(serve)
        });
        server
    }

    pub fn inject(&self, script: impl FnMut(&Call) -> Mishap + Send + 'static) {
        *self.script.lock().unwrap() = Box::new(script);
    }

    pub fn admit(&self, ctx: &SessionContext) {
        let mut options = StorageOptions::default();
        for (key, value) in [("endpoint", &*self.endpoint), ("access_key_id", KEY), ("secret_access_key", SECRET)] {
            options.set(key, value).unwrap();
        }
        datafusion_mzpeak::set_storage_options(ctx, &options).unwrap();
    }
}
