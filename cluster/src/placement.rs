//! Which operators run on the cluster. The few that cannot be sent as they are run on the client,
//! with all that is above them.

use std::sync::Arc;

use datafusion::common::config::ConfigOptions;
use datafusion::datasource::sink::DataSinkExec;
use datafusion::error::Result;
use datafusion::physical_expr::Partitioning;
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::limit::GlobalLimitExec;
use datafusion::physical_plan::windows::{BoundedWindowAggExec, WindowAggExec};
use datafusion::physical_plan::{ExecutionPlanProperties, replace_children_if_necessary};
use datafusion_mzpeak::distributed::{has_scans, is_sendable_window};
use datafusion_proto::physical_plan::AsExecutionPlan;
use datafusion_proto::protobuf::PhysicalPlanNode;

use crate::address::SchedulerAddress;
use crate::exec::ClusterExec;
use crate::{Plan, codec, joins};

/// Whether an executor would run this very operator.
fn survives_sending(plan: &Plan) -> bool {
    let windows = plan.downcast_ref::<WindowAggExec>().map(WindowAggExec::window_expr);
    if let Some(windows) =
        windows.or(plan.downcast_ref::<BoundedWindowAggExec>().map(BoundedWindowAggExec::window_expr))
    {
        return windows.iter().all(is_sendable_window);
    }
    // Limits are encoded in 32 bits.
    let limits = [plan.fetch(), plan.downcast_ref::<GlobalLimitExec>().map(GlobalLimitExec::skip)];
    if plan.is::<DataSinkExec>() || limits.into_iter().flatten().any(|rows| u32::try_from(rows).is_err()) {
        return false;
    }
    let is_scan = plan.children().is_empty() && has_scans(plan);
    let encodes = |alone: Plan| PhysicalPlanNode::try_from_physical_plan(alone, &*codec::all()).is_ok();
    is_scan || codec::over_empty_inputs(plan).ok().is_none_or(encodes)
}

fn all_survive(plan: &Plan) -> bool {
    survives_sending(plan) && plan.children().into_iter().all(all_survive)
}

/// Whether an operator above could rely on nothing that is lost when the partitions become one.
fn may_be_gathered(plan: &Plan) -> bool {
    match plan.output_partitioning() {
        partitioning if partitioning.partition_count() == 1 => true,
        Partitioning::UnknownPartitioning(_) => plan.output_ordering().is_none(),
        _ => false,
    }
}

/// Puts a [`ClusterExec`] above each largest part of a plan that reads archives and can be sent.
#[derive(Debug)]
pub struct SendToCluster(pub SchedulerAddress);

impl SendToCluster {
    fn place(&self, plan: Plan, is_root: bool) -> Result<Plan> {
        if !has_scans(&plan) {
            return joins::guard_all(plan);
        }
        if (is_root || may_be_gathered(&plan)) && all_survive(&plan) {
            return Ok(ClusterExec::above(plan, &self.0));
        }
        let children =
            plan.children().into_iter().map(|child| self.place(Arc::clone(child), false)).collect::<Result<_>>()?;
        joins::guard(replace_children_if_necessary(plan, children)?)
    }
}

impl PhysicalOptimizerRule for SendToCluster {
    fn optimize(&self, plan: Plan, _: &ConfigOptions) -> Result<Plan> {
        self.place(plan, true)
    }

    fn name(&self) -> &'static str {
        "mzpeak_send_to_cluster"
    }

    fn schema_check(&self) -> bool {
        true
    }
}
