//! Plans on the client, as `mzpeak-sql` would, but for what needs one process.

use std::sync::Arc;

use async_trait::async_trait;
use datafusion::catalog::Session;

use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode, TreeNodeRecursion};
use datafusion::common::{ScalarValue, exec_err, internal_err};

use datafusion::error::Result;
use datafusion::execution::context::QueryPlanner;
use datafusion::execution::{SessionState, SessionStateBuilder};
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder, Subquery, lit};

use datafusion::physical_plan::analyze::AnalyzeExec;
use datafusion::physical_plan::collect;
use datafusion::physical_planner::{DefaultPhysicalPlanner, PhysicalPlanner};
use datafusion::prelude::SessionContext;
use datafusion_mzpeak::distributed::{NESTED_LOOP_RULE, plan_for_elsewhere};

use crate::Plan;
use crate::address::SchedulerAddress;
use crate::exec::ClusterExec;
use crate::joins::SplitSharedJoins;
use crate::placement::SendToCluster;

/// The largest side of a join that is sent to every task, which spares the other side its shuffle.
const SHARED_SIDE_BYTES: usize = 16 << 20;

pub fn install(ctx: &SessionContext, scheduler: SchedulerAddress, partitions: usize) -> Result<()> {
    plan_for_elsewhere(ctx);
    let state = ctx.state_ref();
    let mut state = state.write();
    let options = state.config_mut().options_mut();
    options.execution.target_partitions = partitions;
    options.optimizer.hash_join_single_partition_threshold = SHARED_SIDE_BYTES;
    let mut rules = state.physical_optimizers().to_vec();
    let Some(choice) = rules.iter().position(|rule| rule.name() == "join_selection") else {
        return internal_err!("the rule that chooses the sides of joins is missing");
    };
    rules.insert(choice + 1, Arc::new(SplitSharedJoins));
    rules.retain(|rule| rule.name() != NESTED_LOOP_RULE);
    rules.push(Arc::new(SendToCluster(scheduler)));
    *state = SessionStateBuilder::new_from_existing(state.clone())
        .with_physical_optimizer_rules(rules)
        .with_query_planner(Arc::new(Planner))
        .build();
    Ok(())
}

#[derive(Debug)]
struct Planner;

#[async_trait]
impl QueryPlanner for Planner {
    async fn create_physical_plan(&self, plan: &LogicalPlan, session: &dyn Session) -> Result<Plan> {
        let Some(mut state) = session.as_any().downcast_ref::<SessionState>().cloned() else {
            return internal_err!("the session is of an unknown kind");
        };
        // These need the partitions of a plan to share one process. Each task makes its own dynamic filters.
        for key in ["enable_round_robin_repartition", "enable_dynamic_filter_pushdown"] {
            state.config_mut().options_mut().set(&format!("datafusion.optimizer.{key}"), "false")?;
        }
        let mut plan = plan.clone();
        // The value of a scalar subquery is shared in memory, so it is worked out first and written in.
        while !matches!(plan, LogicalPlan::Explain(_))
            && let Some(subquery) = first_scalar_subquery(&plan)?
        {
            let value = evaluate(&subquery, &state).await?;
            plan = state.optimizer().optimize(replace(plan, &subquery, &value)?, &state, |_, _| {})?;
        }
        let plan = DefaultPhysicalPlanner::default().create_physical_plan(&plan, &state).await?;
        if !plan.is::<AnalyzeExec>() {
            return Ok(plan);
        }
        let report = |plan: Plan| {
            Ok(plan
                .downcast_ref::<ClusterExec>()
                .map(ClusterExec::reporting)
                .map_or(Transformed::no(plan), Transformed::yes))
        };
        plan.transform_down(report).data()
    }
}

fn first_scalar_subquery(plan: &LogicalPlan) -> Result<Option<Subquery>> {
    let mut found = None;
    let mut look = |expr: &Expr| match expr {
        Expr::ScalarSubquery(subquery) if subquery.outer_ref_columns.is_empty() => {
            found = Some(subquery.clone());
            Ok(TreeNodeRecursion::Stop)
        }
        _ => Ok(TreeNodeRecursion::Continue),
    };
    plan.apply(|node| node.apply_expressions(|expr| expr.apply(&mut look)))?;
    Ok(found)
}

async fn evaluate(subquery: &Subquery, state: &SessionState) -> Result<ScalarValue> {
    let two_rows = LogicalPlanBuilder::new_from_arc(Arc::clone(&subquery.subquery)).limit(0, Some(2))?.build()?;
    let plan = Planner.create_physical_plan(&two_rows, state).await?;
    let batches = collect(Arc::clone(&plan), state.task_ctx()).await?;
    let mut values =
        batches.iter().flat_map(|batch| (0..batch.num_rows()).map(|row| (batch.column(0), row)).collect::<Vec<_>>());
    match (values.next(), values.next()) {
        (None, _) => ScalarValue::try_new_null(plan.schema().field(0).data_type()),
        (Some((column, row)), None) => ScalarValue::try_from_array(column, row),
        _ => exec_err!("Scalar subquery returned more than one row"),
    }
}

fn replace(plan: LogicalPlan, subquery: &Subquery, value: &ScalarValue) -> Result<LogicalPlan> {
    let swap = |expr: Expr| match &expr {
        Expr::ScalarSubquery(found) if found == subquery => Ok(Transformed::yes(lit(value.clone()))),
        _ => Ok(Transformed::no(expr)),
    };
    let in_node = |node: LogicalPlan| {
        let names = NamePreserver::new(&node);
        node.map_expressions(|expr| {
            let name = names.save(&expr);
            Ok(expr.transform_down(swap)?.update_data(|expr| name.restore(expr)))
        })
    };
    plan.transform_up(in_node).data()
}
