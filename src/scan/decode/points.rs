//! Turns chosen chunks into rows: decodes the axis, restores its flanks, keeps what lies in the
//! windows, and only then reads the other arrays.

use std::ops::Range;
use std::sync::Arc;

use super::arrays::ArrayReader;
use super::buffer::PointBatch;
use super::survivors::Survivors;
use crate::base::error::{Result, bad_content};
use crate::base::nulls::{NULL, is_null};
use crate::base::statement::StatementContext;
use crate::codec::chunk::ChunkEncoding;
use crate::codec::fill::{NullFiller, whole_runs};
use crate::scan::columns::{Role, View};
use crate::scan::filter::{IntensityRange, Window, range_within};
use crate::scan::prune::{ChunkRows, MemberScan};
use crate::store::Fetched;

/// Whether a chunk could be decoded from the columns at hand.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    Done,
    /// The other arrays do not show how many points it has.
    NeedsAxis,
}

/// How a member stores its points.
#[derive(Clone, Copy, PartialEq, Eq)]
enum RowLayout {
    /// A row is a chunk, whose arrays are read whole.
    Chunks,
    /// A row is a point.
    Points,
}

/// Where the other arrays are read for the points that the axis has kept.
struct ArrayRows {
    rows: Range<u64>,
    /// Which of the chunk's points those rows hold.
    points: Range<usize>,
}

/// Decodes the chunks of one member.
pub(crate) struct PointDecoder {
    pub(crate) scan: Arc<MemberScan>,
    layout: RowLayout,
    pub(super) axis: ArrayReader,
    /// A reader for each array of the output that this member has.
    pub(super) arrays: Vec<Option<ArrayReader>>,
    /// Reads intensities only to count the points.
    pub(super) counter: Option<ArrayReader>,
    /// The stored coordinates that matter, unless all do.
    pub(super) near: Option<Window>,
    pub(super) filler: NullFiller,
    /// The points of the current chunk that lie in the windows.
    kept: Vec<Range<usize>>,
    /// The points of the current chunk whose axis is null. A null intensity is zero only there.
    /// `None` if the footer settles that for the whole member.
    pub(super) flanks: Option<Vec<usize>>,
    counted: Vec<f64>,
    statement: StatementContext,
    has_warned: bool,
    /// The intensities that are wanted just now. It narrows as a top-k's threshold rises.
    pub(crate) wanted: IntensityRange,
    /// The place of the intensities in `arrays`, if this member has them.
    pub(super) intensity: Option<usize>,
    pub(super) survivors: Survivors,
    /// Rows for which the statistics have been asked, for which intensities, and whether they may hold any.
    last_verdict: (Range<u64>, IntensityRange, bool),
    /// The stored coordinates that lie in the hull of the windows.
    hull: Window,
}

impl PointDecoder {
    pub(crate) fn new(scan: &Arc<MemberScan>, statement: &StatementContext) -> Self {
        let nulls_are_flanks = scan.member.signal.has_only_flanks_as_nulls();
        let reader = |name: &str| {
            let null = if nulls_are_flanks && name == "intensity" { 0.0 } else { NULL };
            scan.layout().array(name).map(|array| ArrayReader::new(&scan.member, array, null))
        };
        let intensity = scan.layout().array("intensity");
        let has_null_intensities =
            intensity.iter().flat_map(|array| array.leaves()).any(|leaf| scan.member.pages.leaves[leaf].may_have_nulls);
        let arrays = scan.run.spec.columns.iter().filter(|column| column.role == Role::Array);
        let spec = &scan.run.spec;
        let intensity_array = spec.intensity_array().filter(|_| intensity.is_some() && spec.view != View::Arrays);
        Self {
            wanted: spec.predicate.intensities,
            intensity: intensity_array,
            survivors: Survivors::default(),
            last_verdict: (0..0, IntensityRange::ALL, true),
            hull: scan.windows.hull().map_or(Window::ALL, |hull| scan.margin.without_flanks().sources_of(hull)),
            scan: Arc::clone(scan),
            layout: if scan.layout().chunks.is_some() { RowLayout::Chunks } else { RowLayout::Points },
            axis: ArrayReader::new(&scan.member, &scan.layout().axis, NULL),
            arrays: arrays.map(|column| reader(&column.stored_name)).collect(),
            counter: reader("intensity").filter(|_| scan.columns.counts_by_intensity),
            near: scan.windows.hull().filter(|_| !scan.windows.is_all()).map(|hull| scan.margin.sources_of(hull)),
            filler: NullFiller::default(),
            kept: Vec::new(),
            flanks: (has_null_intensities && !nulls_are_flanks).then(Vec::new),
            counted: Vec::new(),
            statement: statement.clone(),
            has_warned: false,
        }
    }

    pub(crate) fn memory(&self) -> usize {
        self.arrays.iter().flatten().chain(&self.counter).chain([&self.axis]).map(ArrayReader::memory).sum()
    }

    /// Appends the points of `chunk`. With `axis`, the bytes of the axis are at hand.
    pub(crate) fn decode(
        &mut self,
        fetched: &Fetched,
        axis: Option<&Fetched>,
        chunk: &ChunkRows,
        out: &mut PointBatch,
    ) -> Result<Outcome> {
        if !self.may_hold(&chunk.rows) {
            return Ok(Outcome::Done);
        }
        let Some(axis) = axis else { return self.decode_without_axis(fetched, chunk, out) };
        // Where no window chooses points, their intensities do, and the axis waits for that.
        let sifting = self.intensity.filter(|_| !self.wanted.is_all() && self.near.is_none() && self.flanks.is_none());
        let mut sifted = None;
        if let Some(at) = sifting
            && let Some(reader) = &mut self.arrays[at]
        {
            let values = &mut out.arrays[at];
            reader.read(fetched, chunk.rows.clone(), values)?;
            self.survivors.find(&values[out.rows..], self.wanted);
            if self.survivors.count == 0 && values.len() > out.rows {
                values.truncate(out.rows);
                return Ok(Outcome::Done);
            }
            sifted = Some(at);
        }
        let from = out.axis.len();
        match self.layout {
            RowLayout::Chunks => self.axis.read_chunk(axis, chunk, self.hull, &mut out.axis)?,
            RowLayout::Points => drop(self.axis.read(axis, chunk.rows.clone(), &mut out.axis)?),
        }
        let total = out.axis.len() - from;
        if sifted.is_some_and(|at| out.arrays[at].len() - out.rows == total)
            && self.has_marked_nulls()
            && self.axis.divisor() == 1.0
            && !self.survivors.has_flank(&out.axis[from..])
        {
            // No flank survives, so none is restored.
            self.kept.clear();
            self.kept.push(0..total);
            self.read_arrays(fetched, &self.array_rows(chunk, total), total, sifted, out)?;
            self.push_survivors(chunk, Some(from), out);
            return Ok(Outcome::Done);
        }
        if let Some(flanks) = &mut self.flanks {
            flanks.clear();
            // Numpress has no nulls, so writers store the m/z of a flank as a value.
            let hides_marks = chunk.encoding == ChunkEncoding::NumpressLinear && self.axis.name == "mz";
            flanks.extend((0..total).filter(|&at| hides_marks || out.axis[from + at].is_nan()));
        }
        self.choose(chunk, &mut out.axis[from..])?;
        let kept = keep(&mut out.axis, from, &self.kept, 0);
        if kept == 0 && self.near.is_some() {
            return Ok(Outcome::Done);
        }
        self.read_arrays(fetched, &self.array_rows(chunk, total), total, sifted, out)?;
        if let Some(allowed) = &chunk.allowed {
            let intensity =
                self.arrays.iter().position(|reader| reader.as_ref().is_some_and(|reader| reader.name == "intensity"));
            verify_bounds(&out.axis[from..], intensity.map(|at| &out.arrays[at][out.rows..]), allowed)?;
        }
        self.push_wanted(chunk, kept, Some(from), out);
        Ok(Outcome::Done)
    }

    /// Whether statistics leave any wanted intensity in `rows`. One answer serves a whole page.
    pub(super) fn may_hold(&mut self, rows: &Range<u64>) -> bool {
        let Some(statistics) = self.scan.intensities.filter(|_| !self.wanted.is_all()) else { return true };
        let (known, wanted, _) = &self.last_verdict;
        if *wanted != self.wanted || rows.start < known.start || rows.end > known.end {
            let (verdict, end) = statistics.may_hold(&self.scan.member, rows, self.wanted);
            self.last_verdict = (rows.start..end, self.wanted, verdict);
        }
        self.last_verdict.2
    }

    /// Completes the `count` points that were just appended, less those whose intensity is not wanted. Their
    /// coordinates, if they have any, begin at `axis_from`.
    fn push_wanted(&mut self, chunk: &ChunkRows, count: usize, axis_from: Option<usize>, out: &mut PointBatch) {
        match self.intensity.filter(|_| !self.wanted.is_all()) {
            Some(at) => {
                self.survivors.find(&out.arrays[at][out.rows..], self.wanted);
                self.push_survivors(chunk, axis_from, out);
            }
            None => out.push(chunk.spectrum, count),
        }
    }

    fn push_survivors(&self, chunk: &ChunkRows, axis_from: Option<usize>, out: &mut PointBatch) {
        if let Some(from) = axis_from {
            self.survivors.retain(&mut out.axis, from);
        }
        for values in &mut out.arrays {
            self.survivors.retain(values, out.rows);
        }
        if self.survivors.count > 0 {
            out.push(chunk.spectrum, self.survivors.count);
        }
    }

    /// In the point layout the rows before the first match and after the last are not read.
    fn array_rows(&self, chunk: &ChunkRows, total: usize) -> ArrayRows {
        if self.layout == RowLayout::Chunks {
            return ArrayRows { rows: chunk.rows.clone(), points: 0..total };
        }
        let points = match (self.kept.first(), self.kept.last()) {
            (Some(first), Some(last)) if self.near.is_some() => first.start..last.end,
            _ => 0..total,
        };
        ArrayRows { rows: chunk.rows.start + points.start as u64..chunk.rows.start + points.end as u64, points }
    }

    /// Appends the other arrays' values for the kept ones of a chunk's `total` points. That at the place
    /// `already_read` has been appended whole already.
    fn read_arrays(
        &mut self,
        fetched: &Fetched,
        at: &ArrayRows,
        total: usize,
        already_read: Option<usize>,
        out: &mut PointBatch,
    ) -> Result {
        let kept: usize = self.kept.iter().map(Range::len).sum();
        let from = out.rows;
        for (place, (reader, values)) in self.arrays.iter_mut().zip(&mut out.arrays).enumerate() {
            if let Some(reader) = reader {
                if already_read != Some(place) {
                    reader.read(fetched, at.rows.clone(), values)?;
                }
                let found = &mut values[from..];
                if !found.is_empty() && found.len() != at.points.len() {
                    return Err(unequal(&self.axis.name, total, &reader.name, found.len()));
                }
                if let Some(flanks) = self.flanks.as_ref().filter(|_| reader.name == "intensity") {
                    restore_zeros(found, flanks, at.points.start);
                }
                let has_unplaced = self.near.is_none() && kept < found.len();
                if has_unplaced && reader.name == "intensity" && loses_signal(found, &self.kept) {
                    bad_content!("a point has an intensity and no {}", self.axis.name);
                }
            }
            if values.len() > from {
                keep(values, from, &self.kept, at.points.start);
            } else {
                values.resize(from + kept, NULL);
            }
        }
        Ok(())
    }

    /// Whether a null on the axis stands for a flank, which is restored.
    fn has_marked_nulls(&self) -> bool {
        self.layout == RowLayout::Chunks || self.scan.whole_spectra.is_some()
    }

    /// Restores the coordinates that matter, and lists the ranges that lie in the windows.
    fn choose(&mut self, chunk: &ChunkRows, values: &mut [f64]) -> Result {
        self.kept.clear();
        let model = self.scan.models.of(chunk.spectrum);
        let part = match self.near.map(|near| range_within(values, near)) {
            Some(None) => return Ok(()),
            // With no model a lone value borrows its step from a run that may be far away.
            Some(Some(part)) if !model.is_empty() => whole_runs(values, part),
            _ => 0..values.len(),
        };
        let is_marked = self.has_marked_nulls();
        if !is_marked && values.iter().fold(false, |any, value| any | value.is_nan()) {
            bad_content!("a value of {} is not a number", self.axis.name);
        }
        let is_complete = !is_marked || self.filler.fill(&mut values[part.clone()], model);
        if !is_complete && !std::mem::replace(&mut self.has_warned, true) {
            self.statement.warn(format!(
                "{}: left out marked zeros that have no neighbour or no spacing model to place them by",
                self.scan.place()
            ));
        }
        let divisor = self.axis.divisor();
        if divisor != 1.0 {
            values[part.clone()].iter_mut().for_each(|value| *value /= divisor);
        }
        if is_complete && self.near.is_none() {
            self.kept.push(part);
        } else {
            self.scan.windows.select(values, part, &mut self.kept);
        }
        Ok(())
    }

    fn decode_without_axis(&mut self, fetched: &Fetched, chunk: &ChunkRows, out: &mut PointBatch) -> Result<Outcome> {
        if self.scan.columns.only_stored_intensities
            && let [Some(reader)] = &mut self.arrays[..]
        {
            reader.read_present(fetched, chunk.rows.clone(), &mut out.arrays[0])?;
            self.push_wanted(chunk, out.arrays[0].len() - out.rows, None, out);
            return Ok(Outcome::Done);
        }
        let is_marked = self.has_marked_nulls();
        let has_model = !self.scan.models.of(chunk.spectrum).is_empty();
        let may_hide_nulls = chunk.encoding == ChunkEncoding::NumpressLinear && self.scan.models.lack_metadata();
        let mut count = (self.layout == RowLayout::Points).then(|| (chunk.rows.end - chunk.rows.start) as usize);
        let from = out.rows;
        let mut first_name = "";
        let mut may_lose_flanks = may_hide_nulls;
        self.counted.clear();
        let outputs = self.arrays.iter_mut().zip(&mut out.arrays).map(|(reader, values)| (reader, values, from));
        for (reader, values, from) in outputs.chain([(&mut self.counter, &mut self.counted, 0)]) {
            let Some(reader) = reader else { continue };
            let nulls = reader.read(fetched, chunk.rows.clone(), values)?;
            let found = values.len() - from;
            // Only the axis tells whether a null is a flank, and whether that can be placed.
            let has_step =
                || has_model || values[from..].windows(2).any(|pair| pair[0].abs() > 0.0 && pair[1].abs() > 0.0);
            may_lose_flanks |= is_marked && nulls > 0 && (nulls == found || self.flanks.is_some() || !has_step());
            match count {
                Some(count) if found != 0 && found != count => {
                    return Err(unequal(first_name, count, &reader.name, found));
                }
                None if found != 0 => (count, first_name) = (Some(found), &reader.name),
                _ => {}
            }
        }
        let count = count.filter(|_| !may_lose_flanks);
        out.arrays.iter_mut().for_each(|values| values.resize(from + count.unwrap_or(0), NULL));
        let Some(count) = count else { return Ok(Outcome::NeedsAxis) };
        self.push_wanted(chunk, count, None, out);
        Ok(Outcome::Done)
    }
}

/// Makes zeros of the null intensities at `flanks`. `intensities` begins with the chunk's point `first`.
fn restore_zeros(intensities: &mut [f64], flanks: &[usize], first: usize) {
    for point in flanks {
        if let Some(value) = point.checked_sub(first).and_then(|at| intensities.get_mut(at))
            && is_null(*value)
        {
            *value = 0.0;
        }
    }
}

/// Whether an intensity above zero lies outside `kept`.
fn loses_signal(intensities: &[f64], kept: &[Range<usize>]) -> bool {
    let count = |values: &[f64]| values.iter().filter(|&&value| value != 0.0 && !is_null(value)).count();
    count(intensities) > kept.iter().map(|range| count(&intensities[range.clone()])).sum()
}

fn verify_bounds(axis: &[f64], intensity: Option<&[f64]>, allowed: &[Window; 2]) -> Result {
    for (at, &value) in axis.iter().enumerate() {
        let Window { low, high } = allowed[usize::from(intensity.is_some_and(|intensity| intensity[at].abs() > 0.0))];
        if value < low || value > high {
            bad_content!(
                "a point at {value} lies outside its chunk's bounds by more than pruning allows for ({low} to {high})"
            );
        }
    }
    Ok(())
}

fn unequal(first: &str, first_count: usize, second: &str, second_count: usize) -> crate::Error {
    crate::Error::Content(format!(
        "a chunk has arrays of unequal length: {first_count} of {first} and {second_count} of {second}"
    ))
}

/// Keeps only `ranges` of what follows `from`, where position `first` lies, and counts them.
fn keep(values: &mut Vec<f64>, from: usize, ranges: &[Range<usize>], first: usize) -> usize {
    let mut end = from;
    for range in ranges {
        let start = from + range.start - first;
        if start != end {
            values.copy_within(start..start + range.len(), end);
        }
        end += range.len();
    }
    values.truncate(end);
    end - from
}
