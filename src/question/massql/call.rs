//! A call of MassQL, and the table function `massql`.

use std::sync::Arc;

use datafusion::catalog::{TableFunctionArgs, TableFunctionImpl, TableProvider};
use datafusion::error::Result as EngineResult;
use datafusion::execution::SessionState;
use futures::future::BoxFuture;

use super::question::MassQl;
use crate::base::error::{Result, bad_usage};
use crate::base::statement::StatementContext;
use crate::question::by_run::Question;
use crate::question::sql::Arguments;
use crate::question::{Call, Prepared, QuestionTable, SessionSources};
use crate::scan::Column;

#[derive(Debug)]
pub(crate) struct MassQlCall(Arc<MassQl>);

impl MassQlCall {
    pub(crate) fn new(query: &str) -> Result<Self> {
        Ok(Self(Arc::new(MassQl::parse(query)?)))
    }
}

impl Call for MassQlCall {
    fn name(&self) -> &'static str {
        self.0.name()
    }

    fn columns(&self) -> &[Column] {
        self.0.columns()
    }

    fn prepare<'a>(
        &'a self,
        state: &'a SessionState,
        _: &'a SessionSources,
        _: &'a [Column],
    ) -> BoxFuture<'a, Result<Prepared>> {
        Box::pin(async move {
            let statement = StatementContext::of(state.config_options());
            self.0.warnings().for_each(|warning| statement.warn(warning));
            Ok(Prepared { question: Arc::clone(&self.0) as _, across_runs: Vec::new() })
        })
    }
}

/// `massql('QUERY ...')`.
#[derive(Debug)]
pub(crate) struct MassQlFunction;

impl TableFunctionImpl for MassQlFunction {
    fn call_with_args(&self, args: TableFunctionArgs) -> EngineResult<Arc<dyn TableProvider>> {
        let arguments = Arguments::new("massql", "query", args.exprs())?;
        let Some(query) = arguments.lone_text() else {
            bad_usage!("massql takes a query as text, as in massql('QUERY scaninfo(MS2DATA) WHERE MS2PROD=136.076')");
        };
        arguments.options::<()>(&[])?;
        Ok(Arc::new(QuestionTable(Arc::new(MassQlCall::new(query)?))))
    }
}
