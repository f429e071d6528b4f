//! A table or a view as a target list, and the table function `targets`, which shows how it is read.

use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::catalog::{Session, TableFunctionArgs, TableFunctionImpl, TableProvider};
use datafusion::common::TableReference;
use datafusion::datasource::memory::MemorySourceConfig;
use datafusion::datasource::provider_as_source;
use datafusion::error::Result as EngineResult;
use datafusion::execution::SessionState;
use datafusion::logical_expr::{Expr, LogicalPlanBuilder, TableType};
use datafusion::physical_plan::{ExecutionPlan, collect};

use super::list::{ListOptions, TargetList, list_of_batches};
use super::memory::reserve_for_reading;
use crate::base::error::{At, Result, bad_usage};
use crate::question::by_run::table_named;

tokio::task_local! {
    /// A view that replaces another may name itself as its list.
    static BEING_READ: Vec<TableReference>;
}

/// The targets in the table or view `name`, as it is now.
pub(super) async fn list_in_table(state: &SessionState, name: &TableReference) -> Result<TargetList> {
    let read = async {
        let Some(table) = table_named(state, name).await? else { bad_usage!("there is no such table or view") };
        let plan = LogicalPlanBuilder::scan(name.clone(), provider_as_source(table), None)?.build()?;
        let plan = state.create_physical_plan(&plan).await?;
        let batches = collect(Arc::clone(&plan), state.task_ctx()).await?;
        let rows: usize = batches.iter().map(RecordBatch::num_rows).sum();
        if rows == 0 {
            return Ok(TargetList::default());
        }
        let names: Vec<String> = plan.schema().fields().iter().map(|field| field.name().clone()).collect();
        let _memory =
            reserve_for_reading(&state.runtime_env().memory_pool, rows, rows * names.len() * size_of::<f64>())?;
        list_of_batches(&names, &batches, &ListOptions::default(), "the table of targets")
    };
    let mut outer = BEING_READ.try_with(Vec::clone).unwrap_or_default();
    if outer.contains(name) {
        bad_usage!("the view '{name}' takes its targets from itself");
    }
    outer.push(name.clone());
    BEING_READ.scope(outer, read).await.at(format_args!("the targets in '{name}'"))
}

/// `targets('list')`.
#[derive(Debug)]
pub(crate) struct TargetsFunction;

impl TableFunctionImpl for TargetsFunction {
    fn call_with_args(&self, args: TableFunctionArgs) -> EngineResult<Arc<dyn TableProvider>> {
        let name = if let [name] = args.exprs() { name.as_literal().and_then(|name| name.try_as_str()?) } else { None };
        let Some(name) = name else { bad_usage!("targets takes the name of a table or a view, as in targets('list')") };
        let schema = TargetList::default().to_batch()?.schema();
        Ok(Arc::new(TargetsTable { list: TableReference::parse_str(name), schema }))
    }
}

/// The targets that a table stands for.
#[derive(Debug)]
pub(crate) struct TargetsTable {
    pub(crate) list: TableReference,
    schema: SchemaRef,
}

#[async_trait]
impl TableProvider for TargetsTable {
    fn schema(&self) -> SchemaRef {
        Arc::clone(&self.schema)
    }

    fn table_type(&self) -> TableType {
        TableType::Base
    }

    async fn scan(
        &self,
        session: &dyn Session,
        projection: Option<&Vec<usize>>,
        _: &[Expr],
        _: Option<usize>,
    ) -> EngineResult<Arc<dyn ExecutionPlan>> {
        let Some(state) = session.as_any().downcast_ref::<SessionState>() else {
            bad_usage!("targets needs a session that is a SessionState");
        };
        let targets = list_in_table(state, &self.list).await?.to_batch()?;
        Ok(MemorySourceConfig::try_new_exec(&[vec![targets]], self.schema(), projection.cloned())?)
    }
}
