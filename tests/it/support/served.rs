//! A server in this process, and plain clients of both its ports.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use arrow_flight::FlightInfo;
use arrow_flight::sql::client::FlightSqlServiceClient;
use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::ipc::reader::FileReader;
use datafusion_mzpeak::engine::{Engine, runtime};
use datafusion_mzpeak::server::{Server, ServerOptions};
use futures::TryStreamExt;
use serde_json::{Value, json};
use tokio::runtime::Runtime;
use tonic::transport::{Channel, Endpoint};

use super::{CACHE, Rows, cells};

pub const TOKEN: &str = "dummy-token";
pub const DEADLINE: Duration = Duration::from_secs(120);
/// A query that gives nothing for ever, and one that gives rows for ever.
pub const SILENT: &str = "SELECT max(value % 7) FROM range(1000000000000000)";
pub const ENDLESS: &str = "SELECT value FROM range(1000000000000000)";

pub type FlightClient = FlightSqlServiceClient<Channel>;

pub fn engine_of(sources: &[impl AsRef<str>]) -> Engine {
    let engine = Engine::builder().sources(sources).threads(Some(2)).build().unwrap();
    engine.session().state_ref().write().config_mut().options_mut().set("mzpeak.run_cache", CACHE).unwrap();
    engine
}

pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let began = Instant::now();
    while !holds() {
        assert!(began.elapsed() < DEADLINE, "it never came to this: {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

pub struct Served {
    pub server: Option<Server>,
    pub address: String,
    flight_address: String,
    log: Arc<Mutex<Vec<String>>>,
    pub runtime: Runtime,
}

impl Served {
    pub fn of(source: &str) -> Self {
        Self::with(&engine_of(&[source]), |_| {})
    }

    pub fn with(engine: &Engine, change: impl FnOnce(&mut ServerOptions)) -> Self {
        let (mut options, log) = (ServerOptions::default(), Arc::new(Mutex::new(Vec::new())));
        (options.port, options.flight_port, options.token) = (0, 0, Some(TOKEN.to_owned()));
        let lines = Arc::clone(&log);
        options.log = Arc::new(move |line| lines.lock().unwrap().push(line.to_owned()));
        change(&mut options);
        let runtime = runtime(1).unwrap();
        let server = runtime.block_on(Server::start(engine, options)).unwrap();
        let [address, flight_address] =
            [server.http_url(), server.flight_url()].map(|url| url.split_once("://").unwrap().1.to_owned());
        Self { server: Some(server), address, flight_address, log, runtime }
    }

    /// Once it has a line with `part`.
    pub fn log_with(&self, part: &str) -> String {
        let log = || self.log.lock().unwrap().join("\n");
        eventually(part, || log().contains(part));
        log()
    }

    /// `head` is all of a request before its empty line.
    pub fn send(&self, head: &str, body: &[u8]) -> Pending {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        stream.set_read_timeout(Some(DEADLINE)).unwrap();
        let head = format!("{}\r\nContent-Length: {}\r\n\r\n", head.replace('\n', "\r\n"), body.len());
        // A connection that the server closes gives the status 0.
        let _ = stream.write_all(&[head.as_bytes(), body].concat());
        Pending(BufReader::new(stream))
    }

    pub fn head(&self, method: &str, path: &str) -> String {
        format!("{method} {path} HTTP/1.1\nHost: {}\nAuthorization: Bearer {TOKEN}\nTE: trailers", self.address)
    }

    pub fn get(&self, path: &str) -> Answer {
        self.send(&self.head("GET", path), b"").answer()
    }

    pub fn begin(&self, format: &str, request: &Value) -> Pending {
        self.send(&self.head("POST", &format!("/api/sql?format={format}")), request.to_string().as_bytes())
    }

    pub fn post(&self, format: &str, request: &Value) -> Answer {
        self.begin(format, request).answer()
    }

    /// `files` are a field, a file's name and its content.
    pub fn post_form(&self, format: &str, sql: &str, files: &[(&str, &str, &[u8])]) -> Answer {
        let part = |names: String, content: &[u8]| {
            [format!("--mark\r\nContent-Disposition: form-data; {names}\r\n\r\n").as_bytes(), content, b"\r\n"].concat()
        };
        let mut body = part("name=\"sql\"".to_owned(), sql.as_bytes());
        for (field, file, content) in files {
            body.extend(part(format!("name=\"{field}\"; filename=\"{file}\""), content));
        }
        body.extend(b"--mark--\r\n");
        let head = self.head("POST", &format!("/api/sql?format={format}"));
        self.send(&format!("{head}\nContent-Type: multipart/form-data; boundary=mark"), &body).answer()
    }

    pub fn ask(&self, sql: &str) -> Answer {
        self.post("csv", &json!({ "sql": sql }))
    }

    /// The rows of a query that succeeds as CSV, with semicolons between them.
    #[track_caller]
    pub fn line(&self, sql: &str) -> String {
        let answer = self.ask(sql);
        assert_eq!((answer.status, answer.is_whole), (200, true), "{sql}: {}", answer.text());
        answer.text().lines().skip(1).collect::<Vec<_>>().join(";")
    }

    pub fn http_rows(&self, sql: &str) -> Result<Rows, String> {
        let answer = self.post("arrow", &json!({ "sql": sql }));
        if answer.status != 200 {
            return Err(answer.error());
        }
        let batches = FileReader::try_new(std::io::Cursor::new(answer.body), None).unwrap();
        Ok(cells(&batches.collect::<Result<Vec<_>, _>>().unwrap()))
    }

    pub fn metric(&self, name: &str) -> u64 {
        let page = self.get("/metrics").text();
        page.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(' ')?.parse().ok()).unwrap_or(0)
    }

    pub fn wait_for_metric(&self, name: &str, value: u64) {
        eventually(&format!("{name} {value}"), || self.metric(name) == value);
    }

    pub fn with_flight<T>(&self, work: impl AsyncFnOnce(&mut FlightClient) -> T) -> T {
        let working = async {
            let endpoint = Endpoint::from_shared(format!("http://{}", self.flight_address)).unwrap();
            let mut client = FlightClient::new(endpoint.connect().await.unwrap());
            client.set_token(TOKEN.to_owned());
            work(&mut client).await
        };
        self.runtime.block_on(async { tokio::time::timeout(DEADLINE, working).await.unwrap() })
    }

    pub fn flight_rows(&self, sql: &str) -> Result<Rows, String> {
        self.with_flight(async |client| {
            let info = client.execute(sql.to_owned(), None).await.map_err(|error| error.to_string())?;
            Ok(cells(&fetch(client, &info).await?))
        })
    }
}

pub async fn fetch(client: &mut FlightClient, info: &FlightInfo) -> Result<Vec<RecordBatch>, String> {
    let batches = client.do_get(info.endpoint[0].ticket.clone().unwrap()).await.map_err(|error| error.to_string())?;
    batches.try_collect().await.map_err(|error| error.to_string())
}

/// A request that has been sent. Dropping it closes its connection.
pub struct Pending(BufReader<TcpStream>);

#[derive(Debug, Default)]
pub struct Answer {
    pub status: u16,
    /// With the trailers after them.
    pub headers: Vec<(String, String)>,
    pub body: Vec<u8>,
    /// Whether its body ended as HTTP demands.
    pub is_whole: bool,
}

impl Pending {
    fn line(&mut self) -> Option<String> {
        let mut line = String::new();
        self.0.read_line(&mut line).ok()?;
        line.strip_suffix("\r\n").map(str::to_owned)
    }

    fn headers(&mut self) -> Vec<(String, String)> {
        let lines = std::iter::from_fn(|| self.line());
        lines.map_while(|line| line.split_once(": ").map(|(name, value)| (name.to_lowercase(), value.into()))).collect()
    }

    /// Without the body.
    pub fn head(&mut self) -> Answer {
        let status = self.line().map_or(0, |line| line[9..12].parse().unwrap());
        Answer { status, headers: self.headers(), ..Answer::default() }
    }

    pub fn answer(mut self) -> Answer {
        let head = self.head();
        self.rest(head)
    }

    pub fn rest(mut self, mut answer: Answer) -> Answer {
        answer.is_whole = match answer.header("content-length").map(|length| length.parse().unwrap()) {
            Some(length) => self.bytes(length, &mut answer.body).is_some(),
            None if answer.status == 0 => false,
            None => answer.status == 204 || self.chunks(&mut answer).is_some(),
        };
        answer
    }

    fn bytes(&mut self, length: usize, body: &mut Vec<u8>) -> Option<()> {
        (self.0.by_ref().take(length as u64).read_to_end(body).ok()? == length).then_some(())
    }

    fn chunks(&mut self, answer: &mut Answer) -> Option<()> {
        while let length @ 1.. = usize::from_str_radix(&self.line()?, 16).unwrap() {
            self.bytes(length, &mut answer.body)?;
            self.line()?;
        }
        answer.headers.extend(self.headers());
        Some(())
    }
}

impl Answer {
    /// The last of that name.
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.iter().rfind(|(own, _)| own == name).map(|(_, value)| value.as_str())
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap_or_else(|error| panic!("{error}: {}", self.text()))
    }

    pub fn error(&self) -> String {
        self.json()["error"].as_str().unwrap_or_else(|| panic!("no error: {}", self.text())).to_owned()
    }

    pub fn warnings(&self) -> Vec<String> {
        serde_json::from_str(self.header("mzpeak-warnings").unwrap()).unwrap()
    }

    #[track_caller]
    pub fn assert_fails(&self, status: u16, part: &str) {
        assert!(self.status == status && self.text().contains(part), "{}: {}", self.status, self.text());
    }
}
