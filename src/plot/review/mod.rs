//! The peaks of `quantify`, drawn so that a wrong one shows: each in its whole search range, with its expected time, its
//! baseline and its flags.

mod colours;
mod panel;
mod trace;

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use datafusion::arrow::array::RecordBatch;

use self::colours::RunColours;
use self::panel::Panel;
use self::trace::ReviewedTrace;
use super::canvas::Drawn;
use super::grid::{self, MOST_PANELS};
use crate::base::error::Result;
use crate::base::statement::StatementContext;

const SMALL_PANEL: (u32, u32) = (380, 230);

/// The traces of a result, gathered as its rows come.
#[derive(Default)]
pub(crate) struct Review {
    /// The value of a sample sheet's column for each run, if runs are coloured by one.
    classes: Option<HashMap<String, String>>,
    /// By the places of their peak groups.
    groups: BTreeMap<i64, Vec<ReviewedTrace>>,
    /// The places of all targets, drawn or not.
    targets: HashSet<i64>,
    points: usize,
}

impl Review {
    pub(crate) fn new(classes: Option<HashMap<String, String>>) -> Self {
        Self { classes, ..Self::default() }
    }

    /// Returns how many points it holds now.
    pub(super) fn add(&mut self, batch: &RecordBatch) -> Result<usize> {
        for trace in ReviewedTrace::of_rows(batch)? {
            self.targets.insert(trace.target);
            if trace.is_drawn && (self.groups.len() < MOST_PANELS || self.groups.contains_key(&trace.group)) {
                self.points += trace.points.len();
                self.groups.entry(trace.group).or_default().push(trace);
            }
        }
        Ok(self.points)
    }

    pub(super) fn pass_over(&mut self, target: i64) {
        self.targets.insert(target);
    }

    pub(super) fn svg(mut self, statement: &StatementContext) -> Drawn<String> {
        for traces in self.groups.values_mut() {
            traces.sort_by(|a, b| (&a.run, a.target).cmp(&(&b.run, b.target)));
            // A join may have repeated them.
            traces.dedup_by(|a, b| (&a.run, a.target, &a.channel) == (&b.run, b.target, &b.channel));
        }
        let runs: BTreeSet<&str> = self.groups.values().flatten().map(|trace| trace.run.as_str()).collect();
        let colours = RunColours::new(runs, self.classes.as_ref());
        let of_groups = self.groups.values().flat_map(|traces| Panel::of_group(traces, &colours));
        let panels: Vec<Panel> = of_groups.take(MOST_PANELS).collect();
        let shown: HashSet<i64> = panels.iter().flat_map(Panel::targets).collect();
        if shown.len() < self.targets.len() {
            statement.warn(format!("the plot shows {} of the {} targets", shown.len(), self.targets.len()));
        }
        let size = (SMALL_PANEL.0, SMALL_PANEL.1 + panel::strip_height(colours.run_count()));
        grid::svg(panels.len(), size, &colours.legend(), |place, area| panels[place].draw(area, &colours))
    }
}
