//! Runs the steps of a pipeline ahead of their consumer, on tasks of their own and to a bounded depth.

use datafusion::common::runtime::SpawnedTask;
use futures::stream::BoxStream;
use futures::{Stream, StreamExt, TryStreamExt, stream};

use crate::base::error::Result;
use crate::store::Io;

/// Applies `step` to each item, `depth` at a time, and yields what they give in order.
pub(crate) fn work_ahead<A, B, F, I>(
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
