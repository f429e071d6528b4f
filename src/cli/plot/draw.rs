//! Draws series as SVG: lines or sticks, labelled axes, and a legend beside them.

use std::error::Error;

use plotters::prelude::*;

/// One line of a plot.
pub struct Series {
    pub label: String,
    /// In the order of x.
    pub points: Vec<(f64, f64)>,
    pub as_sticks: bool,
}

use crate::error::Result;

const SIZE: (u32, u32) = (960, 440);
const LEGEND_ROWS: usize = 20;
/// Each series is thinned to this many columns, about two for each pixel.
const COLUMNS: f64 = 1600.0;
/// The Okabe-Ito colours without their yellow, then three more.
const COLOURS: [u32; 10] =
    [0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x000000, 0x882255, 0x999933, 0x777777];

/// Of the points in each column keeps the first, the lowest, the highest and the last, so that
/// every apex stays where it is.
fn thin(points: &[(f64, f64)], low: f64, high: f64) -> Vec<(f64, f64)> {
    let column = |x: f64| ((x - low) / (high - low) * COLUMNS) as i64;
    let mut kept = Vec::new();
    for part in points.chunk_by(|a, b| column(a.0) == column(b.0)) {
        let by_height = |&a: &usize, &b: &usize| part[a].1.total_cmp(&part[b].1);
        let mut places: Vec<usize> =
            [Some(0), (0..part.len()).min_by(by_height), (0..part.len()).max_by(by_height), Some(part.len() - 1)]
                .into_iter()
                .flatten()
                .collect();
        places.sort_unstable();
        places.dedup();
        kept.extend(places.into_iter().map(|at| part[at]));
    }
    kept
}

/// Text that XML can hold, cut to `most` characters. The backend escapes the rest.
fn printable(text: &str, most: usize) -> String {
    let clean = text.chars().map(|c| if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') { ' ' } else { c });
    clean.take(most).chain((text.chars().count() > most).then_some('…')).collect()
}

fn tick(value: f64) -> String {
    let rounded: f64 = format!("{value:.9e}").parse().unwrap_or(value);
    if rounded != 0.0 && !(1e-3..1e5).contains(&rounded.abs()) {
        format!("{rounded:e}")
    } else {
        format!("{}", rounded + 0.0)
    }
}

pub fn svg(series: &[Series], x_label: &str, y_label: &str) -> Result<String, Box<dyn Error>> {
    let points = || series.iter().flat_map(|series| &series.points);
    let (low, high) =
        points().map(|point| (point.0, point.0)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0.0, 1.0));
    let margin = if high - low > 1e-9 * high.abs() { (high - low) * 0.01 } else { (high.abs() * 1e-3).max(0.5) };
    let low = low - margin;
    let high = high + margin;
    let (bottom, top) =
        points().fold((0.0_f64, 0.0_f64), |(bottom, top), point| (bottom.min(point.1), top.max(point.1)));
    if !(high - low).is_finite() || !((top - bottom) * 2.0).is_finite() {
        return Err("its values are too large".into());
    }
    let labels: Vec<String> = series.iter().take(LEGEND_ROWS).map(|series| printable(&series.label, 60)).collect();
    let legend_width = 50 + 7 * labels.iter().map(|label| label.chars().count()).max().unwrap_or(0).max(12) as u32;
    let mut svg = String::new();
    {
        let page = SVGBackend::with_string(&mut svg, (SIZE.0 - 160 + legend_width, SIZE.1)).into_drawing_area();
        page.fill(&WHITE)?;
        let (main, legend) = page.split_horizontally(SIZE.0 - 160);
        let heights = bottom..if top - bottom > 1e-300 { top + (top - bottom) * 0.05 } else { 1.0 };
        let mut chart = ChartBuilder::on(&main)
            .margin(14)
            .x_label_area_size(46)
            .y_label_area_size(70)
            .build_cartesian_2d(low..high, heights)?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(RGBColor(232, 232, 232))
            .x_desc(printable(x_label, 80))
            .y_desc(printable(y_label, 50))
            .x_label_formatter(&|x| tick(*x))
            .y_label_formatter(&|y| tick(*y))
            .label_style(("sans-serif", 15))
            .axis_desc_style(("sans-serif", 17))
            .draw()?;
        let text = TextStyle::from(("sans-serif", 15));
        for (at, series) in series.iter().enumerate() {
            let [_, red, green, blue] = COLOURS[at % COLOURS.len()].to_be_bytes();
            let colour = RGBColor(red, green, blue);
            let points = thin(&series.points, low, high);
            if series.as_sticks || points.len() == 1 {
                chart.draw_series(points.iter().map(|&(x, y)| PathElement::new([(x, 0.0), (x, y)], colour)))?;
            } else {
                chart.draw_series(LineSeries::new(points, colour))?;
            }
            if let Some(label) = labels.get(at) {
                let y = 24 + 19 * at as i32;
                legend.draw(&PathElement::new([(4, y), (26, y)], colour.stroke_width(3)))?;
                legend.draw_text(label, &text, (32, y - 6))?;
            }
        }
        match series.len().saturating_sub(LEGEND_ROWS) {
            _ if series.is_empty() => legend.draw_text("no rows", &text, (4, 18))?,
            0 => {}
            more => legend.draw_text(&format!("and {more} more"), &text, (32, 18 + 19 * LEGEND_ROWS as i32))?,
        }
        page.present()?;
    }
    Ok(svg)
}
