//! `POST /api/sql`.

use std::io::Write;
use std::sync::Arc;

use axum::Extension;
use axum::extract::{Request, State};
use axum::http::{Uri, Version};
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use datafusion::error::DataFusionError;

use super::request::{SqlRequest, arguments};
use super::response::{self, JSON};
use crate::base::error::Result;
use crate::engine::hosting::Guest;
use crate::engine::{Format, OutputOptions};
use crate::server::connections::Peer;
use crate::server::failure::{Failure, Kind};
use crate::server::query::{Caller, Outbox, Queries, STREAMING_BYTES};
use crate::write::result::ResultWriter;

/// The most that a connection is given at once, and so holds for a reader that has stopped.
const PIECE_BYTES: usize = 256 << 10;
/// About what is kept of each row that names a spectrum, until all have come.
const BYTES_OF_HIT: usize = 256;

/// What the URL says.
struct Output {
    options: OutputOptions,
    /// Whether the result is drawn, as `--plot` would.
    is_plot: bool,
    may_stream: bool,
    /// What the client calls the query, so that it can ask how far that is.
    id: Option<String>,
}

impl Output {
    fn of(uri: &Uri) -> Result<Self, Failure> {
        let mut output = Self { options: OutputOptions::default(), is_plot: false, may_stream: true, id: None };
        output.options.format = Some(Format::Json);
        for (name, value) in arguments(uri) {
            let switch = || value.parse().map_err(|_| Kind::Invalid.because(format!("{name} must be true or false")));
            match name.as_str() {
                "format" if value == "svg" => output.is_plot = true,
                "format" => output.options.format = Some(value.parse()?),
                "id" if value.len() == 32 && value.bytes().all(|byte| byte.is_ascii_hexdigit()) => {
                    output.id = Some(value)
                }
                "id" => return Err(Kind::Invalid.because("id must be 32 random hexadecimal digits")),
                "raw_text" => output.options.raw_text = switch()?,
                "stream" => output.may_stream = switch()?,
                _ => {
                    let known = "there are format, id, raw_text and stream";
                    return Err(Kind::Invalid.because(format!("the URL has no argument '{name:.100}'; {known}")));
                }
            }
        }
        Ok(output)
    }

    fn content_type(&self) -> &'static str {
        if self.is_plot { "image/svg+xml" } else { self.options.format.map_or(JSON, content_type) }
    }
}

fn content_type(format: Format) -> &'static str {
    match format {
        Format::Json => JSON,
        Format::Ndjson => "application/x-ndjson",
        Format::Csv => "text/csv; charset=utf-8",
        Format::Tsv => "text/tab-separated-values; charset=utf-8",
        Format::Arrow => "application/vnd.apache.arrow.file",
        Format::Parquet => "application/vnd.apache.parquet",
        Format::Xlsx => "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
        Format::Table | Format::Mgf => "text/plain; charset=utf-8",
        Format::Mzml => "application/xml",
    }
}

pub(super) async fn answer(
    State(queries): State<Arc<Queries>>,
    Extension(peer): Extension<Arc<Peer>>,
    request: Request,
) -> Result<Response, Failure> {
    let (output, version) = (Output::of(request.uri()), request.version());
    let request = SqlRequest::read(request, &queries.limits).await;
    let (output, request) = output.and_then(|output| Ok((output, request?))).inspect_err(|failure| {
        queries.metrics.count_refusal(failure.kind.word());
    })?;
    // In HTTP/1.0 a stream that breaks off cannot be told from one that ends.
    let may_stream = output.may_stream && version >= Version::HTTP_11;
    let capacity = if may_stream { STREAMING_BYTES } else { queries.limits.memory.max(STREAMING_BYTES) };
    let caller =
        Caller { protocol: "http", address: peer.address, text: Some(request.sql.clone()), id: output.id.clone() };
    let content_type = output.content_type();
    let reply =
        queries.start(caller, capacity, async move |guest, outbox| write(guest, &request, &output, outbox).await)?;
    let failure = match reply.begin(None).await {
        Ok(None) if !may_stream => reply.fail(response::too_large_to_hold()),
        Ok(whole_size) => return Ok(response::result(reply, whole_size, content_type, peer)),
        Err(failure) => failure,
    };
    Ok(response::of_query(&reply.query, failure.into_response()))
}

async fn write(guest: &Guest, request: &SqlRequest, output: &Output, outbox: &Arc<Outbox<Bytes>>) -> Result {
    for table in &request.tables {
        guest.add_upload(table).await?;
    }
    let answer = guest.sql(&request.sql, &request.parameters).await?;
    if output.is_plot {
        return Ok(Pieces(Arc::clone(outbox)).write_all(answer.svg().await?.as_bytes())?);
    }
    let (mut rows, options) = (answer.rows().await?, output.options);
    let stream = ("the result", Box::new(Pieces(Arc::clone(outbox))) as _);
    let mut writer =
        ResultWriter::to_stream(guest.statement().session(), answer.plan(), &rows.schema(), stream, options)?;
    let names_spectra = options.format.and_then(Format::of_spectra).is_some();
    let (most_hits, mut count) = (guest.memory_limit() / BYTES_OF_HIT, 0);
    while let Some(batch) = rows.next().await? {
        count += batch.num_rows();
        if names_spectra && count > most_hits {
            let cause = format!("within --memory-limit, {most_hits} rows may name spectra; select each spectrum once");
            return Err(DataFusionError::ResourcesExhausted(cause).into());
        }
        outbox.count_rows(batch.num_rows());
        writer.write(&batch)?;
    }
    writer.finish().await.map(drop)
}

struct Pieces(Arc<Outbox<Bytes>>);

impl Write for Pieces {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        let piece = &bytes[..bytes.len().min(PIECE_BYTES)];
        self.0.send(Bytes::copy_from_slice(piece)).map_err(|_| std::io::ErrorKind::BrokenPipe)?;
        Ok(piece.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}
