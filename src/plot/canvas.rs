//! What all plots share: the page, axes, colours and legends.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

pub type Drawn<T = ()> = Result<T, Box<dyn std::error::Error>>;
pub type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;
pub type Point = (f64, f64);

pub const FONT: &str = "sans-serif";
pub const LEGEND_ROWS: usize = 20;
/// The Okabe-Ito colours without their yellow, then three more.
pub const COLOURS: [u32; 10] =
    [0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x000000, 0x882255, 0x999933, 0x777777];

pub fn colour(series: usize) -> RGBColor {
    let [_, red, green, blue] = COLOURS[series % COLOURS.len()].to_be_bytes();
    RGBColor(red, green, blue)
}

/// A white page of `size` pixels with what `draw` puts on it.
pub fn page(size: (u32, u32), draw: impl FnOnce(&Area) -> Drawn) -> Drawn<String> {
    let mut svg = String::new();
    {
        let page = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        page.fill(&WHITE)?;
        draw(&page)?;
        page.present()?;
    }
    Ok(svg)
}

/// Text that XML can hold, cut to `most` characters. The backend escapes the rest.
pub fn printable(text: &str, most: usize) -> String {
    let clean = text.chars().map(|c| if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') { ' ' } else { c });
    clean.take(most).chain((text.chars().count() > most).then_some('…')).collect()
}

pub fn tick(value: f64) -> String {
    let rounded: f64 = format!("{value:.9e}").parse().unwrap_or(value);
    if rounded != 0.0 && !(1e-3..1e5).contains(&rounded.abs()) {
        format!("{rounded:e}")
    } else {
        format!("{}", rounded + 0.0)
    }
}

/// The least and the greatest of `values`.
pub fn ends(values: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

/// An x axis that holds `values`.
pub fn span(values: impl Iterator<Item = f64>) -> Range<f64> {
    let (low, high) = ends(values).unwrap_or((0.0, 1.0));
    let margin = if high - low > 1e-9 * high.abs() { (high - low) * 0.01 } else { (high.abs() * 1e-3).max(0.5) };
    low - margin..high + margin
}

/// A y axis that holds zero and `values`, with a share of `headroom` above.
pub fn heights(values: impl Iterator<Item = f64>, headroom: f64) -> Range<f64> {
    let (bottom, top) = ends(values.chain([0.0])).unwrap_or_default();
    bottom..if top - bottom > 1e-300 { top + (top - bottom) * headroom } else { 1.0 }
}

/// How a chart's axes look.
pub struct Axes<'a> {
    pub x: Range<f64>,
    pub y: Range<f64>,
    pub x_label: &'a str,
    pub y_label: &'a str,
    /// For one of many panels.
    pub is_small: bool,
}

impl Axes<'_> {
    pub fn draw<'a, 'b>(&self, area: &'a Area<'b>) -> Drawn<Chart<'a, 'b>> {
        if !((self.x.end - self.x.start).abs() + (self.y.end - self.y.start).abs() * 2.0).is_finite() {
            return Err("its values are too large".into());
        }
        let (margin, below, left, ticks, size) = if self.is_small { (8, 22, 50, 5, 14) } else { (14, 46, 70, 11, 15) };
        let mut chart = ChartBuilder::on(area)
            .margin(margin)
            .margin_right(16)
            .x_label_area_size(below)
            .y_label_area_size(left)
            .build_cartesian_2d(self.x.clone(), self.y.clone())?;
        chart
            .configure_mesh()
            .x_labels(ticks)
            .y_labels(ticks)
            .max_light_lines(0)
            .bold_line_style(RGBColor(232, 232, 232))
            .x_desc(printable(self.x_label, 80))
            .y_desc(printable(self.y_label, 50))
            .x_label_formatter(&|x| tick(*x))
            .y_label_formatter(&|y| tick(*y))
            .label_style((FONT, size))
            .axis_desc_style((FONT, 17))
            .draw()?;
        Ok(chart)
    }
}

/// The labels of some series in their colours, and any notes on what else is drawn.
pub struct Legend {
    labels: Vec<(String, RGBColor)>,
    /// How many series have no label.
    more: usize,
    notes: Vec<&'static str>,
}

impl Legend {
    /// Of the first series, which have the usual colours.
    pub fn new<'a>(labels: impl ExactSizeIterator<Item = &'a str>) -> Self {
        let more = labels.len().saturating_sub(LEGEND_ROWS);
        Self::coloured(labels.take(LEGEND_ROWS).zip((0..).map(colour)), more, Vec::new())
    }

    pub fn coloured<'a>(
        labels: impl Iterator<Item = (&'a str, RGBColor)>,
        more: usize,
        notes: Vec<&'static str>,
    ) -> Self {
        Self { labels: labels.map(|(label, colour)| (printable(label, 60), colour)).collect(), more, notes }
    }

    pub fn size(&self) -> (u32, u32) {
        let lengths = self.labels.iter().map(|(label, _)| label.chars().count());
        let longest = lengths.chain(self.notes.iter().map(|note| note.len().saturating_sub(6))).fold(12, usize::max);
        (50 + 7 * longest as u32, 50 + 19 * (self.labels.len() + self.notes.len()) as u32)
    }

    pub fn draw(&self, area: &Area) -> Drawn {
        let text = TextStyle::from((FONT, 15));
        let y = |row: usize| 18 + 19 * row as i32;
        for (row, (label, colour)) in self.labels.iter().enumerate() {
            area.draw(&PathElement::new([(4, y(row) + 6), (26, y(row) + 6)], colour.stroke_width(3)))?;
            area.draw_text(label, &text, (32, y(row)))?;
        }
        match self.more {
            _ if self.labels.is_empty() => area.draw_text("no rows", &text, (4, y(0)))?,
            0 => {}
            more => area.draw_text(&format!("and {more} more"), &text, (32, y(self.labels.len())))?,
        }
        for (note, row) in self.notes.iter().zip(self.labels.len() + 1..) {
            area.draw_text(note, &TextStyle::from((FONT, 13)), (4, y(row)))?;
        }
        Ok(())
    }
}

/// A line through `points`, or a stick for each.
pub fn draw_points(chart: &mut Chart, points: Vec<Point>, colour: RGBColor, as_sticks: bool) -> Drawn {
    if as_sticks || points.len() == 1 {
        chart.draw_series(points.iter().map(|&(x, y)| PathElement::new([(x, 0.0), (x, y)], colour)))?;
    } else {
        chart.draw_series(LineSeries::new(points, colour))?;
    }
    Ok(())
}
