//! The colour of each run, and its place among the others.

use std::collections::{BTreeSet, HashMap};

use plotters::prelude::*;

use crate::plot::canvas::{COLOURS, LEGEND_ROWS, Legend, colour};

/// That of a run which the sample sheet says nothing of.
const UNLISTED: RGBColor = RGBColor(175, 175, 175);

pub(super) struct RunColours<'a> {
    /// With each run's place. Those of one class follow one another.
    of_runs: HashMap<&'a str, (usize, RGBColor)>,
    labels: Vec<(&'a str, RGBColor)>,
}

/// Distinct colours for a few, and a gradient in their order for more.
fn palette(place: usize, count: usize) -> RGBColor {
    /// The gradient's end is too light for a line.
    const USED: f64 = 0.85;
    if count <= COLOURS.len() { colour(place) } else { ViridisRGB::get_color(USED * place as f64 / (count - 1) as f64) }
}

impl<'a> RunColours<'a> {
    /// Without `classes`, each run is a class of its own.
    pub(super) fn new(runs: BTreeSet<&'a str>, classes: Option<&'a HashMap<String, String>>) -> Self {
        let class_of = |run: &'a str| classes.map_or(Some(run), |classes| classes.get(run).map(String::as_str));
        let mut names = Vec::from_iter(BTreeSet::from_iter(runs.iter().filter_map(|run| class_of(run))));
        // Concentrations are in the order of numbers.
        let number = |name: &str| name.parse::<f64>().unwrap_or(f64::INFINITY);
        names.sort_by(|a, b| number(a).total_cmp(&number(b)));
        let mut labels: Vec<_> =
            names.iter().enumerate().map(|(place, &name)| (name, palette(place, names.len()))).collect();
        let places: HashMap<&str, usize> = names.iter().copied().zip(0..).collect();
        let mut ordered: Vec<_> =
            runs.iter().map(|&run| (class_of(run).map_or(names.len(), |class| places[class]), run)).collect();
        ordered.sort();
        if ordered.last().is_some_and(|&(class, _)| class == names.len()) {
            labels.push(("not in the sample sheet", UNLISTED));
        }
        let of_runs =
            ordered.iter().enumerate().map(|(place, &(class, run))| (run, (place, labels[class].1))).collect();
        Self { of_runs, labels }
    }

    pub(super) fn run_count(&self) -> usize {
        self.of_runs.len()
    }

    pub(super) fn of(&self, run: &str) -> (usize, RGBColor) {
        self.of_runs.get(run).copied().unwrap_or((0, UNLISTED))
    }

    /// Of a long gradient it names some, from end to end.
    pub(super) fn legend(&self) -> Legend {
        let (count, shown) = (self.labels.len(), self.labels.len().min(2 * LEGEND_ROWS));
        let some = (0..shown).map(|place| self.labels[place * (count - 1) / (shown - 1).max(1)]);
        let notes = ["grey dashes: expected time", "black: baseline", "shaded: net area"];
        let of_strip = ["bars: each run's bounds,", "  faint if not found", "dot: flagged"];
        let notes = notes.into_iter().chain(of_strip.into_iter().filter(|_| self.run_count() > 1));
        Legend::coloured(some, count - shown, notes.filter(|_| count > 0).collect())
    }
}
