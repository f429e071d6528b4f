//! Gives a query that a host plans by itself one snapshot of its sources, as the engine's statements have.

use std::sync::Arc;

use async_trait::async_trait;
use datafusion::catalog::Session;
use datafusion::error::Result;
use datafusion::execution::SessionState;
use datafusion::execution::context::QueryPlanner;
use datafusion::logical_expr::LogicalPlan;
use datafusion::physical_plan::ExecutionPlan;

use super::inputs::tables_in;
use crate::base::statement::StatementContext;
use crate::store::Io;
use crate::table::MzPeakTable;

/// Around the planner that the session had.
#[derive(Debug)]
pub(super) struct OneSnapshot(pub(super) Arc<dyn QueryPlanner + Send + Sync>);

#[async_trait]
impl QueryPlanner for OneSnapshot {
    async fn create_physical_plan(&self, plan: &LogicalPlan, session: &dyn Session) -> Result<Arc<dyn ExecutionPlan>> {
        let state = session.as_any().downcast_ref::<SessionState>();
        let Some(mut state) = state.filter(|state| !StatementContext::is_among(state.config_options())).cloned() else {
            return self.0.create_physical_plan(plan, session).await;
        };
        StatementContext::unattended().attach_to(state.config_mut().options_mut());
        let tables = tables_in(plan);
        let ours: Vec<&MzPeakTable> = tables.iter().filter_map(|table| table.downcast_ref()).collect();
        MzPeakTable::offer_listings(&Io::new(state.config(), state.runtime_env()), &ours);
        self.0.create_physical_plan(plan, &state).await
    }
}
