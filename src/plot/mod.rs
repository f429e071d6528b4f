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
use datafusion::logical_expr::LogicalPlan;

use self::canvas::Drawn;
pub use self::mirrors::Mirrors;
use self::panels::Panels;
use self::rows::Rows;
use self::shape::Shape;
use crate::Location;
use crate::cli::failure::{Failure, Outcome};
use crate::cli::session::Session;
use crate::session::inputs::Inputs;
use crate::write::Destination;

const MOST_ROWS: usize = 20_000_000;

/// What has been kept of a result.
enum Content {
    Rows(Rows),
    Panels(Panels),
}

/// A picture that is waiting for the end of its result.
pub struct Sketch(Content);

impl Sketch {
    pub fn new(schema: &SchemaRef) -> Outcome<Self> {
        if schema.fields().iter().filter(|field| field.data_type().is_numeric()).count() < 2 {
            return Err(Failure::Message("--plot needs two numeric columns, such as time and intensity".to_owned()));
        }
        Ok(Self(if Panels::suit(schema) {
            Content::Panels(Panels::default())
        } else {
            Content::Rows(Rows::new(schema))
        }))
    }

    pub fn add(&mut self, batch: &RecordBatch) -> Outcome {
        let kept = match &mut self.0 {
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

    pub fn svg(self) -> Outcome<String> {
        finished(match self.0 {
            Content::Panels(panels) => panels.svg(),
            Content::Rows(rows) => match Shape::of(&rows) {
                Shape::Lines { x, y } => lines::svg(&rows, x, y),
                Shape::HeatMap { x, y, value, is_image } => heat_map::svg(&rows, [x, y, value], is_image),
            },
        })
    }
}

pub fn finished(svg: Drawn<String>) -> Outcome<String> {
    svg.map_err(|error| Failure::Message(format!("the plot cannot be drawn: {error}")))
}

/// The file that `--plot` names.
pub struct PlotFile(Destination);

impl PlotFile {
    /// `None` without `--plot`.
    pub async fn if_asked(session: &Session, plan: &LogicalPlan) -> Outcome<Option<Self>> {
        let Some(file) = &session.common.plot else { return Ok(None) };
        let location = Location::parse(file)?;
        if !location.file_name().to_ascii_lowercase().ends_with(".svg") {
            return Err(Failure::Message(format!("{location}: plots are SVG; give a name that ends in .svg")));
        }
        Inputs::of_result(&session.ctx.state(), plan).protect_from(&location).await?;
        Ok(Some(Self(Destination::create(&session.ctx, &location, true).await?)))
    }

    pub async fn write(self, svg: &str) -> Outcome {
        self.0.file()?.write_all(svg.as_bytes()).map_err(|error| Failure::from(error).in_file(self.0.location()))?;
        Ok(self.0.publish().await.map(drop)?)
    }
}

/// A sketch, and the file that it goes to.
pub struct Plot {
    sketch: Sketch,
    file: PlotFile,
}

impl Plot {
    /// `None` without `--plot`.
    pub async fn if_asked(session: &Session, plan: &LogicalPlan, schema: &SchemaRef) -> Outcome<Option<Self>> {
        let Some(file) = PlotFile::if_asked(session, plan).await? else { return Ok(None) };
        Ok(Some(Self { sketch: Sketch::new(schema)?, file }))
    }

    pub fn add(&mut self, batch: &RecordBatch) -> Outcome {
        self.sketch.add(batch)
    }

    pub async fn finish(self) -> Outcome {
        self.file.write(&self.sketch.svg()?).await
    }
}
