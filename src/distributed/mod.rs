//! Plans that run on other machines. [`detach`] turns a planned query into one that shares no
//! state between partitions, and [`Codec`] writes its operators as bytes. No storage option and no
//! secret is written. This serves the cluster program, and is not part of the stable API.

mod chores;
mod codec;
mod inputs;
mod join;
mod json;
mod question;
mod runs;
mod scan;
mod scan_exec;
mod study;

use std::sync::Arc;
use std::sync::atomic::Ordering;

use datafusion::arrow::array::RecordBatch;
use datafusion::common::config::ConfigOptions;
use datafusion::error::Result;
use datafusion::execution::TaskContext;
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::coalesce_partitions::CoalescePartitionsExec;
use datafusion::physical_plan::sorts::sort_preserving_merge::SortPreservingMergeExec;
use datafusion::physical_plan::{ExecutionPlan, replace_children_if_necessary};
use datafusion::prelude::SessionContext;
use futures::FutureExt;
use futures::future::BoxFuture;

pub use crate::optimizer::by_spectrum::is_sendable_window;
pub(crate) use chores::{Chore, Cluster, carry_out_if};
pub use chores::{Executors, work_elsewhere};
pub use codec::Codec;
pub(crate) use runs::{Row as SentRun, SentFound, sendable};

use crate::optimizer::guard::{DynamicFilters, NestedLoopsInMemory};
use crate::optimizer::window_join::WindowJoinExec;
use crate::question::across_runs::AcrossRunsExec;
use crate::question::by_run::Question;
use crate::store::Shared;
use inputs::Inputs;
use question::as_traces;
use scan::{QUESTION_PARTITIONS, Scan};
use scan_exec::ScanExec;

type Plan = Arc<dyn ExecutionPlan>;

/// Runs a part of a plan to its end, wherever that is best done.
pub type Collect<'a> = dyn Fn(Plan) -> BoxFuture<'a, Result<Vec<RecordBatch>>> + Sync + 'a;

/// Tells a [registered](crate::register) session that its scans run elsewhere, so that planning
/// leaves the m/z indexes of single runs unread.
pub fn plan_for_elsewhere(ctx: &SessionContext) {
    Shared::of_session(ctx).plans_for_elsewhere.store(true, Ordering::Relaxed);
}

/// The name of a rule whose operators cannot be sent. A cluster drops it, and calls [`guard_nested_loop`] where a join runs.
pub const NESTED_LOOP_RULE: &str = NestedLoopsInMemory::NAME;

/// Hands the filters of a task's joins down to its scans.
pub fn push_down_dynamic_filters(plan: Plan, config: &ConfigOptions) -> Result<Plan> {
    DynamicFilters { is_scan: |plan| plan.is::<ScanExec>() }.optimize(plan, config)
}

/// Keeps `plan` from spilling if it is a nested-loop join, which would give wrong rows.
pub fn guard_nested_loop(plan: Plan) -> Result<Plan> {
    NestedLoopsInMemory::guard(plan)
}

/// Whether `plan` reads any archive.
pub fn has_scans(plan: &Plan) -> bool {
    Scan::is_in(plan) || plan.children().into_iter().any(has_scans)
}

/// `plan` in a form that [`Codec`] can write, and whose partitions may run in separate processes.
/// The targets of window joins are collected now, and become part of it.
pub fn detach<'a>(plan: Plan, task: &'a TaskContext, collect: &'a Collect<'a>) -> BoxFuture<'a, Result<Plan>> {
    async move {
        if let Some((scan, inputs)) = Scan::of(&plan, task).await? {
            return spread(scan, inputs, plan.properties().partitioning.partition_count());
        }
        if let Some(exec) = plan.downcast_ref::<WindowJoinExec>() {
            // Before the points, so that their scan takes the windows and spectra along.
            let shared = join::hand_down(exec, &collect(Arc::clone(&exec.targets)).await?)?;
            let points = detach(Arc::clone(&exec.points), task, collect).await?;
            return match shared {
                Some(targets) => join::over(&exec.join, targets, points),
                None => join::shuffled(&exec.join, detach(Arc::clone(&exec.targets), task, collect).await?, points),
            };
        }
        let mut children = Vec::new();
        for child in plan.children() {
            children.push(detach(Arc::clone(child), task, collect).await?);
        }
        replace_children_if_necessary(plan, children)
    }
    .boxed()
}

/// `scan` over its `inputs`, for a plan that was made for `planned` partitions.
fn spread(mut scan: Scan, inputs: Inputs, planned: usize) -> Result<Plan> {
    let Some(question) = &scan.question else {
        return Ok(Arc::new(ScanExec::new(Arc::new(scan), inputs.into_table(planned)?)));
    };
    let mut gathering = None;
    if let Some(traces) = as_traces(question.as_ref()) {
        let (share, step) = traces.in_shares();
        scan.columns = share.columns().to_vec();
        scan.question = Some(Arc::new(share));
        gathering = Some(step);
    }
    // These are planned as one ordered partition, so theirs are merged.
    let ordering = scan.ordering();
    let parts = Arc::new(ScanExec::new(Arc::new(scan), inputs.into_table(QUESTION_PARTITIONS)?));
    let merged: Plan = match ordering {
        Some(ordering) => Arc::new(SortPreservingMergeExec::new(ordering, parts)),
        None => Arc::new(CoalescePartitionsExec::new(parts)),
    };
    Ok(match gathering {
        Some(step) => Arc::new(AcrossRunsExec::new(Arc::new(step), merged)),
        None => merged,
    })
}
