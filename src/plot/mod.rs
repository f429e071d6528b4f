//! Pictures of results, as SVG. A sketch collects a result's rows, and draws them as what their columns suggest.

mod canvas;
mod grid;
mod heat_map;
mod labels;
mod lines;
mod mirrors;
mod panels;
mod review;
mod rows;
mod shape;

use std::collections::HashMap;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;

use self::canvas::Drawn;
pub(crate) use self::grid::MOST_PANELS;
pub(crate) use self::mirrors::Mirrors;
pub(crate) use self::panels::Panels;
use self::review::Review;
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
    Review(Review),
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

    /// For the rows of `quantify`, with all that it takes to draw them. Runs that have `classes` are coloured by those.
    pub(crate) fn of_peaks(classes: Option<HashMap<String, String>>, statement: &StatementContext) -> Self {
        Self { collected: Collected::Review(Review::new(classes)), statement: statement.clone() }
    }

    pub(crate) fn add(&mut self, batch: &RecordBatch) -> Result {
        let points = match &mut self.collected {
            Collected::Rows(rows) => rows.add(batch),
            Collected::Panels(panels) => panels.add(batch)?,
            Collected::Review(review) => review.add(batch)?,
        };
        if points > MOST_POINTS {
            let plot = plot_as_asked_for(&self.statement);
            bad_usage!("{plot} takes at most {MOST_POINTS} points; aggregate or filter first");
        }
        Ok(())
    }

    /// Counts a target whose traces did not come along.
    pub(crate) fn pass_over(&mut self, target: i64) {
        if let Collected::Review(review) = &mut self.collected {
            review.pass_over(target);
        }
    }

    pub(crate) fn svg(self) -> Result<String> {
        finished(match self.collected {
            Collected::Panels(panels) => panels.svg(&self.statement),
            Collected::Review(review) => review.svg(&self.statement),
            Collected::Rows(rows) => match Shape::of(&rows) {
                Shape::Lines { x, y } => lines::svg(rows, x, y),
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
