//! A spectrum's column of labels, such as the ions of a peptide, written above their peaks.

use std::collections::BTreeMap;

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::canvas::{Chart, Drawn, FONT, Point, colour, draw_points, ends, printable};
use super::rows::{PlottedRows, is_text};

const NAMES: [&str; 4] = ["label", "ion", "annotation", "fragment"];
/// Points with one label that lie within so many thomson are one peak.
const PEAK_WIDTH: f64 = 0.5;
/// In pixels.
const LINE_HEIGHT: i32 = 13;
const LETTER_WIDTH: i32 = 7;
/// A label is raised by up to so many lines to clear those of higher peaks, and else left out.
const MOST_RAISED: i32 = 3;

pub struct PeakLabels {
    pub column: usize,
    /// The highest peak first.
    labels: Vec<(String, Point)>,
}

impl PeakLabels {
    /// Of the first text column whose values name single peaks, and not whole series.
    pub fn among(rows: &PlottedRows, axes: [usize; 2]) -> Drawn<Option<Self>> {
        let is_wide = ends(rows.sample(axes[0])).is_some_and(|(low, high)| high - low > 2.0 * PEAK_WIDTH);
        for column in rows.of_type(is_text).into_iter().filter(|&at| rows.name(at) != "run") {
            let texts = rows.texts_at(column, axes)?;
            let has_name = NAMES.contains(&rows.name(column));
            let has_gaps = texts.len() < rows.count;
            let mut by_text: BTreeMap<String, Vec<Point>> = BTreeMap::new();
            texts.into_iter().for_each(|(text, point)| by_text.entry(text).or_default().push(point));
            by_text.values_mut().for_each(|points| points.sort_by(|a, b| a.0.total_cmp(&b.0)));
            let is_narrow = |points: &Vec<Point>| points[points.len() - 1].0 - points[0].0 <= PEAK_WIDTH;
            let names_peaks = !by_text.is_empty() && is_wide && by_text.values().all(is_narrow);
            if names_peaks || (has_name && has_gaps) {
                return Ok(Some(Self { column, labels: at_apexes(&by_text) }));
            }
        }
        Ok(None)
    }

    /// With `marks_peaks`, each labelled peak is drawn anew in the colour of its label.
    pub fn draw(&self, chart: &mut Chart, marks_peaks: bool) -> Drawn {
        let mut written: Vec<(i32, i32, i32)> = Vec::new();
        for (text, top) in &self.labels {
            let colour = if marks_peaks { colour_of(text) } else { BLACK };
            if marks_peaks {
                draw_points(chart, vec![*top], colour, true)?;
            }
            let text = printable(text, 24);
            let (x, y) = chart.backend_coord(top);
            let reach = LETTER_WIDTH * text.chars().count() as i32 / 2 + 1;
            let is_clear = |rise: &i32| {
                written
                    .iter()
                    .all(|other| (other.0 - x).abs() >= other.2 + reach || (other.1 - y + rise).abs() >= LINE_HEIGHT)
            };
            let Some(rise) = (0..=MOST_RAISED).map(|lines| lines * LINE_HEIGHT).find(is_clear) else { continue };
            written.push((x, y - rise, reach));
            let style = TextStyle::from((FONT, 14)).color(&colour).pos(Pos::new(HPos::Center, VPos::Bottom));
            chart.draw_series([EmptyElement::at(*top) + Text::new(text, (0, -2 - rise), style)])?;
        }
        Ok(())
    }
}

/// One label for each peak of each text, whose points ascend.
fn at_apexes(by_text: &BTreeMap<String, Vec<Point>>) -> Vec<(String, Point)> {
    let mut labels = Vec::new();
    for (text, points) in by_text {
        let peaks = points.chunk_by(|a, b| b.0 - a.0 <= PEAK_WIDTH);
        let apexes = peaks.filter_map(|peak| peak.iter().max_by(|a, b| a.1.total_cmp(&b.1)));
        labels.extend(apexes.map(|&apex| (text.clone(), apex)));
    }
    labels.sort_by(|a, b| b.1.1.total_cmp(&a.1.1));
    labels
}

/// Ions of the N terminus are blue and those of the C terminus red, as is the custom.
fn colour_of(label: &str) -> RGBColor {
    match label.as_bytes() {
        [b'a' | b'b' | b'c', b'0'..=b'9', ..] => colour(0),
        [b'x' | b'y' | b'z', b'0'..=b'9', ..] => colour(1),
        _ => colour(2),
    }
}
