//! One panel of a review: a peak group in one run, or one trace in all runs.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use plotters::prelude::*;

use super::colours::RunColours;
use super::trace::ReviewedTrace;
use crate::method::thin::thin;
use crate::plot::canvas::{Area, Axes, Chart, Drawn, FONT, Point, colour, draw_points, heights, printable, span};
use crate::plot::grid;

const FLAG_COLOUR: RGBColor = RGBColor(190, 30, 30);
/// The intensity axis ends at so many times the chosen peak's height, so that this shows beside any other.
const HEADROOM: f64 = 10.0;
/// In pixels: where text begins, the height of a line of it, and the width of a letter.
const INDENT: i32 = 58;
const LINE: u32 = 14;
const LETTER: usize = 6;

/// In pixels. The strip has a bar for each run's bounds, and one run needs none.
pub(super) fn strip_height(run_count: usize) -> u32 {
    if run_count > 1 { (4 * run_count as u32).clamp(12, 90) } else { 0 }
}

pub(super) struct Panel<'a> {
    name: String,
    mz: Option<f64>,
    /// Each with what it is called here, and its colour.
    traces: Vec<(Cow<'a, ReviewedTrace>, String, RGBColor)>,
    /// Whether they are one trace in several runs, or else several traces in one.
    is_of_runs: bool,
}

impl<'a> Panel<'a> {
    /// A group's traces are overlaid in the run where they are highest. Where there are several runs, a panel for each trace
    /// follows. `traces` are in the order of runs and then of targets.
    pub(super) fn of_group(traces: &'a [ReviewedTrace], colours: &RunColours) -> Vec<Self> {
        let by_run = || traces.chunk_by(|a, b| a.run == b.run);
        let repeats = traces.windows(2).filter(|pair| (&pair[0].run, pair[0].target) == (&pair[1].run, pair[1].target));
        let in_several_channels: BTreeSet<i64> = repeats.map(|pair| pair[0].target).collect();
        let channel_of =
            |trace: &'a ReviewedTrace| in_several_channels.contains(&trace.target).then_some(&trace.channel);
        let mut members: BTreeMap<_, Vec<&ReviewedTrace>> = BTreeMap::new();
        traces.iter().for_each(|trace| members.entry((trace.target, channel_of(trace))).or_default().push(trace));

        let mut panels = Vec::new();
        let height = |of_run: &&[ReviewedTrace]| of_run.iter().map(ReviewedTrace::height).sum::<f64>();
        let highest = by_run().rev().max_by(|a, b| height(a).total_cmp(&height(b)));
        if let Some(of_run) = highest.filter(|_| members.len() > 1) {
            let (first, has_one_target) = (&of_run[0], traces.iter().all(|trace| trace.target == traces[0].target));
            let name = first.group_name.as_ref().filter(|_| !has_one_target).unwrap_or(&first.name);
            let top = of_run.iter().map(ReviewedTrace::height).fold(0.0, f64::max);
            let labelled = |(place, trace): (usize, &'a ReviewedTrace)| {
                let label = label(trace, of_run, channel_of(trace));
                // A trace that is far below the others would hide a peak of its own that was passed over.
                match 10_f64.powf((top / trace.top()).log10().floor()) {
                    factor if (10.0..1e7).contains(&factor) => {
                        (Cow::Owned(trace.magnified(factor)), format!("{label} ×{factor}"), colour(place))
                    }
                    _ => (Cow::Borrowed(trace), label, colour(place)),
                }
            };
            panels.push(Self {
                name: if colours.run_count() > 1 { format!("{name} in {}", first.run) } else { name.clone() },
                mz: has_one_target.then_some(first.mz),
                traces: of_run.iter().enumerate().map(labelled).collect(),
                is_of_runs: false,
            });
        }
        if members.len() == 1 || colours.run_count() > 1 {
            panels.extend(members.into_iter().map(|((_, channel), of_runs)| {
                Self {
                    name: channel.map_or(of_runs[0].name.clone(), |channel| format!("{}, {channel}", of_runs[0].name)),
                    mz: Some(of_runs[0].mz),
                    traces: of_runs
                        .into_iter()
                        .map(|trace| (Cow::Borrowed(trace), trace.run.clone(), colours.of(&trace.run).1))
                        .collect(),
                    is_of_runs: true,
                }
            }));
        }
        panels
    }

    pub(super) fn targets(&self) -> impl Iterator<Item = i64> {
        self.traces().map(|trace| trace.target)
    }

    fn traces(&self) -> impl Iterator<Item = &ReviewedTrace> {
        self.traces.iter().map(|(trace, ..)| trace.as_ref())
    }

    pub(super) fn draw(&self, area: &Area, colours: &RunColours) -> Drawn {
        let (text, below) = area.split_vertically(22 + 2 * LINE);
        self.draw_text(&text)?;
        let (strip, below) = below.split_vertically(strip_height(colours.run_count()));
        let expected: BTreeSet<u64> = self.traces().filter_map(|trace| trace.expected_time).map(f64::to_bits).collect();
        let expected = || expected.iter().copied().map(f64::from_bits);
        let points = || self.traces().flat_map(|trace| &trace.points);
        let times = span(points().map(|point| point.0).chain(expected()));
        let chosen = self.traces().map(ReviewedTrace::height).fold(0.0, f64::max);
        let ceiling = if chosen > 0.0 { HEADROOM * chosen } else { f64::MAX };
        let y = heights(points().map(|point| point.1.min(ceiling)), 0.05);
        let axes = Axes { x: times.clone(), y: y.clone(), x_label: "", y_label: "", is_small: true };
        let mut chart = axes.draw(&below)?;
        // Runs that each have their own would be a fence.
        for time in expected().take(8) {
            let dash = |at: usize| [at, at + 1].map(|end| (time, y.start + (y.end - y.start) * end as f64 / 25.0));
            chart.draw_series((0..25).step_by(2).map(|at| PathElement::new(dash(at), RGBColor(110, 110, 110))))?;
        }
        self.draw_traces(&mut chart, &times, 2.0 * f64::from(area.dim_in_pixel().0))?;
        if self.is_of_runs && colours.run_count() > 1 {
            self.draw_strip(&strip, &chart, colours)?;
        }
        Ok(())
    }

    /// The title, the flags, and the key to a group's colours.
    fn draw_text(&self, area: &Area) -> Drawn {
        let width = area.dim_in_pixel().0;
        let letters = (width as usize - INDENT as usize) / LETTER;
        let small = |colour: &RGBColor| (FONT, 13).into_font().color(colour);
        area.draw_text(&grid::title(&self.name, self.mz, width), &TextStyle::from((FONT, 16)), (INDENT, 8))?;
        let mut lines = [24, 24 + LINE as i32].into_iter();
        if let Some(y) = (!self.is_of_runs).then(|| lines.next()).flatten() {
            let room = (letters / self.traces.len()).max(6);
            let mut x = INDENT;
            for (_, label, colour) in self.traces.iter().take(letters / room) {
                let label = printable(label, room - 2);
                area.draw_text(&label, &small(colour), (x, y))?;
                x += (LETTER * (label.chars().count() + 2)) as i32;
            }
        }
        let notes = self.notes();
        for (on_line, y) in notes.chunks(notes.len().div_ceil(lines.len()).max(1)).zip(lines) {
            area.draw_text(&printable(&on_line.join("; "), letters), &small(&FLAG_COLOUR), (INDENT, y))?;
        }
        Ok(())
    }

    /// Each flag, with whose it is.
    fn notes(&self) -> Vec<String> {
        const MOST_NAMED: usize = 3;
        let mut flagged: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
        for (trace, label, _) in &self.traces {
            trace.flags.iter().for_each(|flag| flagged.entry(flag).or_default().push(label));
        }
        let note = |(flag, labels): (&str, Vec<&str>)| match labels.len() {
            _ if self.traces.len() == 1 => flag.to_owned(),
            count if count == self.traces.len() => format!("{flag}: all"),
            count if count > MOST_NAMED => format!("{flag}: {count} of {}", self.traces.len()),
            _ => format!("{flag}: {}", labels.join(", ")),
        };
        flagged.into_iter().map(note).collect()
    }

    fn draw_traces(&self, chart: &mut Chart, times: &Range<f64>, columns: f64) -> Drawn {
        // Many shades on top of one another would hide the lines.
        let opacity = (0.6 / self.traces.len() as f64).clamp(0.015, 0.25);
        for (trace, _, colour) in self.traces.iter().filter(|(trace, ..)| trace.baseline.len() > 1 && trace.is_found())
        {
            let below = thin(&trace.baseline, times, columns).into_iter().rev();
            let outline: Vec<Point> = thin(trace.peak(), times, columns).into_iter().chain(below).collect();
            chart.draw_series([Polygon::new(outline, colour.mix(opacity))])?;
        }
        for (trace, _, colour) in &self.traces {
            draw_points(chart, thin(&trace.points, times, columns), *colour, false)?;
        }
        for trace in self.traces().filter(|trace| !trace.baseline.is_empty()) {
            let ink = BLACK.mix((10.0 * opacity).min(1.0));
            chart.draw_series([PathElement::new(thin(&trace.baseline, times, columns / 4.0), ink)])?;
            // A tail is too low for its shading to show where it ends.
            let mark = |&end: &Point| EmptyElement::at(end) + PathElement::new([(0, 3), (0, -7)], ink);
            chart.draw_series([trace.baseline.first(), trace.baseline.last()].into_iter().flatten().map(mark))?;
        }
        Ok(())
    }

    /// A run whose bounds are not those of the others stands out in it, however many there are.
    fn draw_strip(&self, area: &Area, chart: &Chart, colours: &RunColours) -> Drawn {
        let (left, height) = (area.get_base_pixel().0, area.dim_in_pixel().1 as usize);
        let x = |time: f64| chart.backend_coord(&(time, 0.0)).0 - left;
        let thickness = (height / colours.run_count()).saturating_sub(1).clamp(1, 4) as u32;
        for trace in self.traces() {
            let (place, colour) = colours.of(&trace.run);
            let y = (4 + place * height / colours.run_count()) as i32;
            if let Some((start, end)) = trace.bounds() {
                let style = colour.mix(if trace.is_found() { 1.0 } else { 0.3 }).stroke_width(thickness);
                area.draw(&PathElement::new([(x(start), y), (x(end) + 1, y)], style))?;
            }
            if !trace.flags.is_empty() {
                area.draw(&Circle::new((INDENT - 6, y), 2, FLAG_COLOUR.filled()))?;
            }
        }
        Ok(())
    }
}

/// What tells a trace from the others of its `group`: its channel, the end of its name, or else its m/z.
fn label(trace: &ReviewedTrace, group: &[ReviewedTrace], channel: Option<&String>) -> String {
    let is_boundary = |&(at, letter): &(usize, char)| {
        !letter.is_alphanumeric()
            && group.iter().all(|other| other.name.starts_with(&trace.name[..at + letter.len_utf8()]))
    };
    let own = trace
        .name
        .char_indices()
        .rfind(is_boundary)
        .map_or(&*trace.name, |(at, letter)| &trace.name[at + letter.len_utf8()..]);
    let has_namesake = group.iter().any(|other| other.name == trace.name && other.target != trace.target);
    let own = if has_namesake || own.is_empty() { format!("{:.2}", trace.mz) } else { own.to_owned() };
    match channel {
        Some(channel) if group.iter().all(|other| other.target == trace.target) => channel.clone(),
        Some(channel) => format!("{own} {channel}"),
        None => own,
    }
}
