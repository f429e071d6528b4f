//! The table functions `targets` and `target_columns`, which show how a list is read.

use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::{DataType, SchemaRef};
use datafusion::catalog::{Session, TableFunctionArgs, TableFunctionImpl, TableProvider};
use datafusion::datasource::memory::MemorySourceConfig;
use datafusion::error::Result as EngineResult;
use datafusion::logical_expr::{Expr, TableType};
use datafusion::physical_plan::ExecutionPlan;

use super::{ListOptions, TargetList, kept_types, read_named_list};
use crate::base::error::{Result, bad_usage};
use crate::base::spelling::Spelling::Sql;
use crate::question::sql::Arguments;
use crate::question::state_of;
use crate::store::Io;

/// Each is called as `targets('list' [, name => value]...)`.
#[derive(Debug, Clone, Copy)]
pub(crate) enum ListFunction {
    /// A row for each target.
    Targets,
    /// A row for each column of the list.
    Columns,
}

impl ListFunction {
    fn name(self) -> &'static str {
        match self {
            Self::Targets => "targets",
            Self::Columns => "target_columns",
        }
    }

    fn rows(self, mut list: TargetList, kept_types: &[DataType]) -> Result<RecordBatch> {
        list.kept = list.kept.with_types(kept_types)?;
        match self {
            Self::Targets => list.to_batch(),
            Self::Columns => list.columns_as_batch(),
        }
    }
}

impl TableFunctionImpl for ListFunction {
    fn call_with_args(&self, args: TableFunctionArgs) -> EngineResult<Arc<dyn TableProvider>> {
        let function = self.name();
        let arguments = Arguments::new(function, "targets", args.exprs())?;
        let Some(name) = arguments.lone_text() else {
            bad_usage!("{function} takes the name of a table or a view, or of a file, as in {function}('list')");
        };
        let options: ListOptions = arguments.options(&[])?;
        let mut types = Vec::new();
        if !options.keep.is_empty() {
            let state = state_of(args.session(), function)?;
            let io = Io::new(state.config(), state.runtime_env());
            types = io.block_on(async |io| kept_types(state, &io, name, &options, Sql).await)?;
        }
        let empty = TargetList { kept_names: options.keep.clone(), ..TargetList::default() };
        let schema = self.rows(empty, &types)?.schema();
        Ok(Arc::new(TargetsTable { function: *self, list: name.to_owned(), options, kept_types: types, schema }))
    }
}

/// What a table or a file stands for as a target list.
#[derive(Debug)]
pub(crate) struct TargetsTable {
    function: ListFunction,
    pub(crate) list: String,
    options: ListOptions,
    kept_types: Vec<DataType>,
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
        let list = read_named_list(state_of(session, self.function.name())?, &self.list, &self.options, Sql).await?;
        let rows = self.function.rows(list, &self.kept_types)?;
        Ok(MemorySourceConfig::try_new_exec(&[vec![rows]], self.schema(), projection.cloned())?)
    }
}
