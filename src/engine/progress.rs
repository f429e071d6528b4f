//! How far a statement's running plan has come.

use std::sync::{Arc, Mutex, PoisonError, Weak};

use datafusion::physical_plan::ExecutionPlan;

use crate::base::quantities::{HumanBytes, HumanCount};

/// It is held weakly, since a plan may hold its statement.
#[derive(Default)]
pub(super) struct RunningPlan(Mutex<Option<Weak<dyn ExecutionPlan>>>);

impl RunningPlan {
    pub(super) fn set(&self, plan: &Arc<dyn ExecutionPlan>) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(Arc::downgrade(plan));
    }

    pub(super) fn describe(&self) -> String {
        let plan = self.0.lock().unwrap_or_else(PoisonError::into_inner).as_ref().and_then(Weak::upgrade);
        let Some(plan) = plan else { return "working".to_owned() };
        let [runs, all_runs, pages, bytes] =
            ["runs_read", "runs_total", "pages_read", "bytes_read"].map(|name| total(&*plan, name));
        format!("{runs} of {all_runs} runs, {} pages, {} read", HumanCount(pages), HumanBytes(bytes))
    }
}

fn total(plan: &dyn ExecutionPlan, name: &str) -> u64 {
    let own = plan.metrics().and_then(|metrics| metrics.sum(|metric| metric.value().name() == name));
    own.map_or(0, |value| value.as_usize() as u64)
        + plan.children().into_iter().map(|child| total(&**child, name)).sum::<u64>()
}
