//! The bounds that a user gives in place of those that would be chosen.

use std::collections::{BTreeSet, HashMap};

use super::run_names::RunNames;
use super::settled::SettledTarget;
use crate::base::error::{Result, bad_content};
use crate::base::names::some_of;
use crate::format::sheet::{HeaderRow, Row, TargetColumn, TimeUnit, is_missing};
use crate::question::subject::TextTable;

/// What the user says of a peak.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
pub(super) enum Verdict {
    /// It lies between these minutes.
    Between(
        #[cfg_attr(feature = "distributed", serde(with = "crate::base::as_bits"))] f64,
        #[cfg_attr(feature = "distributed", serde(with = "crate::base::as_bits"))] f64,
    ),
    Absent,
}

/// One row of the user's, for one target.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
struct Overruling {
    target: usize,
    /// `None` for every one, as with the channel.
    run: Option<String>,
    channel: Option<String>,
    /// Whether the row names the target, and not its group.
    is_named: bool,
    verdict: Verdict,
    row: usize,
}

impl Overruling {
    fn key(&self) -> (usize, Option<&str>, Option<&str>, bool) {
        (self.target, self.run.as_deref(), self.channel.as_deref(), self.is_named)
    }
}

/// In the order of their keys.
#[derive(Debug, Default)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct ManualBounds(Vec<Overruling>);

/// Where a table of bounds has which column.
struct Columns {
    header: HeaderRow,
    times: [usize; 2],
    channel: Option<usize>,
    absent: Option<usize>,
    /// These tell targets of one name apart.
    mz: Option<usize>,
    expected_time: Option<usize>,
}

impl Columns {
    fn find(table: &TextTable) -> Result<Self> {
        let header = Row::new(0, table.headers.iter()).map(|row| HeaderRow::read(&row));
        let times =
            |header: &HeaderRow| Some([header.column_of(TargetColumn::From)?, header.column_of(TargetColumn::To)?]);
        let names =
            |header: &HeaderRow| header.column_of(TargetColumn::Name).or(header.column_of(TargetColumn::PeakGroup));
        match header.filter(|header| names(header).is_some()).and_then(|header| Some((times(&header)?, header))) {
            Some((times, header)) => {
                let [channel, absent, mz, expected_time] =
                    ["channel", "absent", "mz", "expected_time"].map(|name| table.column(name));
                Ok(Self { header, times, channel, absent, mz, expected_time })
            }
            None => bad_content!(
                "it needs the columns name (or peak_group), start_time and end_time, and may have run, channel and absent; it has {}",
                some_of(table.headers.iter().map(String::as_str))
            ),
        }
    }

    fn text<'a>(&self, cells: &'a [String], role: TargetColumn) -> Option<&'a str> {
        Some(cells[self.header.column_of(role)?].as_str()).filter(|text| !text.is_empty())
    }

    /// Of the targets at `places`, which have one name, those with the row's m/z and expected time.
    fn meant_among(&self, cells: &[String], places: &[usize], targets: &[SettledTarget]) -> Vec<usize> {
        let number = |column: Option<usize>| cells[column?].parse::<f64>().ok();
        let (mz, time) = (number(self.mz), number(self.expected_time));
        let of_mz = nearest(places, |place| {
            let [of_precursor, of_product] = [false, true].map(|uses_products| targets[place].mz(uses_products));
            Some((of_precursor - mz?).abs().min((of_product - mz?).abs()))
        });
        // An empty cell is that of a target which has no expected time.
        nearest(&of_mz, |place| match (targets[place].expected_time, time) {
            (Some(own), Some(time)) => Some((own - time).abs()),
            (None, None) => self.expected_time.map(|_| 0.0),
            _ => None,
        })
    }

    fn is_absent(&self, cells: &[String], row: usize) -> Result<bool> {
        let text = self.absent.map_or("", |column| &cells[column]);
        match text.to_lowercase().as_str() {
            "true" | "yes" | "x" | "1" | "1.0" => Ok(true),
            "false" | "no" | "0" | "0.0" => Ok(false),
            other if is_missing(other) => Ok(false),
            _ => bad_content!("data row {row}: absent must be true, false or empty, not '{text:.40}'"),
        }
    }

    /// `None` for a row that has no times, as `quantify` gives it where there is no signal.
    fn verdict(&self, cells: &[String], row: usize) -> Result<Option<Verdict>> {
        if self.is_absent(cells, row)? {
            return Ok(Some(Verdict::Absent));
        }
        let minutes = |column: usize| {
            let time = cells[column].parse::<f64>().ok().filter(|time| time.is_finite())?;
            Some(self.header.units[column].unwrap_or(TimeUnit::Minutes).in_minutes(time))
        };
        match self.times.map(minutes) {
            [Some(start), Some(end)] if start <= end => Ok(Some(Verdict::Between(start, end))),
            [Some(_), Some(_)] => bad_content!("data row {row}: the peak ends before it begins"),
            _ if self.times.iter().all(|&column| cells[column].is_empty()) => Ok(None),
            _ => {
                let [start, end] = self.times.map(|column| &cells[column]);
                bad_content!("data row {row}: the bounds must be two numbers, not '{start:.40}' and '{end:.40}'")
            }
        }
    }
}

/// Those of `places` at the least distance, or all if none is as near as a number that was rounded.
fn nearest(places: &[usize], distance: impl Fn(usize) -> Option<f64>) -> Vec<usize> {
    const ROUNDING: f64 = 0.01;
    let least = places.iter().filter_map(|&place| distance(place)).filter(|own| *own <= ROUNDING).reduce(f64::min);
    places.iter().copied().filter(|&place| least.is_none() || distance(place) == least).collect()
}

/// A CSV file of ours has an apostrophe before a name that looks like a formula.
fn unguarded(name: &str) -> &str {
    name.strip_prefix('\'').unwrap_or(name)
}

impl ManualBounds {
    /// With warnings of the rows that are of no use. `texts` are those of the targets' ties.
    pub(super) fn read(
        table: &TextTable,
        targets: &[SettledTarget],
        texts: &[String],
        runs: &RunNames,
    ) -> Result<(Self, Vec<String>)> {
        let columns = Columns::find(table)?;
        let mut by_name: HashMap<(&str, bool), Vec<usize>> = HashMap::new();
        for (place, target) in targets.iter().enumerate() {
            let group = target.ties.peak_group.map(|text| (texts[text as usize].as_str(), false));
            group
                .into_iter()
                .chain([(target.name.as_str(), true)])
                .for_each(|key| by_name.entry(key).or_default().push(place));
        }
        let mut all = Vec::new();
        let (mut unknown_names, mut unknown_runs) = (BTreeSet::new(), BTreeSet::new());
        for (cells, row) in table.rows.iter().zip(1..) {
            let Some(verdict) = columns.verdict(cells, row)? else { continue };
            let keys = match (columns.text(cells, TargetColumn::Name), columns.text(cells, TargetColumn::PeakGroup)) {
                (Some(name), _) => vec![(name, true), (name, false), (unguarded(name), true), (unguarded(name), false)],
                (None, Some(group)) => vec![(group, false), (unguarded(group), false)],
                (None, None) => bad_content!("data row {row}: it names no target"),
            };
            let Some((&(_, is_named), places)) = keys.iter().find_map(|key| by_name.get_key_value(key)) else {
                unknown_names.insert(keys[0].0);
                continue;
            };
            let places = if is_named { columns.meant_among(cells, places, targets) } else { places.clone() };
            let run = columns.text(cells, TargetColumn::Run);
            let named_runs = run.map_or(vec![None], |run| {
                let found = if runs.find(run).is_empty() { runs.find(unguarded(run)) } else { runs.find(run) };
                found.iter().map(|&name| Some(name.to_owned())).collect()
            });
            unknown_runs.extend(run.filter(|_| named_runs.is_empty()));
            let channel = columns.channel.map(|column| cells[column].clone()).filter(|label| !label.is_empty());
            for run in named_runs {
                let of_target =
                    |&target| Overruling { target, run: run.clone(), channel: channel.clone(), is_named, verdict, row };
                all.extend(places.iter().map(of_target));
            }
        }
        all.sort_by(|a, b| a.key().cmp(&b.key()));
        if let Some([a, b]) = all.array_windows().find(|[a, b]| a.key() == b.key() && a.verdict != b.verdict) {
            bad_content!("data rows {} and {} give '{}' different bounds", a.row, b.row, targets[a.target].name);
        }
        let warning = |(unknown, what): (BTreeSet<&str>, &str)| {
            (!unknown.is_empty())
                .then(|| format!("there is no such {what}, so its bounds are unused: {}", some_of(unknown.into_iter())))
        };
        let warnings = [(unknown_names, "target or peak group"), (unknown_runs, "run")].into_iter().filter_map(warning);
        Ok((Self(all), warnings.collect()))
    }

    /// That on one trace. The most particular row counts.
    pub(super) fn of(&self, target: usize, run: &str, channel: &str) -> Option<Verdict> {
        if self.0.is_empty() {
            return None;
        }
        let mut keys = [Some(run), None].into_iter().flat_map(|run| {
            [true, false]
                .into_iter()
                .flat_map(move |is_named| [Some(channel), None].map(|channel| (target, run, channel, is_named)))
        });
        let own = &self.0[keys.find_map(|key| self.0.binary_search_by(|own| own.key().cmp(&key)).ok())?];
        Some(own.verdict)
    }

    /// The labels of the channels that its rows name.
    pub(super) fn channels(&self) -> impl Iterator<Item = &str> {
        self.0.iter().filter_map(|own| own.channel.as_deref())
    }
}
