//! Prunes one run's row groups and pages by their statistics, and cuts what is left into spans
//! of work for the partitions.

use std::sync::Arc;

use super::margin::Reach;
use super::rows::{self, Rows};
use crate::archive::{Attribute, Bounds, Form, Kind, Layout, Leaf, Run, Signal, SpacingModels};
use crate::error::Result;
use crate::scan::filter::{Window, Windows};
use crate::scan::metrics::{ScanMetrics, Tally};
use crate::scan::page::PagedMember;
use crate::scan::spec::{Role, ScanSpec, Share, View};
use crate::scan::spectrum_columns::{Condition, Labels, SpectrumSet};
use crate::store::Io;

/// The most stored bytes, and the most chunks, that are selected in one step.
const SPAN_BYTES: u64 = 64 << 20;
const SPAN_CHUNKS: u64 = 1 << 18;

/// What all work on one run shares.
#[derive(Debug)]
pub(crate) struct RunScan {
    pub(crate) spec: Arc<ScanSpec>,
    pub(crate) metrics: ScanMetrics,
    pub(crate) labels: Labels,
    pub(crate) spectra: Option<SpectrumSet>,
}

impl RunScan {
    pub(crate) async fn open(
        io: &Io,
        spec: &Arc<ScanSpec>,
        metrics: &ScanMetrics,
        run: &Run,
        conditions: Vec<Condition>,
    ) -> Result<Arc<Self>> {
        let columns = spec.columns.iter().chain(conditions.iter().flat_map(|condition| &condition.columns));
        let centroids = (spec.view == View::Peaks).then_some(Role::Attribute(Attribute::IsCentroid));
        let roles = columns.map(|column| column.role).chain(centroids).collect();
        let labels = Labels::load(io, run, spec.view.entity(), roles).await?;
        let spectra = SpectrumSet::new(&labels, conditions, &spec.predicate.indexes)?;
        Ok(Arc::new(Self { spec: Arc::clone(spec), metrics: metrics.clone(), labels, spectra }))
    }

    pub(crate) fn includes(&self, spectrum: i64) -> Result<bool> {
        self.spectra.as_ref().map_or(Ok(true), |spectra| spectra.contains(&self.labels, spectrum))
    }

    /// The share of the run's spectra that the conditions leave.
    pub(crate) fn density(&self) -> f64 {
        self.spectra.as_ref().map_or(1.0, SpectrumSet::density)
    }

    /// Plans the members that hold the run's points within `windows`.
    pub(crate) async fn plan_members(
        self: &Arc<Self>,
        io: &Io,
        windows: &Arc<Windows>,
    ) -> Result<Vec<Arc<MemberScan>>> {
        let view = self.spec.view;
        let open = |&kind: &Kind| async move {
            let signal = self.labels.run.archive.signal(io, view.entity(), kind).await?;
            let has_rows = |signal: &Signal| {
                signal.member.rows() > 0 && (signal.layout.chunks.is_some() || !matches!(view, View::Chunks(_)))
            };
            match signal.filter(has_rows) {
                Some(signal) => PagedMember::open(io, signal).await.map(|member| Some((kind, member))),
                None => Ok(None),
            }
        };
        let members = futures::future::try_join_all(view.members().iter().map(open).collect::<Vec<_>>()).await?;
        let needs_models = self.spec.wants(Role::Model) || !matches!(view, View::Chunks(_));
        let models = if needs_models { self.labels.catalog.models(io).await? } else { Arc::default() };
        let mut scans: Vec<Arc<MemberScan>> = Vec::new();
        for (kind, member) in members.into_iter().flatten() {
            let preferred = scans.first().map(|first| Arc::clone(&first.member));
            scans.push(Arc::new(MemberScan::new(self, kind, member, preferred, &models, windows)));
        }
        Ok(scans)
    }
}

/// The plan for one signal member.
#[derive(Debug)]
pub(crate) struct MemberScan {
    pub(crate) run: Arc<RunScan>,
    pub(crate) member: Arc<PagedMember>,
    /// The member whose spectra are left out of this one.
    pub(crate) preferred: Option<Arc<PagedMember>>,
    pub(crate) only_centroids: bool,
    pub(crate) models: Arc<SpacingModels>,
    pub(crate) windows: Arc<Windows>,
    pub(crate) reach: Reach,
    pub(crate) leaves: Leaves,
    /// The rows that statistics leave.
    pub(crate) candidates: Rows,
    /// In the point layout with marked nulls a spectrum is read whole, if any of it is in these rows.
    pub(crate) whole_spectra: Option<Rows>,
}

/// The columns that a scan reads, beside the index.
#[derive(Debug, Default)]
pub(crate) struct Leaves {
    /// What chunks are chosen by.
    pub(crate) keys: Vec<usize>,
    /// What is read for the chosen rows.
    pub(crate) data: Vec<usize>,
    pub(crate) has_axis: bool,
    /// Whether intensities are read only to count the points.
    pub(crate) counts_by_intensity: bool,
}

impl Leaves {
    fn new(spec: &ScanSpec, member: &PagedMember, windows: &Windows, has_nulls: bool) -> Self {
        let (layout, predicate) = (&member.signal.layout, &spec.predicate);
        let bounds = layout.chunks.iter().flat_map(|chunks| [Some(chunks.start), chunks.end]).flatten();
        if let View::Chunks(_) = spec.view {
            let is_wanted = |name: &str| {
                spec.columns.iter().any(|column| !column.role.is_per_spectrum() && column.stored_name == name)
            };
            let wanted = layout.columns.iter().filter(|(name, _)| is_wanted(name));
            let mut data: Vec<usize> = wanted
                .flat_map(|(_, field)| member.signal.member.leaves_under(&[&layout.root, field.name()]))
                .collect();
            data.extend(
                layout
                    .chunks
                    .map(|chunks| chunks.start)
                    .filter(|start| spec.wants(Role::ChunkEnd) && !data.contains(start)),
            );
            let is_bounded = !(predicate.chunk_starts.is_all() && predicate.chunk_ends.is_all());
            return Self { keys: bounds.filter(|_| is_bounded).collect(), data, ..Self::default() };
        }
        let wanted = spec.columns.iter().filter(|column| column.role == Role::Array);
        let mut data: Vec<usize> =
            wanted.filter_map(|column| layout.array(&column.stored_name)).flat_map(|array| array.leaves()).collect();
        let mut has_axis = spec.wants(Role::Axis) || !windows.is_all();
        let intensity = layout.array("intensity");
        let must_count = !has_axis && (layout.chunks.is_some() || has_nulls);
        let counts_by_intensity = must_count
            && intensity.is_some()
            && !spec.columns.iter().any(|column| column.stored_name == "intensity")
            && data.is_empty();
        data.extend(intensity.iter().filter(|_| counts_by_intensity).flat_map(|array| array.leaves()));
        has_axis |= must_count && data.is_empty();
        data.extend(layout.axis.leaves().filter(|_| has_axis));
        let keys = bounds
            .take(if windows.is_all() && !spec.verifies_bounds { 1 } else { 2 })
            .chain(layout.chunks.map(|chunks| chunks.encoding))
            .collect();
        Self { keys, data, has_axis, counts_by_intensity }
    }
}

impl MemberScan {
    fn new(
        run: &Arc<RunScan>,
        kind: Kind,
        mut member: PagedMember,
        preferred: Option<Arc<PagedMember>>,
        models: &Arc<SpacingModels>,
        windows: &Arc<Windows>,
    ) -> Self {
        let (spec, layout, pages) = (&run.spec, Arc::clone(&member.signal.layout), Arc::clone(&member.pages));
        let has_nulls = layout.axis.leaves().any(|leaf| pages.leaves[leaf].may_have_nulls);
        let leaves = Leaves::new(spec, &member, windows, has_nulls);
        member.verifies_bounds = spec.verifies_bounds;
        member.tally =
            Some(Tally::new(&run.metrics, &pages, &[&[layout.index], &leaves.keys[..], &leaves.data[..]].concat()));
        run.metrics.chunks.total.add(if layout.chunks.is_some() { member.signal.member.rows() as usize } else { 0 });

        let reach = Reach::new(&layout, &pages, models, spec.predicate.excludes_zeros);
        let by_spectrum = rows_where(&pages.leaves[layout.index], |bounds| {
            run.spectra.as_ref().is_none_or(|set| set.overlaps(&run.labels, bounds))
        });
        let by_axis = rows_by_axis(spec, &layout, &member, windows, &reach);
        let (candidates, whole_spectra) = match layout.chunks {
            None if has_nulls && !by_axis.is_empty() => {
                (surroundings(&pages.leaves[layout.index], &by_axis, &by_spectrum), Some(by_axis))
            }
            _ => (rows::intersect(&by_spectrum, &by_axis), None),
        };
        Self {
            run: Arc::clone(run),
            member: Arc::new(member),
            preferred,
            only_centroids: spec.view == View::Peaks && kind == Kind::DataArrays,
            models: Arc::clone(models),
            windows: Arc::clone(windows),
            reach,
            leaves,
            candidates,
            whole_spectra,
        }
    }

    pub(crate) fn layout(&self) -> &Layout {
        &self.member.signal.layout
    }

    pub(crate) fn place(&self) -> &str {
        &self.member.signal.member.place
    }

    pub(crate) fn name_of(&self, spectrum: i64) -> String {
        format!("{} {spectrum}", self.run.spec.view.entity().name().replace('_', " "))
    }

    /// This share's rows, in spans. Shares are contiguous and cut where the largest column's
    /// pages end, so that nearly no page is decompressed twice.
    pub(crate) fn spans(&self, share: Share) -> Vec<Rows> {
        let leaves = &self.member.pages.leaves;
        let size = |leaf: usize| leaves[leaf].pages.iter().map(|page| page.bytes.end - page.bytes.start).sum::<u64>();
        let largest = self.leaves.data.iter().copied().max_by_key(|&leaf| size(leaf)).unwrap_or(self.layout().index);
        let all = self.leaves.data.iter().map(|&leaf| size(leaf)).sum::<u64>().max(size(largest)) as f64;
        let pages = leaves[largest].pages.iter().filter(|page| rows::overlaps(&self.candidates, page.rows.clone()));
        let candidate = pages.clone().map(|page| page.bytes.end - page.bytes.start).sum::<u64>().max(1) as f64;
        // Pages of the index hold many spectra, so far less may be read than the candidates hold.
        let expected = (all * candidate / size(largest).max(1) as f64).min(all * self.run.density());
        let least = self.run.spec.least_share.max(1);
        let parts = ((expected / least as f64) as usize).clamp(1, share.parts);
        // Short spans even out the partitions, and long ones save requests.
        let is_local = self.member.signal.member.region.is_local();
        let span_bytes = if self.run.spec.is_limited {
            least.saturating_mul(4)
        } else {
            least.saturating_mul(if is_local { 16 } else { 64 })
        }
        .min(SPAN_BYTES) as f64;
        let span_rows = if self.layout().chunks.is_some() { SPAN_CHUNKS } else { u64::MAX };

        let (mut spans, mut before) = (Vec::<Rows>::new(), 0.0);
        let (mut bytes, mut count) = (f64::INFINITY, 0);
        for page in pages {
            let weight = (page.bytes.end - page.bytes.start) as f64 / candidate;
            let part = (((before + weight / 2.0) * parts as f64) as usize).min(parts - 1);
            before += weight;
            if part != share.part {
                continue;
            }
            if bytes >= span_bytes || count >= span_rows {
                spans.push(Rows::new());
                (bytes, count) = (0.0, 0);
            }
            (bytes, count) = (bytes + weight * expected, count + page.rows.end - page.rows.start);
            if let Some(span) = spans.last_mut() {
                rows::clip(&self.candidates, page.rows.clone()).for_each(|kept| rows::push(span, kept));
            }
        }
        spans
    }
}

pub(crate) fn rows_where(leaf: &Leaf, may_hold: impl Fn(Bounds) -> bool) -> Rows {
    rows::collect(leaf.pages.iter().filter(|page| may_hold(page.bounds)).map(|page| page.rows.clone()))
}

/// The rows that the statistics of the axis, or of the chunks' bounds, leave.
fn rows_by_axis(spec: &ScanSpec, layout: &Layout, member: &PagedMember, windows: &Windows, reach: &Reach) -> Rows {
    let leaves = &member.pages.leaves;
    let everything = || rows::collect(std::iter::once(0..member.signal.member.rows()));
    let reaches = |low: f64, high: f64| {
        let window = reach.of_statistics(Window { low, high });
        windows.overlaps(window.low, window.high)
    };
    let Some(chunks) = layout.chunks else {
        return match layout.axis.stored[..] {
            [crate::archive::Stored { form: Form::Plain(leaf, _), .. }] => {
                rows_where(&leaves[leaf], |bounds| reaches(bounds.low, bounds.high))
            }
            _ => everything(),
        };
    };
    let Some(end) = chunks.end.filter(|_| !layout.may_be_unsorted) else { return everything() };
    let mut kept = Rows::new();
    for starts in &leaves[chunks.start].pages {
        for ends in &leaves[end].pages[leaves[end].covering(&starts.rows)] {
            // The end of a one-point chunk is stored as 0, so the starts count as ends too.
            let (low, high) = (starts.bounds.low, starts.bounds.high.max(ends.bounds.high));
            let predicate = &spec.predicate;
            if reaches(low, high)
                && predicate.chunk_starts.overlaps(low, starts.bounds.high)
                && predicate.chunk_ends.overlaps(low.max(ends.bounds.low), high)
            {
                rows::push(&mut kept, starts.rows.start.max(ends.rows.start)..starts.rows.end.min(ends.rows.end));
            }
        }
    }
    kept
}

/// The pages of the index, among `allowed`, that may hold a spectrum that has any of `rows`.
fn surroundings(index: &Leaf, rows: &Rows, allowed: &Rows) -> Rows {
    let touched = index.pages.iter().filter(|page| rows::overlaps(rows, page.rows.clone()));
    let spectra: Windows = touched.map(|page| Window { low: page.bounds.low, high: page.bounds.high }).collect();
    rows::intersect(&rows_where(index, |bounds| spectra.overlaps(bounds.low, bounds.high)), allowed)
}
