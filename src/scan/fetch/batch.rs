//! One partition's pipeline. Runs are planned, spans selected and pages fetched ahead of the
//! decoder, each on tasks of their own and each to a bounded depth.

use std::ops::Range;
use std::sync::Arc;

use datafusion::common::runtime::SpawnedTask;
use futures::stream::BoxStream;
use futures::{Stream, StreamExt, TryStreamExt, stream};

use crate::error::{At, Result};
use crate::scan::plan::{IndexGroups, IndexPart};
use crate::scan::prune::{MemberScan, Rows, Segment, rows_of, select};
use crate::scan::spec::Share;
use crate::store::{Fetched, Io};

/// About how many bytes of pages one round of requests brings.
const SLICE_BYTES: u64 = 4 << 20;

/// What a run's plan hands to a partition.
pub(crate) enum Work {
    Span(Span),
    Index(IndexPart),
}

/// What is chosen, and then with its bytes at hand, ready to decode.
pub(crate) enum Chosen<Bytes = ()> {
    Slice(Slice, Bytes),
    Index(IndexGroups),
}

impl Work {
    pub(crate) async fn select(self, io: Io) -> Result<Vec<Chosen>> {
        let spans = match self {
            Self::Span(span) => vec![span],
            Self::Index(part) => match part.load(&io).await {
                Ok(groups) => return Ok(vec![Chosen::Index(groups)]),
                Err(fault) => part.fall_back(&io, &fault).await?,
            },
        };
        let mut chosen = Vec::new();
        for span in spans {
            chosen.extend(span.select(&io).await?.into_iter().map(|slice| Chosen::Slice(slice, ())));
        }
        Ok(chosen)
    }
}

impl Chosen {
    pub(crate) async fn fetch(self, io: Io) -> Result<Vec<Chosen<Fetched>>> {
        Ok(vec![match self {
            Self::Index(groups) => Chosen::Index(groups),
            Self::Slice(slice, ()) => {
                let fetched = slice
                    .scan
                    .member
                    .signal
                    .member
                    .region
                    .fetch(&io, slice.fresh.clone())
                    .await
                    .at(slice.scan.place())?;
                Chosen::Slice(slice, fetched)
            }
        }])
    }
}

/// Rows of a member that are still to be chosen from.
pub(crate) struct Span {
    pub(crate) scan: Arc<MemberScan>,
    pub(crate) rows: Rows,
}

/// Chosen segments whose pages are fetched together.
pub(crate) struct Slice {
    pub(crate) scan: Arc<MemberScan>,
    pub(crate) segments: Vec<Segment>,
    /// The bytes that only this slice needs, and those that the one before it has fetched.
    fresh: Vec<Range<u64>>,
    pub(crate) shared: Vec<Range<u64>>,
}

impl Slice {
    pub(crate) fn fetched_bytes(&self) -> usize {
        let is_lazy = self.scan.member.signal.member.region.is_local();
        self.fresh.iter().filter(|_| !is_lazy).map(|bytes| (bytes.end - bytes.start) as usize).sum()
    }
}

/// Applies `step` to each item, `depth` at a time, and yields what they give in order.
pub(crate) fn ahead<A, B, F, I>(
    io: &Io,
    items: impl Stream<Item = Result<A>> + Send + 'static,
    depth: usize,
    step: impl Fn(Io, A) -> F + Send + 'static,
) -> BoxStream<'static, Result<B>>
where
    A: Send + 'static,
    B: Send + 'static,
    F: Future<Output = Result<I>> + Send + 'static,
    I: IntoIterator<Item = B, IntoIter: Send> + Send + 'static,
{
    let io = io.clone();
    let tasks = items.map_ok(move |item| {
        let task = SpawnedTask::spawn(step(io.clone(), item));
        async { task.await? }
    });
    tasks.try_buffered(depth).map_ok(|results| stream::iter(results.into_iter().map(Ok))).try_flatten().boxed()
}

impl Span {
    /// One share of each of a run's members.
    pub(crate) fn all(members: &[Arc<MemberScan>], share: Share) -> Vec<Self> {
        members
            .iter()
            .flat_map(|scan| scan.spans(share).into_iter().map(|rows| Self { scan: Arc::clone(scan), rows }))
            .collect()
    }

    async fn select(self, io: &Io) -> Result<Vec<Slice>> {
        let segments = select(io, &self.scan, &self.rows).await?;
        let scan = self.scan;
        let (mut slices, mut previous) = (Vec::new(), Vec::new());
        for segments in cut(&scan, segments) {
            let wanted = scan.member.bytes_of(&scan.leaves.data, &rows_of(&segments));
            let (shared, fresh) = wanted.iter().cloned().partition(|bytes| previous.contains(bytes));
            slices.push(Slice { scan: Arc::clone(&scan), segments, fresh, shared });
            previous = wanted;
        }
        Ok(slices)
    }
}

/// Cuts before a segment that needs a new page, once enough bytes have come together.
fn cut(scan: &MemberScan, segments: Vec<Segment>) -> Vec<Vec<Segment>> {
    let spec = &scan.run.spec;
    let most = spec.least_share.saturating_mul(if spec.is_limited { 1 } else { 4 }).min(SLICE_BYTES);
    // A local file is read as it is decoded, so its slices cost no memory.
    let most = if scan.member.signal.member.region.is_local() { 8 * most } else { most };
    let (mut slices, mut bytes) = (Vec::<Vec<Segment>>::new(), 0);
    let mut covered = vec![0; scan.leaves.data.len()];
    for segment in segments {
        let mut added = 0;
        for (&leaf, covered) in
            scan.leaves.data.iter().zip(&mut covered).filter(|(_, covered)| **covered < segment.rows.end)
        {
            let leaf = &scan.member.pages.leaves[leaf];
            for page in &leaf.pages[leaf.covering(&(segment.rows.start.max(*covered)..segment.rows.end))] {
                (added, *covered) = (added + page.bytes.end - page.bytes.start, page.rows.end);
            }
        }
        match slices.last_mut() {
            Some(last) if added == 0 || bytes < most => {
                last.push(segment);
                bytes += added;
            }
            _ => {
                slices.push(vec![segment]);
                bytes = added;
            }
        }
    }
    slices
}
