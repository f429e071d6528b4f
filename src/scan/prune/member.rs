//! Prunes one member's row groups and pages by their statistics.

use std::sync::Arc;

use super::intensity::IntensityStatistics;
use super::margin::PruningMargin;
use super::read_columns::ReadColumns;
use super::rows::{self, RowRanges};
use super::run::RunScan;
use crate::archive::{Bounds, Form, Kind, Layout, Leaf, SpacingModels, SpectrumCatalog, Stored};
use crate::base::error::Result;
use crate::scan::columns::{Role, View};
use crate::scan::filter::{Window, Windows};
use crate::scan::metrics::PageCounter;
use crate::scan::page::PagedMember;
use crate::scan::spec::ScanSpec;
use crate::store::Io;

/// Prunes the members that hold the points of `run` within `windows`.
pub(crate) async fn prune_members(io: &Io, run: &Arc<RunScan>, windows: &Arc<Windows>) -> Result<Vec<Arc<MemberScan>>> {
    let view = run.spec.view;
    let opening: Vec<_> = view.members().iter().map(|&kind| open_member(io, run, kind)).collect();
    let members = futures::future::try_join_all(opening).await?;
    let restores_flanks = !matches!(view, View::Chunks(_)) && members.iter().flatten().any(may_have_flanks);
    let mut models = Arc::default();
    if restores_flanks || run.spec.wants(Role::Model) {
        let archive = &run.spectrum_columns.run.archive;
        models = SpectrumCatalog::load(io, archive, view.entity()).await?.models(io).await?;
    }
    let mut scans: Vec<Arc<MemberScan>> = Vec::new();
    for (&kind, member) in view.members().iter().zip(members) {
        let Some(member) = member else { continue };
        let preferred = scans.first().map(|first| Arc::clone(&first.member));
        scans.push(Arc::new(MemberScan::new(run, kind, member, preferred, &models, windows)));
    }
    Ok(scans)
}

fn may_have_flanks(member: &PagedMember) -> bool {
    member.signal.layout.axis.stored.iter().any(|stored| match stored.form {
        Form::Plain(leaf, _) => member.pages.leaves[leaf].may_have_null_items,
        Form::Numpress(..) => true,
        Form::Grid(_) => false,
    })
}

/// `None` if the member has no rows for the table.
async fn open_member(io: &Io, run: &RunScan, kind: Kind) -> Result<Option<PagedMember>> {
    let view = run.spec.view;
    let Some(signal) = run.spectrum_columns.run.archive.signal(io, view.entity(), kind).await? else { return Ok(None) };
    let lacks_chunks = matches!(view, View::Chunks(_)) && signal.layout.chunks.is_none();
    if signal.member.rows() == 0 || lacks_chunks {
        return Ok(None);
    }
    PagedMember::open(io, signal).await.map(Some)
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
    pub(crate) margin: PruningMargin,
    pub(crate) columns: ReadColumns,
    pub(crate) intensities: Option<IntensityStatistics>,
    /// The rows that statistics leave.
    pub(crate) candidates: RowRanges,
    /// In the point layout with marked nulls a spectrum is read whole, if any of it is in these rows.
    pub(crate) whole_spectra: Option<RowRanges>,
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
        let spec = &run.spec;
        let layout = Arc::clone(&member.signal.layout);
        let pages = Arc::clone(&member.pages);
        let has_nulls = layout.axis.leaves().any(|leaf| pages.leaves[leaf].may_have_nulls);
        let columns = ReadColumns::new(spec, &member, windows, has_nulls);
        member.verifies_bounds = spec.verifies_bounds;
        member.counter = Some(PageCounter::new(
            &run.metrics,
            &pages,
            &[&[layout.index], &columns.keys[..], &columns.data[..]].concat(),
        ));
        run.metrics.chunks.total.add(if layout.chunks.is_some() { member.signal.member.rows() as usize } else { 0 });

        let margin = PruningMargin::new(&layout, &pages, models, spec.predicate.excludes_zeros);
        let by_spectrum = rows_where(&pages.leaves[layout.index], |bounds| run.overlaps(bounds));
        let intensities = IntensityStatistics::of(&member);
        let mut by_value = rows_by_axis(spec, &layout, &member, windows, &margin);
        if let Some(statistics) = intensities.filter(|_| !spec.predicate.intensities.is_all()) {
            by_value = rows::intersect(&by_value, &statistics.rows_within(&member, spec.predicate.intensities));
        }
        let (candidates, whole_spectra) = match layout.chunks {
            None if has_nulls && !by_value.is_empty() => {
                (surroundings(&pages.leaves[layout.index], &by_value, &by_spectrum), Some(by_value))
            }
            _ => (rows::intersect(&by_spectrum, &by_value), None),
        };
        Self {
            run: Arc::clone(run),
            member: Arc::new(member),
            preferred,
            only_centroids: spec.view == View::Peaks && kind == Kind::DataArrays,
            models: Arc::clone(models),
            windows: Arc::clone(windows),
            margin,
            columns,
            intensities,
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
}

pub(crate) fn rows_where(leaf: &Leaf, may_hold: impl Fn(Bounds) -> bool) -> RowRanges {
    rows::collect(leaf.pages.iter().filter(|page| may_hold(page.bounds)).map(|page| page.rows.clone()))
}

/// The rows that the statistics of the axis, or of the chunks' bounds, leave.
fn rows_by_axis(
    spec: &ScanSpec,
    layout: &Layout,
    member: &PagedMember,
    windows: &Windows,
    margin: &PruningMargin,
) -> RowRanges {
    let leaves = &member.pages.leaves;
    let everything = || rows::collect(std::iter::once(0..member.signal.member.rows()));
    let reaches = |low: f64, high: f64| {
        let window = margin.of_statistics(Window { low, high });
        windows.overlaps(window.low, window.high)
    };
    let Some(chunks) = layout.chunks else {
        return match layout.axis.stored[..] {
            [Stored { form: Form::Plain(leaf, _), .. }] => {
                rows_where(&leaves[leaf], |bounds| reaches(bounds.low, bounds.high))
            }
            _ => everything(),
        };
    };
    let Some(end) = chunks.end.filter(|_| !layout.may_be_unsorted) else { return everything() };
    let mut kept = RowRanges::new();
    for starts in &leaves[chunks.start].pages {
        for ends in &leaves[end].pages[leaves[end].covering(&starts.rows)] {
            // The end of a one-point chunk is stored as 0, so the starts count as ends too.
            let low = starts.bounds.low;
            let high = starts.bounds.high.max(ends.bounds.high);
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
fn surroundings(index: &Leaf, rows: &RowRanges, allowed: &RowRanges) -> RowRanges {
    let touched = index.pages.iter().filter(|page| rows::overlaps(rows, page.rows.clone()));
    let spectra: Windows = touched.map(|page| Window { low: page.bounds.low, high: page.bounds.high }).collect();
    rows::intersect(&rows_where(index, |bounds| spectra.overlaps(bounds.low, bounds.high)), allowed)
}
