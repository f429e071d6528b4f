//! Chromatograms and spectra: series over one pair of axes, with a legend beside them.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::canvas::{Axes, Chart, Drawn, FONT, Legend, Point, colour, draw_points, heights, page, span};
use super::labels::PeakLabels;
use super::rows::PlottedRows;
use crate::method::thin::thin;

const SIZE: (u32, u32) = (800, 440);
/// Each series is thinned to this many columns, about two for each pixel.
const COLUMNS: f64 = 1600.0;
const MOST_PEAK_LABELS: usize = 10;
/// The room that the label of a peak takes, in pixels.
const LABEL_SIZE: (i32, i32) = (62, 14);

pub fn svg(mut rows: PlottedRows, x: usize, y: usize) -> Drawn<String> {
    let is_spectrum = rows.name(x) == "mz";
    let peak_labels = if is_spectrum { PeakLabels::among(&rows, [x, y])? } else { None };
    rows.peak_labels = peak_labels.as_ref().map(|labels| labels.column);
    let number_key = rows.named(if rows.name(x) == "time" { "chromatogram_index" } else { "spectrum_index" });
    let number_key =
        number_key.filter(|at| ![x, y].contains(at) && matches!(rows.name(x), "time" | "mz" | "wavelength"));
    let series = rows.series([x, y], number_key)?;
    let labels = series.iter().map(|series| if series.label.is_empty() { rows.name(y) } else { &series.label });
    let all = || series.iter().flat_map(|series| &series.rows);
    let mut x_range = span(all().map(|row| row[0]));
    if is_spectrum {
        // Room for the labels of the first and the last peak.
        let margin = (x_range.end - x_range.start) * 0.04;
        x_range = x_range.start - margin..x_range.end + margin;
    }
    let headroom = match peak_labels {
        Some(_) => 0.16,
        None if is_spectrum => 0.08,
        None => 0.05,
    };
    // The labels have the colours then.
    let is_grey = peak_labels.is_some() && series.len() == 1;
    let colour = |at: usize| if is_grey { RGBColor(150, 150, 150) } else { colour(at) };
    let legend = if is_grey { Legend::coloured(labels.zip([colour(0)]), 0, Vec::new()) } else { Legend::new(labels) };
    let axes = Axes {
        x: x_range,
        y: heights(all().map(|row| row[1]), headroom),
        x_label: rows.axis_label(x),
        y_label: rows.axis_label(y),
        is_small: false,
    };
    let is_centroid = rows.first_flag("is_centroid");
    page((SIZE.0 + legend.size().0, SIZE.1), |page| {
        let (main, beside) = page.split_horizontally(SIZE.0);
        let mut chart = axes.draw(&main)?;
        let mut tops = Vec::new();
        for (at, series) in series.iter().enumerate() {
            let mut points: Vec<Point> = series.rows.iter().map(|&[x, y]| (x, y)).collect();
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            // A peak has a row for each of its labels.
            points.dedup_by(|a, b| peak_labels.is_some() && a == b);
            let as_sticks = is_spectrum && is_centroid.unwrap_or_else(|| !is_evenly_sampled(&points));
            let points = thin(&points, &axes.x, COLUMNS);
            if is_spectrum {
                tops.extend(peak_tops(&points, as_sticks));
            }
            draw_points(&mut chart, points, colour(at), as_sticks)?;
        }
        match &peak_labels {
            Some(labels) => labels.draw(&mut chart, is_grey)?,
            None => label_peaks(&mut chart, tops)?,
        }
        legend.draw(&beside)
    })
}

/// In a profile spectrum most gaps are like the next one; between centroids they are not.
fn is_evenly_sampled(points: &[Point]) -> bool {
    let even = points
        .windows(3)
        .filter(|three| (0.9..1.1).contains(&((three[2].0 - three[1].0) / (three[1].0 - three[0].0))))
        .count();
    let is_whole = points.iter().all(|point| (point.0 - point.0.round()).abs() < 0.3)
        && points.windows(2).all(|two| two[1].0 - two[0].0 > 0.5);
    points.len() >= 5 && 2 * even >= points.len() - 2 && !is_whole
}

fn peak_tops(points: &[Point], as_sticks: bool) -> impl Iterator<Item = Point> {
    let is_top = move |&at: &usize| {
        let near = &points[at.saturating_sub(1)..points.len().min(at + 2)];
        points[at].1 > 0.0 && (as_sticks || near.iter().all(|other| other.1 <= points[at].1))
    };
    (0..points.len()).filter(is_top).map(|at| points[at])
}

/// Writes the m/z above the highest peaks, but for those whose label would run into a higher one.
fn label_peaks(chart: &mut Chart, mut tops: Vec<Point>) -> Drawn {
    tops.sort_by(|a, b| b.1.total_cmp(&a.1));
    let style = TextStyle::from((FONT, 14)).pos(Pos::new(HPos::Center, VPos::Bottom));
    let mut labelled: Vec<(i32, i32)> = Vec::new();
    for (rank, &top) in tops.iter().enumerate().take(20 * MOST_PEAK_LABELS) {
        let (x, y) = chart.backend_coord(&top);
        let hits_label =
            labelled.iter().any(|other| (other.0 - x).abs() < LABEL_SIZE.0 && (other.1 - y).abs() < LABEL_SIZE.1);
        let hits_peak = tops[..rank].iter().any(|higher| (chart.backend_coord(higher).0 - x).abs() < LABEL_SIZE.0 / 2);
        if labelled.len() < MOST_PEAK_LABELS && top.1 >= 0.02 * tops[0].1 && !hits_label && !hits_peak {
            labelled.push((x, y));
            chart.draw_series([EmptyElement::at(top) + Text::new(format!("{:.4}", top.0), (0, -2), style.clone())])?;
        }
    }
    Ok(())
}
