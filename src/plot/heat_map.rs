//! Ion images and maps of time by m/z: a panel for each series, and one colour bar for all.

use std::ops::Range;

use plotters::prelude::*;
use plotters::style::colors::colormaps::ViridisRGB;

use super::canvas::{Area, Axes, Chart, Drawn, FONT, ends, page, printable, tick};
use super::rows::{PlottedRows, Series};
use crate::base::statement::StatementContext;

const MOST_PANELS: usize = 12;
/// The largest map, in pixels, and the room around it for the title and the axes.
const MAP: (f64, f64) = (700.0, 440.0);
const AROUND: (u32, u32) = (100, 94);
const BAR_WIDTH: u32 = 120;
const LEVELS: usize = 64;
/// The powers of ten that a logarithmic scale spans at most.
const DECADES: f64 = 4.0;

/// Equal bins along one axis.
#[derive(Clone, Copy)]
struct Bins {
    start: f64,
    width: f64,
    count: usize,
}

impl Bins {
    /// One for each step of evenly spaced values, or else as many as are never left empty between two neighbours.
    fn new(mut values: Vec<f64>, most: usize) -> Self {
        values.sort_by(f64::total_cmp);
        values.dedup();
        let (low, high) = ends(values.iter().copied()).unwrap_or_default();
        let mut gaps: Vec<f64> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
        gaps.sort_by(f64::total_cmp);
        let least = gaps.first().copied().unwrap_or(1.0);
        let is_even = gaps.iter().all(|gap| (gap / least - (gap / least).round()).abs() < 1e-3);
        let step = if is_even { least } else { gaps[gaps.len() * 19 / 20] };
        let steps_in_bin = (((high - low) / step + 1.0) / most as f64).ceil().max(1.0);
        let bins = Self { start: low - step / 2.0, width: step * steps_in_bin, count: most };
        Self { count: bins.of(high) + 1, ..bins }
    }

    fn of(self, value: f64) -> usize {
        (((value - self.start) / self.width) as usize).min(self.count - 1)
    }

    fn edge(self, bin: usize) -> f64 {
        self.start + bin as f64 * self.width
    }

    fn range(self) -> Range<f64> {
        self.start..self.edge(self.count)
    }
}

/// From values to colours.
struct Scale {
    range: Range<f64>,
    is_logarithmic: bool,
}

impl Scale {
    /// A map's values span decades, so it takes their logarithms. An image is read by its proportions.
    fn new(values: impl Iterator<Item = f64> + Clone, is_image: bool) -> Self {
        let (low, high) = ends(values.clone().chain([0.0])).unwrap_or_default();
        match ends(values.filter(|&value| value > 0.0)) {
            Some((least, _)) if !is_image && low >= 0.0 && high > 100.0 * least => {
                Self { range: least.log10().max(high.log10() - DECADES)..high.log10(), is_logarithmic: true }
            }
            _ => Self { range: low..if high > low { high } else { 1.0 }, is_logarithmic: false },
        }
    }

    fn level(&self, value: f64) -> usize {
        let value = if self.is_logarithmic { value.log10() } else { value };
        (((value - self.range.start) / (self.range.end - self.range.start) * LEVELS as f64) as usize).min(LEVELS - 1)
    }

    fn draw(&self, area: &Area, label: &str) -> Drawn {
        let mut bar = ChartBuilder::on(area)
            .margin_top(34)
            .margin_bottom(60)
            .margin_right(10)
            .right_y_label_area_size(86)
            .build_cartesian_2d(0.0..1.0, self.range.clone())?;
        let whole_decade = |at: &f64| if at.fract() == 0.0 { tick(10_f64.powf(*at)) } else { String::new() };
        let plain = |at: &f64| tick(*at);
        bar.configure_mesh()
            .disable_mesh()
            .disable_x_axis()
            .y_labels(6)
            .y_label_formatter(if self.is_logarithmic { &whole_decade } else { &plain })
            .y_desc(printable(label, 50))
            .label_style((FONT, 15))
            .axis_desc_style((FONT, 17))
            .draw()?;
        let edge = |level: usize| self.range.start + (self.range.end - self.range.start) * level as f64 / LEVELS as f64;
        let band = |level: usize| Rectangle::new([(0.0, edge(level)), (1.0, edge(level + 1))], fill(level));
        bar.draw_series((0..LEVELS).map(band))?;
        Ok(())
    }
}

fn fill(level: usize) -> ShapeStyle {
    ViridisRGB::get_color(level as f64 / (LEVELS - 1) as f64).filled()
}

/// `columns` are those of x, y and the value.
pub fn svg(rows: &PlottedRows, columns: [usize; 3], is_image: bool, statement: &StatementContext) -> Drawn<String> {
    let mut series = rows.series(columns, None)?;
    if series.len() > MOST_PANELS {
        statement.warn(format!("the plot shows {MOST_PANELS} of the {} maps", series.len()));
        series.truncate(MOST_PANELS);
    }
    if series.is_empty() {
        series.push(Series { label: "no rows".to_owned(), rows: Vec::new() });
    }
    let all = || series.iter().flat_map(|series| &series.rows);
    let scale = Scale::new(all().map(|row| row[2]), is_image);
    let shrink = if series.len() > 1 { 0.6 } else { 1.0 };
    let mut size = (MAP.0 * shrink, MAP.1 * shrink);
    let pixels_in_bin = if is_image { 1.0 } else { 2.0 };
    let x = Bins::new(all().map(|row| row[0]).collect(), (size.0 / pixels_in_bin) as usize);
    let y = Bins::new(all().map(|row| row[1]).collect(), (size.1 / pixels_in_bin) as usize);
    let mut y_range = y.range();
    if is_image {
        // Square pixels, with the first row on top.
        let extent = (x.width * x.count as f64, y.width * y.count as f64);
        let zoom = (size.0 / extent.0).min(size.1 / extent.1);
        size = ((extent.0 * zoom).max(120.0), (extent.1 * zoom).max(120.0));
        y_range = y_range.end..y_range.start;
    }
    let [x_label, y_label, value_label] = columns.map(|column| rows.axis_label(column));
    let axes = Axes { x: x.range(), y: y_range, x_label, y_label, is_small: false };
    let panel = (size.0 as u32 + AROUND.0, size.1 as u32 + AROUND.1);
    let across = series.len().min(if series.len() <= 4 { 2 } else { 3 });
    let down = series.len().div_ceil(across);
    page((panel.0 * across as u32 + BAR_WIDTH, panel.1 * down as u32), |page| {
        let (main, beside) = page.split_horizontally(panel.0 * across as u32);
        for (series, area) in series.iter().zip(main.split_evenly((down, across))) {
            let (above, below) = area.split_vertically(20);
            above.draw_text(&printable(&series.label, panel.0 as usize / 9), &TextStyle::from((FONT, 15)), (84, 12))?;
            draw_cells(&mut axes.draw(&below)?, &series.rows, [x, y], &scale, is_image)?;
        }
        scale.draw(&beside.split_vertically(panel.1).0, value_label)
    })
    .map(|svg| svg.replacen("<svg ", "<svg shape-rendering=\"crispEdges\" ", 1))
}

/// A cell shows its highest value, so that no peak is lost. Where nothing was measured, an image is left white.
fn draw_cells(chart: &mut Chart, rows: &[[f64; 3]], [x, y]: [Bins; 2], scale: &Scale, is_image: bool) -> Drawn {
    let background = (!is_image).then_some(0);
    let mut levels = vec![background; x.count * y.count];
    for row in rows {
        let cell = &mut levels[y.of(row[1]) * x.count + x.of(row[0])];
        *cell = (*cell).max(Some(scale.level(row[2])));
    }
    let mut cells = Vec::new();
    let corners = |across: Range<usize>, down: Range<usize>| {
        [(x.edge(across.start), y.edge(down.start)), (x.edge(across.end), y.edge(down.end))]
    };
    cells.extend(background.map(|level| Rectangle::new(corners(0..x.count, 0..y.count), fill(level))));
    for (row, levels) in levels.chunks(x.count).enumerate() {
        let mut start = 0;
        for equal in levels.chunk_by(|a, b| a == b) {
            if let Some(level) = equal[0].filter(|&level| Some(level) != background) {
                cells.push(Rectangle::new(corners(start..start + equal.len(), row..row + 1), fill(level)));
            }
            start += equal.len();
        }
    }
    chart.draw_series(cells)?;
    Ok(())
}
