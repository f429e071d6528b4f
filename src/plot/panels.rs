//! Traces of targets: a panel for each target, with the runs overlaid.

use std::collections::{HashMap, HashSet};

use datafusion::arrow::array::{Array, RecordBatch};
use datafusion::arrow::datatypes::Schema;
use datafusion::arrow::util::display::array_value_to_string;
use plotters::prelude::*;

use super::canvas::{Area, Axes, Drawn, FONT, Legend, Point, colour, draw_points, heights, span};
use super::grid::{self, MOST_PANELS};
use super::rows::is_text;
use crate::archive::floats;
use crate::base::error::Result;
use crate::base::statement::StatementContext;
use crate::method::thin::thin;
use crate::question::trace::TraceColumn::Target;

const SMALL_PANEL: (u32, u32) = (300, 200);

/// One target in one run and channel.
type Curve = Vec<Point>;

/// The curves of one target, each with the values of the text columns that tell it from the others.
struct Panel {
    name: String,
    mz: Option<f64>,
    place: Option<f64>,
    curves: Vec<(Vec<String>, Curve)>,
    /// Each curve's place in `curves`.
    places: HashMap<Vec<String>, usize>,
}

/// The traces of a result, gathered as its rows come.
#[derive(Default)]
pub struct Panels {
    list: Vec<Panel>,
    /// `None` for a target that came when the page was full.
    places: HashMap<(String, [Option<u64>; 2]), Option<usize>>,
    points: usize,
}

impl Panels {
    /// Whether a result has the traces of named targets.
    pub fn suit(schema: &Schema) -> bool {
        let ty = |name: &str| schema.field_with_name(name).ok().map(|field| field.data_type());
        let has_rows = ["time", "intensity"].iter().all(|name| ty(name).is_some_and(|ty| ty.is_numeric()));
        ty("name").is_some_and(is_text) && has_rows
    }

    /// Returns how many points it holds now.
    pub fn add(&mut self, batch: &RecordBatch) -> Result<usize> {
        let number = |name: &str| {
            batch.column_by_name(name).filter(|column| column.data_type().is_numeric()).map(floats).transpose()
        };
        let numbers = [number("mz")?, number(Target.name())?, number("time")?, number("intensity")?];
        let fields = batch.schema_ref().fields().iter().zip(batch.columns());
        let keys: Vec<_> = fields.filter(|(field, _)| is_text(field.data_type()) && field.name() != "name").collect();
        for row in 0..batch.num_rows() {
            let [mz, place, time, intensity] = numbers
                .each_ref()
                .map(|column| column.as_ref().filter(|column| column.is_valid(row)).map(|column| column.value(row)));
            let Some(panel) = self.panel(array_value_to_string(&batch["name"], row)?, mz, place) else { continue };
            let key = keys.iter().map(|(_, column)| array_value_to_string(column, row)).collect::<Result<_, _>>()?;
            panel.curve(key).extend(time.zip(intensity));
            self.points += 1;
        }
        Ok(self.points)
    }

    fn panel(&mut self, name: String, mz: Option<f64>, place: Option<f64>) -> Option<&mut Panel> {
        let key = (name, [mz, place].map(|number| number.map(f64::to_bits)));
        let at = *self.places.entry(key).or_insert_with_key(|(name, _)| {
            if self.list.len() == MOST_PANELS {
                return None;
            }
            self.list.push(Panel { name: name.clone(), mz, place, curves: Vec::new(), places: HashMap::new() });
            Some(self.list.len() - 1)
        });
        self.list.get_mut(at?)
    }

    /// Gives each curve a label, and returns the distinct ones. A label has the first text column, which is the run,
    /// and the others where they tell a panel's curves of one run apart.
    fn labels(&self) -> (Vec<String>, Vec<Vec<usize>>) {
        let mut labels = Vec::new();
        let mut places = HashMap::new();
        let mut of_curves = Vec::new();
        for panel in &self.list {
            let firsts: HashSet<_> = panel.curves.iter().map(|(key, _)| key.first()).collect();
            let parts = if firsts.len() == panel.curves.len() { 1 } else { usize::MAX };
            let mut place_of = |(key, _): &(Vec<String>, Curve)| {
                let label =
                    if key.is_empty() { "intensity".to_owned() } else { key[..parts.min(key.len())].join(", ") };
                *places.entry(label).or_insert_with_key(|label| {
                    labels.push(label.clone());
                    labels.len() - 1
                })
            };
            of_curves.push(panel.curves.iter().map(&mut place_of).collect());
        }
        (labels, of_curves)
    }

    pub fn svg(mut self, statement: &StatementContext) -> Drawn<String> {
        let targets = self.places.len();
        if targets > self.list.len() {
            statement.warn(format!("the plot shows {} of the {targets} targets", self.list.len()));
        }
        self.list.sort_by(|a, b| a.place.unwrap_or(0.0).total_cmp(&b.place.unwrap_or(0.0)));
        for (_, curve) in self.list.iter_mut().flat_map(|panel| &mut panel.curves) {
            curve.retain(|point| point.0.is_finite() && point.1.is_finite());
            curve.sort_by(|a, b| a.0.total_cmp(&b.0));
        }
        let (labels, colours) = self.labels();
        let legend = Legend::new(labels.iter().map(String::as_str));
        grid::svg(self.list.len(), SMALL_PANEL, &legend, |place, area| self.list[place].draw(area, &colours[place]))
    }
}

impl Panel {
    fn curve(&mut self, key: Vec<String>) -> &mut Curve {
        let at = *self.places.entry(key).or_insert_with_key(|key| {
            self.curves.push((key.clone(), Curve::default()));
            self.curves.len() - 1
        });
        &mut self.curves[at].1
    }

    fn draw(&self, area: &Area, colours: &[usize]) -> Drawn {
        let width = area.dim_in_pixel().0;
        let (above, below) = area.split_vertically(18);
        above.draw_text(&grid::title(&self.name, self.mz, width), &TextStyle::from((FONT, 15)), (40, 6))?;

        let times = span(self.curves.iter().flat_map(|(_, curve)| curve).map(|point| point.0));
        let lines: Vec<Curve> =
            self.curves.iter().map(|(_, curve)| thin(curve, &times, 2.0 * f64::from(width))).collect();
        let y = heights(lines.iter().flatten().map(|point| point.1), 0.05);
        let mut chart = Axes { x: times, y, x_label: "", y_label: "", is_small: true }.draw(&below)?;
        for (points, &at) in lines.into_iter().zip(colours) {
            draw_points(&mut chart, points, colour(at), false)?;
        }
        Ok(())
    }
}
