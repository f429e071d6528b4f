//! Each question as a data frame, whose rows are in the order that its documentation promises.

use std::sync::Arc;

use datafusion::dataframe::DataFrame;
use datafusion::prelude::{SessionContext, col};

use crate::base::error::{Result, bad_usage};
use crate::question::massql::MassQlCall;
use crate::question::search::{QUERY_INDEX, SearchCall};
use crate::question::trace::{ROW, TraceCall};
use crate::question::{Call, QuestionTable};

fn frame(ctx: &SessionContext, call: impl Call) -> Result<DataFrame> {
    if !ctx.table_exist("points")? {
        bad_usage!("{} reads the session's sources, and it has none", call.name());
    }
    Ok(ctx.read_table(Arc::new(QuestionTable(Arc::new(call))))?)
}

// The rows come in these orders, so nothing is sorted. Asking for one keeps it under whatever is put on top.

pub(super) fn of_traces(ctx: &SessionContext, call: TraceCall) -> Result<DataFrame> {
    if call.is_wide() {
        return frame(ctx, call);
    }
    Ok(frame(ctx, call.with_row_numbers())?.sort_by(vec![col("run"), col(ROW)])?.drop_columns(&[ROW])?)
}

pub(super) fn of_massql(ctx: &SessionContext, query: &str) -> Result<DataFrame> {
    Ok(frame(ctx, MassQlCall::new(query)?)?.sort_by(vec![col("run")])?)
}

pub(super) fn of_search(ctx: &SessionContext, call: SearchCall) -> Result<DataFrame> {
    let order = [(QUERY_INDEX, true), ("score", false), ("run", true), ("spectrum_index", true)];
    Ok(frame(ctx, call)?.sort(order.map(|(name, ascends)| col(name).sort(ascends, false)).into())?)
}
