//! Shows a result: on the terminal, on standard output, or in the files that `-o` and `--plot` name.

use std::io::{IsTerminal, Write};

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;

use super::failure::{Failure, Outcome};
use super::progress::{self, StandardOutput, counted};
use super::screen::Screen;
use super::session::Session;
use crate::engine::{Answer, Format, OutputOptions, Rows, Written};
use crate::session::inputs::Inputs;
use crate::store::Location;
use crate::write::Destination;
use crate::write::result::ResultWriter;

/// Streams a result to standard output, or if it `is_final` to wherever the options say.
pub(super) async fn show(session: &Session, answer: &Answer, is_final: bool) -> Outcome {
    let plot = session.next_plot.take().or_else(|| session.common.plot.clone().filter(|_| is_final));
    progress::watching(answer.statement(), async {
        let Some(plot) = plot else {
            let mut rows = answer.rows().await?;
            return Output::begin(session, answer, &rows.schema(), is_final).await?.take(answer, &mut rows).await;
        };
        let file = plot_file(answer, &plot).await?;
        let mut rows = answer.rows_with_plot().await?;
        match Output::begin(session, answer, &rows.schema(), is_final).await?.take(answer, &mut rows).await {
            // The plot is still wanted.
            Ok(()) | Err(Failure::ClosedPipe) => {}
            failed => return failed,
        }
        let svg = rows.svg().await?;
        file.file()?.write_all(svg.as_bytes()).map_err(|error| Failure::from(error).in_file(file.location()))?;
        Ok(file.publish().await.map(drop)?)
    })
    .await
}

async fn plot_file(answer: &Answer, file: &str) -> Outcome<Destination> {
    let location = Location::parse(file)?;
    if !location.file_name().to_ascii_lowercase().ends_with(".svg") {
        return Err(Failure::Message(format!("{location}: plots are SVG; give a name that ends in .svg")));
    }
    let ctx = answer.statement().session();
    Inputs::of_result(&ctx.state(), answer.plan()).protect_from(&location).await?;
    Ok(Destination::create(ctx, &location, true).await?)
}

/// Where the rows go.
enum Output {
    Screen(Screen),
    Writer(Box<ResultWriter>),
}

impl Output {
    async fn begin(session: &Session, answer: &Answer, schema: &SchemaRef, is_final: bool) -> Outcome<Self> {
        let (common, ctx) = (&session.common, answer.statement().session());
        let mut options = OutputOptions { format: common.format, raw_text: common.raw_text, replaces: true };
        if let Some(file) = common.output.as_deref().filter(|file| is_final && *file != "-") {
            return Ok(Self::Writer(Box::new(
                ResultWriter::to_location(ctx, answer.plan(), schema, file, options).await?,
            )));
        }
        let is_binary = |format: Format| matches!(format, Format::Parquet | Format::Arrow | Format::Xlsx);
        let is_whole_file = |format: Format| is_binary(format) || format.of_spectra().is_some();
        let format = common.format.filter(|&format| is_final || !is_whole_file(format)).unwrap_or(Format::Table);
        if std::io::stdout().is_terminal() {
            if is_binary(format) {
                return Err(Failure::Message("that format is not for a terminal; give -o FILE".to_owned()));
            }
            if format == Format::Table && common.max_rows > 0 && Screen::suits(schema) {
                return Ok(Self::Screen(Screen::new(schema, common.max_rows)));
            }
        }
        options.format = Some(format);
        let stream = ("standard output", Box::new(StandardOutput) as _);
        Ok(Self::Writer(Box::new(ResultWriter::to_stream(ctx, answer.plan(), schema, stream, options)?)))
    }

    /// Takes as many of `rows` as it has a use for.
    async fn take(mut self, answer: &Answer, rows: &mut Rows) -> Outcome {
        while let Some(batch) = rows.next().await? {
            if !self.add(&batch)? {
                break;
            }
            // Batches that are always ready would otherwise keep Ctrl-C and progress waiting.
            tokio::task::yield_now().await;
        }
        answer.statement().progress_line().set(|| "finishing".to_owned());
        match self {
            Self::Screen(screen) => StandardOutput.write_all(screen.text().as_bytes())?,
            Self::Writer(writer) => tell(&writer.finish().await?),
        }
        Ok(())
    }

    /// Returns whether more rows would change anything but their count.
    fn add(&mut self, batch: &RecordBatch) -> Outcome<bool> {
        match self {
            Self::Screen(screen) => screen.add(batch).map(|()| !screen.has_enough()),
            Self::Writer(writer) => Ok(writer.write(batch).map(|()| true)?),
        }
    }
}

/// Says what became of the rows, where that is not plain.
fn tell(written: &Written) {
    let spectra = written.spectra.map(|count| counted(count, "spectrum", "spectra"));
    let files = written.files.map(|count| counted(count, "file", "files"));
    let parts: Vec<String> = spectra.into_iter().chain(files).collect();
    if !parts.is_empty() {
        progress::say(&format!("{}: {}", written.name, parts.join(" in ")));
    }
}
