//! Traces of targets: a panel for each target, with the runs overlaid and any peak bounds shaded.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use datafusion::arrow::array::{Array, AsArray, RecordBatch};
use datafusion::arrow::datatypes::Schema;
use datafusion::arrow::util::display::array_value_to_string;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::canvas::{
    Area, Axes, Drawn, FONT, Legend, Point, colour, draw_points, ends, heights, page, printable, span, thin,
};
use super::rows::is_text;
use crate::archive::floats;
use crate::base::error::Result;
use crate::base::statement::StatementContext;
use crate::question::trace::TraceColumn::{EndTime, StartTime, Target, TraceIntensities, TraceTimes};

pub(crate) const MOST_PANELS: usize = 200;
const SMALL_PANEL: (u32, u32) = (300, 200);
/// The size of a panel that is alone.
const LONE_PANEL: (u32, u32) = (800, 400);
/// The width of the margins that name the axes.
const MARGIN: u32 = 26;

/// One target in one run and channel.
#[derive(Default)]
struct Curve {
    points: Vec<Point>,
    /// The start and the end of its peak.
    bounds: Option<(f64, f64)>,
}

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
    /// Targets whose traces did not come along.
    passed_over: HashSet<i64>,
    points: usize,
}

impl Panels {
    /// Whether a result has the traces of named targets: as rows, or as the lists of `quantify`.
    pub fn suit(schema: &Schema) -> bool {
        let ty = |name: &str| schema.field_with_name(name).ok().map(|field| field.data_type());
        let has_rows = ["time", "intensity"].iter().all(|name| ty(name).is_some_and(|ty| ty.is_numeric()));
        ty("name").is_some_and(is_text) && (has_rows || Self::has_lists(schema))
    }

    fn has_lists(schema: &Schema) -> bool {
        [TraceTimes, TraceIntensities, StartTime, EndTime].iter().all(|column| schema.index_of(column.name()).is_ok())
    }

    /// Returns how many points it holds now.
    pub fn add(&mut self, batch: &RecordBatch) -> Result<usize> {
        let number = |name: &str| {
            batch.column_by_name(name).filter(|column| column.data_type().is_numeric()).map(floats).transpose()
        };
        let has_lists = Self::has_lists(batch.schema_ref());
        let pair = if has_lists { ["start_time", "end_time"] } else { ["time", "intensity"] };
        let numbers = [number("mz")?, number(Target.name())?, number(pair[0])?, number(pair[1])?];
        let fields = batch.schema_ref().fields().iter().zip(batch.columns());
        let keys: Vec<_> = fields.filter(|(field, _)| is_text(field.data_type()) && field.name() != "name").collect();
        for row in 0..batch.num_rows() {
            let [mz, place, first, second] = numbers
                .each_ref()
                .map(|column| column.as_ref().filter(|column| column.is_valid(row)).map(|column| column.value(row)));
            let Some(panel) = self.panel(array_value_to_string(&batch["name"], row)?, mz, place) else { continue };
            let key = keys.iter().map(|(_, column)| array_value_to_string(column, row)).collect::<Result<_, _>>()?;
            let curve = panel.curve(key);
            let before = curve.points.len();
            if has_lists {
                curve.bounds = first.zip(second);
                let list =
                    |name: &str| batch[name].as_list_opt::<i32>().map(|lists| floats(&lists.value(row))).transpose();
                if let (Some(times), Some(intensities)) = (list(TraceTimes.name())?, list(TraceIntensities.name())?) {
                    curve.points.extend(times.values().iter().copied().zip(intensities.values().iter().copied()));
                }
            } else {
                curve.points.extend(first.zip(second));
            }
            self.points += curve.points.len() - before;
        }
        Ok(self.points)
    }

    pub fn pass_over(&mut self, target: i64) {
        self.passed_over.insert(target);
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
        let targets = self.places.len() + self.passed_over.len();
        if targets > self.list.len() {
            statement.warn(format!("the plot shows {} of the {targets} targets", self.list.len()));
        }
        self.list.sort_by(|a, b| a.place.unwrap_or(0.0).total_cmp(&b.place.unwrap_or(0.0)));
        for (_, curve) in self.list.iter_mut().flat_map(|panel| &mut panel.curves) {
            curve.points.retain(|point| point.0.is_finite() && point.1.is_finite());
            curve.points.sort_by(|a, b| a.0.total_cmp(&b.0));
        }
        let (labels, colours) = self.labels();
        let legend = Legend::new(labels.iter().map(String::as_str));
        let count = self.list.len().max(1) as u32;
        let columns = if count <= 4 { count.min(2) } else { count.div_ceil(2).min(4) };
        let rows = count.div_ceil(columns);
        let panel = match columns {
            1 => LONE_PANEL,
            2 => (LONE_PANEL.0 / 2, SMALL_PANEL.1),
            _ => SMALL_PANEL,
        };
        let grid = (columns * panel.0, rows * panel.1);
        page((MARGIN + grid.0 + legend.size().0, (grid.1 + MARGIN).max(legend.size().1)), |page| {
            let (main, beside) = page.split_horizontally(MARGIN + grid.0);
            let areas = main.clone().shrink((MARGIN, 0), grid).split_evenly((rows as usize, columns as usize));
            for ((panel, colours), area) in self.list.iter().zip(&colours).zip(&areas) {
                panel.draw(area, colours)?;
            }
            let centred = TextStyle::from((FONT, 17)).pos(Pos::new(HPos::Center, VPos::Center));
            main.draw_text("Time (min)", &centred, ((MARGIN + grid.0 / 2) as i32, (grid.1 + MARGIN / 2) as i32))?;
            let upright = centred.transform(FontTransform::Rotate270);
            main.draw_text("Intensity (a.u.)", &upright, (MARGIN as i32 / 2, grid.1 as i32 / 2))?;
            legend.draw(&beside)
        })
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

    /// The peaks and as much again to either side, or else the whole traces.
    fn times(&self) -> Range<f64> {
        let curves = || self.curves.iter().map(|(_, curve)| curve);
        let whole = span(curves().flat_map(|curve| &curve.points).map(|point| point.0));
        let peaks = || curves().filter_map(|curve| curve.bounds);
        let widest = peaks().map(|(start, end)| end - start).fold(0.0, f64::max);
        match ends(peaks().flat_map(|(start, end)| [start, end])) {
            Some((start, end)) if widest > 0.0 => whole.start.max(start - widest)..whole.end.min(end + widest),
            _ => whole,
        }
    }

    fn draw(&self, area: &Area, colours: &[usize]) -> Drawn {
        let width = area.dim_in_pixel().0;
        let mz =
            self.mz.filter(|mz| mz.to_string() != self.name).map(|mz| format!("  m/z {mz:.4}")).unwrap_or_default();
        let title = printable(&self.name, (width as usize / 8).saturating_sub(mz.len()).max(8)) + &mz;
        let (above, below) = area.split_vertically(18);
        above.draw_text(&title, &TextStyle::from((FONT, 15)), (40, 6))?;

        let times = self.times();
        let shown = |curve: &Curve, times: &Range<f64>| {
            let first = curve.points.partition_point(|point| point.0 < times.start);
            let end = curve.points.partition_point(|point| point.0 <= times.end);
            thin(&curve.points[first..end.max(first)], times, 2.0 * f64::from(width))
        };
        let lines: Vec<Vec<Point>> = self.curves.iter().map(|(_, curve)| shown(curve, &times)).collect();
        let y = heights(lines.iter().flatten().map(|point| point.1), 0.05);
        let mut chart = Axes { x: times, y, x_label: "", y_label: "", is_small: true }.draw(&below)?;
        for ((_, curve), &at) in self.curves.iter().zip(colours) {
            if let Some((start, end)) = curve.bounds.filter(|(start, end)| start < end) {
                let outline = [&[(start, 0.0)][..], &shown(curve, &(start..end)), &[(end, 0.0)]].concat();
                chart.draw_series([Polygon::new(outline, colour(at).mix(0.2))])?;
                // A tail is too low for its shading to show where it ends.
                let mark = |time: f64| {
                    EmptyElement::at((time, 0.0)) + PathElement::new([(0, 0), (0, -9)], colour(at).stroke_width(2))
                };
                chart.draw_series([mark(start), mark(end)])?;
            }
        }
        for (points, &at) in lines.into_iter().zip(colours) {
            draw_points(&mut chart, points, colour(at), false)?;
        }
        Ok(())
    }
}
