//! Mirror plots of a search: a hit above the axis, and its query below.

use std::sync::Arc;

use datafusion::arrow::array::{AsArray, RecordBatch};
use datafusion::arrow::datatypes::{Float64Type, Int64Type};
use plotters::prelude::*;

use super::canvas::{Area, Axes, Drawn, FONT, Point, colour, draw_points, page, printable, span};
use crate::base::error::Result;
use crate::question::search::{QUERY_INDEX, Queries, Score, SearchOptions};

const MOST_PANELS: usize = 12;
const PANEL: (u32, u32) = (600, 320);
const UNMATCHED: RGBColor = RGBColor(170, 170, 170);

struct Hit {
    /// Its `query_index`.
    query: i64,
    /// Its place among the hits of its query.
    rank: usize,
    run: String,
    index: i64,
    scan: i64,
    precursor: f64,
    score: f64,
    matched_peaks: i64,
    peaks: Vec<Point>,
}

/// The best hit of each query, and then the second best, as far as there are panels.
pub(crate) struct Mirrors {
    queries: Arc<Queries>,
    options: SearchOptions,
    hits: Vec<Hit>,
}

impl Mirrors {
    pub(crate) fn new(queries: Arc<Queries>, options: SearchOptions) -> Self {
        Self { queries, options, hits: Vec::new() }
    }

    /// Takes rows of the search, in any order.
    pub(crate) fn add(&mut self, batch: &RecordBatch) {
        let whole = |name: &str, row| batch[name].as_primitive::<Int64Type>().value(row);
        let number = |name: &str, row| batch[name].as_primitive::<Float64Type>().value(row);
        self.hits.extend((0..batch.num_rows()).map(|row| Hit {
            query: whole(QUERY_INDEX, row),
            rank: 0,
            run: batch["run"].as_string::<i32>().value(row).to_owned(),
            index: whole("spectrum_index", row),
            scan: whole("scan_number", row),
            precursor: number("precursor_mz", row),
            score: number("score", row),
            matched_peaks: whole("matched_peaks", row),
            peaks: Vec::new(),
        }));
        self.hits.sort_by(|a, b| {
            a.query.cmp(&b.query).then(b.score.total_cmp(&a.score)).then((&a.run, a.index).cmp(&(&b.run, b.index)))
        });
        self.hits.dedup_by(|a, b| (a.query, &a.run, a.index) == (b.query, &b.run, b.index));
        for of_query in self.hits.chunk_by_mut(|a, b| a.query == b.query) {
            of_query.iter_mut().enumerate().for_each(|(rank, hit)| hit.rank = rank);
        }
        self.hits.sort_by(|a, b| a.rank.cmp(&b.rank).then(b.score.total_cmp(&a.score)));
        self.hits.truncate(MOST_PANELS);
    }

    /// The run and the index of each spectrum that is shown, and the place for its peaks.
    pub(crate) fn spectra(&mut self) -> impl Iterator<Item = (&str, i64, &mut Vec<Point>)> + Send {
        self.hits.iter_mut().map(|hit| (hit.run.as_str(), hit.index, &mut hit.peaks))
    }

    pub(crate) fn svg(&self) -> Result<String> {
        let columns = self.hits.len().clamp(1, 2);
        let rows = self.hits.len().div_ceil(columns).max(1);
        super::finished(page((PANEL.0 * columns as u32, PANEL.1 * rows as u32), |page| {
            if self.hits.is_empty() {
                page.draw_text("no hits", &TextStyle::from((FONT, 17)), (20, 20))?;
            }
            page.split_evenly((rows, columns)).iter().zip(&self.hits).try_for_each(|(area, hit)| self.draw(area, hit))
        }))
    }

    fn draw(&self, area: &Area, hit: &Hit) -> Drawn {
        let options = &self.options;
        let query = self.queries.at_place(hit.query).ok_or("a hit has no query")?;
        let (heading, area) = area.split_vertically(44);
        let of_hit = format!(
            "{}, scan {}: score {:.3}, {} peaks",
            printable(&hit.run, 40),
            hit.scan,
            hit.score,
            hit.matched_peaks
        );
        for (line, text) in
            [format!("above: {of_hit}"), format!("below: {}", printable(&query.name, 70))].iter().enumerate()
        {
            heading.draw_text(text, &(FONT, 15).into_font().color(&colour(line)), (84, 10 + 18 * line as i32))?;
        }
        let x = span(hit.peaks.iter().chain(&query.peaks).map(|peak| peak.0).filter(|mz| mz.is_finite()));
        let mut chart =
            Axes { x, y: -105.0..105.0, x_label: "m/z", y_label: "% of base peak", is_small: false }.draw(&area)?;
        let shift =
            query.precursor_mz.filter(|_| options.score == Score::ModifiedCosine).map_or(0.0, |mz| hit.precursor - mz);
        for (side, (own, other, sign)) in
            [(&hit.peaks, &query.peaks, 1.0), (&query.peaks, &hit.peaks, -1.0)].into_iter().enumerate()
        {
            let highest = own.iter().map(|peak| peak.1).filter(|intensity| intensity.is_finite()).fold(0.0, f64::max);
            let shown =
                own.iter().filter(|(mz, intensity)| mz.is_finite() && *intensity > 0.0 && *intensity <= highest);
            let has_partner = |&(mz, _): &Point| {
                let is_near = |theirs: f64| (mz - theirs).abs() <= options.tolerance.at(mz);
                other.iter().any(|peak| is_near(peak.0) || is_near(peak.0 + sign * shift))
            };
            let (matched, unmatched) =
                shown.map(|&(mz, intensity)| (mz, sign * 100.0 * intensity / highest)).partition(has_partner);
            draw_points(&mut chart, unmatched, UNMATCHED, true)?;
            draw_points(&mut chart, matched, colour(side), true)?;
        }
        Ok(())
    }
}
