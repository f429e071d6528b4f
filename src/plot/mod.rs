//! Pictures of results, as SVG. A sketch collects a result's rows, and draws them as what their columns suggest.

mod canvas;
mod heat_map;
mod lines;
mod mirrors;
mod panels;
mod rows;
mod shape;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;

use self::canvas::Drawn;
pub(crate) use self::mirrors::Mirrors;
pub(crate) use self::panels::{MOST_PANELS, Panels};
use self::rows::PlottedRows;
use self::shape::Shape;
use crate::base::error::{Error, Result, bad_usage};
use crate::base::spelling::Spelling;
use crate::base::statement::StatementContext;

const MOST_POINTS: usize = 20_000_000;

/// What has been kept of a result.
enum Collected {
    Rows(PlottedRows),
    Panels(Panels),
}

/// A picture that is waiting for the end of its result.
pub(crate) struct Sketch {
    collected: Collected,
    statement: StatementContext,
}

fn plot_as_asked_for(statement: &StatementContext) -> &'static str {
    if statement.spelling() == Spelling::Flags { "--plot" } else { "a plot" }
}

impl Sketch {
    pub(crate) fn new(schema: &SchemaRef, statement: &StatementContext) -> Result<Self> {
        if schema.fields().iter().filter(|field| field.data_type().is_numeric()).count() < 2 {
            bad_usage!("{} needs two numeric columns, such as time and intensity", plot_as_asked_for(statement));
        }
        if Panels::suit(schema) {
            return Ok(Self::of_panels(statement));
        }
        Ok(Self { collected: Collected::Rows(PlottedRows::new(schema)), statement: statement.clone() })
    }

    /// For rows that are known to be the traces of targets.
    pub(crate) fn of_panels(statement: &StatementContext) -> Self {
        Self { collected: Collected::Panels(Panels::default()), statement: statement.clone() }
    }

    pub(crate) fn add(&mut self, batch: &RecordBatch) -> Result {
        let points = match &mut self.collected {
            Collected::Rows(rows) => rows.add(batch),
            Collected::Panels(panels) => panels.add(batch)?,
        };
        if points > MOST_POINTS {
            let plot = plot_as_asked_for(&self.statement);
            bad_usage!("{plot} takes at most {MOST_POINTS} points; aggregate or filter first");
        }
        Ok(())
    }

    /// Counts a target whose traces did not come along.
    pub(crate) fn pass_over(&mut self, target: i64) {
        if let Collected::Panels(panels) = &mut self.collected {
            panels.pass_over(target);
        }
    }

    pub(crate) fn svg(self) -> Result<String> {
        finished(match self.collected {
            Collected::Panels(panels) => panels.svg(&self.statement),
            Collected::Rows(rows) => match Shape::of(&rows) {
                Shape::Lines { x, y } => lines::svg(&rows, x, y),
                Shape::HeatMap { x, y, value, is_image } => {
                    heat_map::svg(&rows, [x, y, value], is_image, &self.statement)
                }
            },
        })
    }
}

fn finished(svg: Drawn<String>) -> Result<String> {
    svg.map_err(|error| Error::Usage(format!("the plot cannot be drawn: {error}")))
}
