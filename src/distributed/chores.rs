//! Work for a cluster that is no query, such as writing a part of an index. It travels as text.

use std::sync::Arc;

use datafusion::execution::TaskContext;
use datafusion::prelude::SessionContext;
use futures::future::BoxFuture;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::json::{from_json, to_json};
use crate::base::error::Result;

/// What has chores done elsewhere.
pub trait Executors: Send + Sync {
    /// Has each of `chores` [carried out](crate::write::carry_out), at least once, and gives one outcome for each, in
    /// their order.
    fn run(&self, task: Arc<TaskContext>, chores: Vec<String>) -> BoxFuture<'_, Result<Vec<String>>>;
}

/// Makes a [registered](crate::register) session have its conversions and indexes done by `executors`.
pub fn work_elsewhere(ctx: &SessionContext, executors: Box<dyn Executors>, partitions: usize) {
    ctx.state_ref().write().config_mut().set_extension(Arc::new(Cluster { executors, partitions }));
}

/// One kind of chore. Doing it twice, or leaving it half done, must do no harm.
pub(crate) trait Chore: Serialize + DeserializeOwned + Sync {
    const NAME: &'static str;
    type Outcome: Serialize + DeserializeOwned;

    fn carry_out(self, task: Arc<TaskContext>) -> impl Future<Output = Result<Self::Outcome>> + Send;
}

/// Carries out the chore that was sent as `text`. `None` if that is of another kind.
pub(crate) fn carry_out_if<C: Chore + Send + 'static>(
    text: &str,
    task: &Arc<TaskContext>,
) -> Option<BoxFuture<'static, Result<String>>> {
    let (chore, task) = (from_json::<C>(text.strip_prefix(C::NAME)?.strip_prefix(':')?), Arc::clone(task));
    Some(Box::pin(async move { to_json(&chore?.carry_out(task).await?) }))
}

/// The executors of a session.
pub(crate) struct Cluster {
    executors: Box<dyn Executors>,
    partitions: usize,
}

impl Cluster {
    pub(crate) fn of(task: &TaskContext) -> Option<Arc<Self>> {
        task.session_config().get_extension()
    }

    /// Cuts `items` into one portion for each partition, or into more where a portion's size would be above `most`.
    pub(crate) fn portions<'a, T>(&self, items: &'a [T], most: u64, size_of: impl Fn(&T) -> u64) -> Vec<&'a [T]> {
        let size = items.iter().map(&size_of).sum::<u64>().div_ceil(self.partitions as u64).clamp(1, most);
        let mut portions = Vec::new();
        let (mut start, mut filled) = (0, 0);
        for (item, end) in items.iter().zip(1..) {
            filled += size_of(item);
            if filled >= size || end == items.len() {
                portions.push(&items[start..end]);
                (start, filled) = (end, 0);
            }
        }
        portions
    }

    /// The outcome of each.
    pub(crate) async fn run<C: Chore>(&self, task: &Arc<TaskContext>, chores: &[C]) -> Result<Vec<C::Outcome>> {
        if chores.is_empty() {
            return Ok(Vec::new());
        }
        let texts = chores.iter().map(|chore| Ok(format!("{}:{}", C::NAME, to_json(chore)?))).collect::<Result<_>>()?;
        self.executors.run(Arc::clone(task), texts).await?.iter().map(|outcome| from_json(outcome)).collect()
    }
}
