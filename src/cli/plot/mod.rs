//! `--plot`: collects a result's rows, and draws them as what their columns suggest.

mod canvas;
mod heat_map;
mod lines;
mod mirrors;
mod panels;
mod rows;
mod shape;

use std::io::Write;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;

use self::canvas::Drawn;
pub use self::mirrors::Mirrors;
use self::panels::Panels;
use self::rows::Rows;
use self::shape::Shape;
use super::failure::{Failure, Outcome};
use super::session::Session;
use crate::Location;
use crate::write::Destination;

const MOST_ROWS: usize = 20_000_000;

/// What has been kept of a result.
enum Content {
    Rows(Rows),
    Panels(Panels),
}

/// A plot that is waiting for the end of its result.
pub struct Plot {
    content: Content,
    file: PlotFile,
}

/// The file that `--plot` names.
pub struct PlotFile(Destination);

impl PlotFile {
    /// `None` without `--plot`.
    pub async fn if_asked(session: &Session) -> Outcome<Option<Self>> {
        let Some(file) = &session.common.plot else { return Ok(None) };
        let location = Location::parse(file)?;
        if !location.file_name().to_ascii_lowercase().ends_with(".svg") {
            return Err(Failure::Message(format!("{location}: plots are SVG; give a name that ends in .svg")));
        }
        session.refuse_to_overwrite_input(&location)?;
        Ok(Some(Self(Destination::create(&session.ctx, &location, true).await?)))
    }

    pub fn write(self, svg: Drawn<String>) -> impl Future<Output = Outcome> {
        let svg = svg.map_err(|error| Failure::Message(format!("the plot cannot be drawn: {error}")));
        async move {
            let written = self.0.file()?.write_all(svg?.as_bytes());
            written.map_err(|error| Failure::from(error).in_file(self.0.location()))?;
            Ok(self.0.publish().await.map(drop)?)
        }
    }
}

impl Plot {
    /// `None` without `--plot`.
    pub async fn if_asked(session: &Session, schema: &SchemaRef) -> Outcome<Option<Self>> {
        let Some(file) = PlotFile::if_asked(session).await? else { return Ok(None) };
        if schema.fields().iter().filter(|field| field.data_type().is_numeric()).count() < 2 {
            return Err(Failure::Message("--plot needs two numeric columns, such as time and intensity".to_owned()));
        }
        let content = match Panels::suit(schema) {
            true => Content::Panels(Panels::default()),
            false => Content::Rows(Rows::new(schema)),
        };
        Ok(Some(Self { content, file }))
    }

    pub fn add(&mut self, batch: &RecordBatch) -> Outcome {
        let kept = match &mut self.content {
            Content::Rows(rows) => rows.add(batch),
            Content::Panels(panels) => panels.add(batch)?,
        };
        if kept > MOST_ROWS {
            return Err(Failure::Message(format!(
                "--plot takes at most {MOST_ROWS} points; aggregate or filter first"
            )));
        }
        Ok(())
    }

    pub async fn finish(self) -> Outcome {
        let svg = match self.content {
            Content::Panels(panels) => panels.svg(),
            Content::Rows(rows) => match Shape::of(&rows) {
                Shape::Lines { x, y } => lines::svg(&rows, x, y),
                Shape::HeatMap { x, y, value, is_image } => heat_map::svg(&rows, [x, y, value], is_image),
            },
        };
        self.file.write(svg).await
    }
}
