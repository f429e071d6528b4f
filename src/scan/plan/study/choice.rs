//! Finds the buckets that a scan needs, and tells for each segment whether they cost less than its archives.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, Int64Array};
use futures::{StreamExt, TryStreamExt, stream};

use super::buckets::{PartColumns, is_on_level_alone};
use super::reads::{Bucket, BucketRead, StudyReads};
use crate::archive::{Attribute, Entity};
use crate::base::error::Result;
use crate::index::CheckedFile;
use crate::index::IndexKind;
use crate::index::study::{Content, MzSpan, Part, PartFile};
use crate::scan::columns::{Role, View};
use crate::scan::filter::{Condition, Narrowing, Window};
use crate::scan::spec::ScanSpec;
use crate::store::Io;
use crate::study::{Run, SegmentRuns, by_segment, opening_cost};

/// A byte of the index costs about this many of an archive, whose chunks are mostly not decoded.
const COST: u64 = 2;
const MOST_READ_BYTES: u64 = 4 << 20;

/// The buckets of one part that a scan needs.
struct NeededBuckets {
    part: PartFile,
    file: CheckedFile,
    leaves: Vec<usize>,
    buckets: Vec<Bucket>,
}

impl NeededBuckets {
    fn bytes(&self, groups: impl Iterator<Item = usize>) -> u64 {
        groups.map(|group| self.file.size_of(group, &self.leaves)).sum()
    }

    fn all_bytes(&self) -> u64 {
        self.bytes(self.buckets.iter().map(|bucket| bucket.group))
    }

    /// Cuts them into reads of about `bytes`.
    fn reads(&self, segment: usize, bytes: u64) -> Vec<BucketRead> {
        let groups: Vec<usize> = self.buckets.iter().map(|bucket| bucket.group).collect();
        let mut buckets = self.buckets.iter().copied();
        let read = |groups: Vec<usize>| BucketRead {
            segment,
            part: self.part.clone(),
            buckets: buckets.by_ref().take(groups.len()).collect(),
            bytes: self.bytes(groups.into_iter()),
        };
        self.file.in_steps(&groups, &self.leaves, bytes).into_iter().map(read).collect()
    }
}

/// A scan, as far as it bears on the choice.
pub(crate) struct StudyChoice<'a> {
    pub(crate) spec: &'a ScanSpec,
    pub(crate) conditions: &'a [Condition],
    pub(crate) narrowing: &'a Narrowing,
}

impl StudyChoice<'_> {
    pub(crate) fn is_possible(&self) -> bool {
        let spec = self.spec;
        matches!(spec.view, View::Points(Entity::Spectrum) | View::Peaks)
            && !spec.keeps_spectra_whole
            && (spec.is_summed_up || !self.narrowing.windows.is_all())
            && spec.runs.iter().any(|run| run.cataloged.is_some())
    }

    pub(crate) async fn reads(&self, io: &Io) -> StudyReads {
        let mut reads = StudyReads::default();
        if !self.is_possible() {
            return reads;
        }
        let segments = by_segment(&self.spec.runs);
        let choices: Vec<_> = segments.iter().map(|segment| self.in_segment(io, segment)).collect();
        let choices: Vec<_> = stream::iter(choices).buffered(io.concurrency()).collect().await;
        for (segment, choice) in segments.iter().zip(choices) {
            if let Some(Some(needed)) = IndexKind::OfStudy.or_fall_back(io, choice) {
                self.add(&mut reads, segment, &needed);
            }
        }
        reads
    }

    fn add(&self, reads: &mut StudyReads, segment: &SegmentRuns, needed: &[NeededBuckets]) {
        let least = if segment.index.folder.study.is_local() { 128 << 10 } else { 1 << 20 };
        let all_bytes: u64 = needed.iter().map(NeededBuckets::all_bytes).sum();
        let bytes = (all_bytes / (4 * self.spec.shares.len() as u64)).clamp(least, MOST_READ_BYTES);
        for part in needed {
            reads.list.extend(part.reads(reads.segments.len(), bytes));
            reads.all_buckets += part.file.metadata().num_row_groups();
            for bucket in &part.buckets {
                let own_runs = segment.between(bucket.first_run, bucket.last_run).len() as f64;
                let share = self.share_within(bucket.mz) * own_runs / f64::from(bucket.last_run - bucket.first_run + 1);
                reads.points += (part.file.metadata().row_group(bucket.group).num_rows() as f64 * share).ceil() as u64;
            }
        }
        reads.segments.push(segment.runs.as_slice().into());
    }

    /// The share of `span` that the windows cover.
    fn share_within(&self, span: MzSpan) -> f64 {
        let share =
            self.narrowing.windows.width_within(Window { low: span.low, high: span.high }) / (span.high - span.low);
        if share.is_nan() { 1.0 } else { share }
    }

    /// `None` if reading the archives costs less.
    async fn in_segment(&self, io: &Io, segment: &SegmentRuns<'_>) -> Result<Option<Vec<NeededBuckets>>> {
        let parts: Vec<&Part> = segment.segment.parts.iter().filter(|part| self.needs(part, segment)).collect();
        let budget = self.archive_cost(segment) / COST;
        let footers: u64 = parts.iter().map(|part| part.footer_bytes).sum();
        // The m/z alone are more than a quarter of a part.
        let least = |part: &&Part| part.mz.map_or(0, |mz| (self.share_within(mz) * part.bytes as f64 / 4.0) as u64);
        if footers + parts.iter().map(least).sum::<u64>() >= budget {
            return Ok(None);
        }
        let searches: Vec<_> = parts.iter().map(|part| self.in_part(io, segment, part)).collect();
        let needed: Vec<NeededBuckets> = stream::iter(searches).buffered(io.concurrency()).try_collect().await?;
        Ok((footers + needed.iter().map(NeededBuckets::all_bytes).sum::<u64>() < budget).then_some(needed))
    }

    fn needs(&self, part: &Part, segment: &SegmentRuns) -> bool {
        let admits_level = |condition: &Condition| {
            let level = |_: &_| Ok(Arc::new(Int64Array::from(vec![part.ms_level])) as ArrayRef);
            !condition.evaluate(1, level).is_ok_and(|verdict| !verdict.value(0))
        };
        part.content == Content::Points
            && part.mz.is_some_and(|mz| self.narrowing.windows.overlaps(mz.low, mz.high))
            && !segment.between(part.runs.start, part.runs.end.saturating_sub(1)).is_empty()
            && self.conditions.iter().filter(|condition| is_on_level_alone(condition)).all(admits_level)
    }

    /// An archive passes over the spectra that conditions rule out, and the index does not. How many those are is
    /// not known before the archive is open, so this is a guess.
    fn archive_cost(&self, segment: &SegmentRuns) -> u64 {
        let roles = || self.conditions.iter().flat_map(|condition| &condition.columns).map(|column| column.role);
        let is_selective =
            |role| matches!(role, Role::Attribute(on) if on != Attribute::MsLevel && on != Attribute::Polarity);
        let thinning = match roles().any(is_selective) {
            _ if self.spec.predicate.indexes.is_narrow() => 100,
            true => 10,
            false => 1,
        };
        let runs = segment.runs.iter().map(|&(_, place)| &self.spec.runs[place]);
        let cost = |run: &Run| match self.narrowing.spectra_of(&run.name) {
            Some(joined) if joined.is_empty() => 0,
            Some(_) => opening_cost(run) + self.spec.view.stored_size(run) / thinning.max(10),
            None => opening_cost(run) + self.spec.view.stored_size(run) / thinning,
        };
        runs.map(cost).fold(0, u64::saturating_add)
    }

    async fn in_part(&self, io: &Io, segment: &SegmentRuns<'_>, part: &Part) -> Result<NeededBuckets> {
        let part = segment.index.file_of(part);
        let file = part.open(io).await?;
        let columns = PartColumns::new(&file, self.spec, self.conditions)?;
        let mut buckets = Vec::new();
        for (group, (mz, runs)) in file.bounds(columns.mz_leaf)?.into_iter().zip(file.bounds(0)?).enumerate() {
            let bucket = Bucket {
                group,
                mz: MzSpan { low: mz.low, high: mz.high },
                first_run: runs.low as u32,
                last_run: runs.high as u32,
            };
            if self.narrowing.windows.overlaps(mz.low, mz.high)
                && !segment.between(bucket.first_run, bucket.last_run).is_empty()
            {
                buckets.push(bucket);
            }
        }
        Ok(NeededBuckets { part, file, leaves: columns.leaves, buckets })
    }
}
