//! A question as plain data: the targets, with the general options worked into each.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use super::groups::PeakGroups;
use super::list::TargetList;
use super::manual::ManualBounds;
use super::options::XicOptions;
use super::output::{Integration, Output, Pick, Picking};
use super::run_names::RunNames;
use super::selection::Selection;
use super::settled::{SettledTarget, Ties, drop_repeats};
use crate::archive::Entity;
use crate::base::error::{Result, bad_usage};
use crate::base::names::some_of;
use crate::base::spelling::Spelling;
use crate::base::statement::StatementContext;
use crate::question::Kept;
use crate::scan::View;

/// Everything about a question but its runs.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Request {
    pub(super) targets: Arc<Vec<SettledTarget>>,
    /// Those that the targets' ties refer to.
    pub(super) texts: Arc<Vec<String>>,
    /// The names of the runs that each such text stands for, ascending.
    runs_named: BTreeMap<u32, Vec<String>>,
    /// For each target, the first that is the same but for its run. It is empty if none is for one run.
    namesakes: Arc<Vec<u32>>,
    /// With a row for each of `targets`.
    pub(super) kept: Kept,
    /// For warnings.
    pub(super) spelling: Spelling,
    pub(super) ms_level: i64,
    pub(super) reads_peaks: bool,
    pub(super) output: Output,
    /// What the condition on spectra leaves, if there is one.
    pub(super) selection: Option<Selection>,
    pub(super) picking: Picking,
    /// For `quantify`.
    pub(super) groups: Arc<PeakGroups>,
    pub(super) manual: Arc<ManualBounds>,
    /// For a plot, the traces of so many groups come along.
    pub(super) drawn_groups: usize,
    pub(super) gives_details: bool,
}

impl Request {
    /// About how many bytes the targets take, with their windows and what is noted of each.
    pub(super) fn memory(&self) -> usize {
        let of_target = |target: &SettledTarget| size_of::<SettledTarget>() + 3 * target.name.len() + 150;
        self.targets.iter().map(of_target).sum::<usize>() + self.kept.memory()
    }

    pub(super) fn asks_mobility(&self) -> bool {
        self.targets.iter().any(|target| !target.mobility.is_open())
    }

    pub(super) fn view(&self) -> View {
        if self.reads_peaks { View::Peaks } else { View::Points(Entity::Spectrum) }
    }

    pub(super) fn new(list: &TargetList, options: &XicOptions, output: Output, spelling: Spelling) -> Result<Self> {
        let from = options.time_from.unwrap_or(f64::MIN);
        let to = options.time_to.unwrap_or(f64::MAX);
        if !(from <= to && from.is_finite() && to.is_finite()) {
            bad_usage!("the time range must be two numbers, the lower one first");
        }
        if options.time_window.is_some_and(|window| window <= 0.0 || window.is_nan()) {
            bad_usage!("the time window must be above zero");
        }
        let kept_groups = list.kept.groups()?;
        let mut texts = Vec::new();
        let mut places = HashMap::new();
        let mut targets = Vec::with_capacity(list.targets.len());
        for (place, target) in list.targets.iter().enumerate() {
            let [peak_group, standard, run] = [&target.peak_group, &target.standard, &target.run].map(|text| {
                Some(*places.entry(text.as_deref()?).or_insert_with_key(|&text: &&str| {
                    texts.push(text.to_owned());
                    texts.len() as u32 - 1
                }))
            });
            // Traces are the same whatever their peaks are grouped with or divided by.
            let ties = if output.integration().is_some() {
                Ties { peak_group, standard, run }
            } else {
                Ties { run, ..Ties::default() }
            };
            targets.push(SettledTarget::new(
                target,
                kept_groups.get(place).copied().unwrap_or(0),
                ties,
                options,
                output,
            )?);
        }
        let mut request = Self {
            targets: Arc::new(targets),
            texts: Arc::new(texts),
            runs_named: BTreeMap::new(),
            namesakes: Arc::default(),
            kept: list.kept.clone(),
            spelling,
            ms_level: options.ms_level,
            reads_peaks: options.peaks,
            output,
            selection: None,
            picking: Picking::default(),
            groups: Arc::default(),
            manual: Arc::default(),
            drawn_groups: 0,
            gives_details: false,
        };
        request.drop_repeats()?;
        Ok(request)
    }

    fn drop_repeats(&mut self) -> Result {
        let stays = drop_repeats(Arc::make_mut(&mut self.targets));
        self.kept = self.kept.rows((0..stays.len()).filter(|&place| stays[place]))?;
        Ok(())
    }

    pub(super) fn names_runs(&self) -> bool {
        self.targets.iter().any(|target| target.ties.run.is_some())
    }

    /// Settles which of `runs` each target is for.
    pub(super) fn keep_to_runs(&mut self, runs: &RunNames, statement: &StatementContext) -> Result {
        let named: BTreeSet<u32> = self.targets.iter().filter_map(|target| target.ties.run).collect();
        let text = |place: u32| self.texts[place as usize].as_str();
        let found = |&place: &u32| (place, runs.find(text(place)).iter().map(|&name| name.to_owned()).collect());
        self.runs_named = named.iter().map(found).collect();
        let unknown: Vec<&str> =
            named.iter().filter(|place| self.runs_named[place].is_empty()).map(|&at| text(at)).collect();
        if unknown.len() == named.len() {
            statement.warn(format!(
                "the list's column run names none of the runs ({}), so it is ignored, and each row is for every run",
                some_of(unknown.into_iter())
            ));
            Arc::make_mut(&mut self.targets).iter_mut().for_each(|target| target.ties.run = None);
            return self.drop_repeats();
        }
        if !unknown.is_empty() {
            let unknown = some_of(unknown.into_iter());
            statement.warn(format!(
                "the list has rows for runs that are not among the sources, which are left out: {unknown}"
            ));
        }
        self.namesakes = Arc::new(namesakes(&self.targets));
        Ok(())
    }

    pub(super) fn is_for(&self, target: &SettledTarget, run: &str) -> bool {
        let named = target.ties.run.and_then(|text| self.runs_named.get(&text));
        named.is_none_or(|names| names.iter().any(|name| name == run))
    }

    /// The target whose row of a wide table, and whose panel of a plot, the one at `place` shares.
    pub(super) fn namesake(&self, place: usize) -> usize {
        self.namesakes.get(place).map_or(place, |&first| first as usize)
    }

    /// The place of the target that is traced in this `turn`. Those of a group follow one another.
    pub(super) fn target_in_turn(&self, turn: usize) -> usize {
        self.groups.in_turn.get(turn).map_or(turn, |&place| place as usize)
    }

    /// For `xic`, each target is its own.
    pub(super) fn group_of(&self, place: usize) -> usize {
        self.groups.of_target.get(place).map_or(place, |&group| group as usize)
    }

    pub(super) fn weighs_evidence(&self) -> bool {
        self.output.integration() == Some(Integration::Peak) && self.picking.pick == Pick::Evidence
    }

    /// Whether the traces of the target at `place` come along for a plot.
    pub(super) fn draws(&self, place: usize) -> bool {
        self.group_of(self.namesake(place)) < self.drawn_groups
    }
}

/// A target that a run has twice has two namesakes.
fn namesakes(targets: &[SettledTarget]) -> Vec<u32> {
    let mut repeats: HashMap<_, usize> = HashMap::new();
    let mut firsts = HashMap::new();
    let mut namesakes = Vec::with_capacity(targets.len());
    for (target, place) in targets.iter().zip(0..) {
        let identity =
            (&target.name, target.precursor_mz.to_bits(), target.product_mz.map(f64::to_bits), target.kept_group);
        let repeat = repeats.entry((identity, target.ties.run)).or_default();
        *repeat += 1;
        namesakes.push(if target.ties.run.is_some() {
            *firsts.entry((identity, *repeat)).or_insert(place)
        } else {
            place
        });
    }
    namesakes
}
