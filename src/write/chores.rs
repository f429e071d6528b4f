//! Carries out, on an executor, the chores that a client has made of its conversions and indexes.

use std::sync::Arc;

use datafusion::execution::TaskContext;

use super::batch::Conversions;
use super::run_indexes::RunIndexes;
use super::study_index::Portion;
use crate::base::error::{Result, bad_usage};
use crate::distributed::carry_out_if;

/// Does a `chore` that [`Executors`](crate::distributed::Executors) were given, and gives its outcome. This serves the
/// cluster program, and is not part of the stable API.
#[doc(hidden)]
pub async fn carry_out(task: Arc<TaskContext>, chore: &str) -> Result<String> {
    let kinds = [carry_out_if::<Portion>, carry_out_if::<RunIndexes>, carry_out_if::<Conversions>];
    let Some(work) = kinds.iter().find_map(|kind| kind(chore, &task)) else {
        bad_usage!("an executor was given work of a kind that it does not know");
    };
    work.await
}
