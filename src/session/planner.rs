//! Gives a query that a host plans by itself one snapshot of its sources, as the engine's statements have.

use std::sync::Arc;

use async_trait::async_trait;
use datafusion::catalog::Session;
use datafusion::error::Result;
use datafusion::execution::context::QueryPlanner;
use datafusion::execution::{SessionState, SessionStateBuilder};
use datafusion::logical_expr::LogicalPlan;
use datafusion::physical_plan::ExecutionPlan;

use super::inputs::tables_in;
use crate::base::statement::StatementContext;
use crate::store::Io;
use crate::table::MzPeakTable;

/// Around the planner that the session had.
#[derive(Debug)]
pub(super) struct OneSnapshot(Arc<dyn QueryPlanner + Send + Sync>);

impl OneSnapshot {
    pub(super) fn install(state: &mut SessionState) {
        let planner = Arc::new(Self(Arc::clone(state.query_planner())));
        let builder = SessionStateBuilder::new_from_existing(state.clone());
        *state = builder.with_session_id(state.session_id().to_owned()).with_query_planner(planner).build();
    }
}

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
