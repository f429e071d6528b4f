//! The table functions `xic` and `quantify`.

use std::sync::Arc;

use datafusion::catalog::{Session, TableFunctionArgs, TableFunctionImpl, TableProvider};
use datafusion::error::Result as EngineResult;
use datafusion::logical_expr::Expr;

use super::call::TraceCall;
use super::list::TargetList;
use super::options::{QuantifyOptions, XicOptions};
use super::output::Output;
use super::target::Target;
use crate::base::error::{At, Result, bad_usage};
use crate::base::options::{Options, Value};
use crate::base::spelling::Spelling::Sql;
use crate::question::sql::Arguments;
use crate::question::{Call, QuestionTable, state_of};
use crate::store::Io;

/// `xic('targets' [, ppm [, ms_level]] [, name => value]...)`.
#[derive(Debug)]
pub(crate) struct XicFunction;

impl TableFunctionImpl for XicFunction {
    fn call_with_args(&self, args: TableFunctionArgs) -> EngineResult<Arc<dyn TableProvider>> {
        let (subject, options): (_, XicOptions) = read_arguments("xic", args.exprs())?;
        let call = call(&subject, &options, Output::Scans { hides_channels: false })?;
        Ok(table(args.session(), call, &options, None)?)
    }
}

/// `quantify`, which is called as `xic` is.
#[derive(Debug)]
pub(crate) struct QuantifyFunction;

impl TableFunctionImpl for QuantifyFunction {
    fn call_with_args(&self, args: TableFunctionArgs) -> EngineResult<Arc<dyn TableProvider>> {
        let (subject, options): (_, QuantifyOptions) = read_arguments("quantify", args.exprs())?;
        let call = call(&subject, &options.traces, Output::Peaks(options.integration))?.measuring_by(&options)?;
        Ok(table(args.session(), call, &options.traces, options.wide.as_deref())?)
    }
}

/// The first argument.
enum TargetsArgument {
    Name(String),
    Mz(Vec<f64>),
}

fn read_arguments<T: Options>(function: &'static str, exprs: &[Expr]) -> Result<(TargetsArgument, T)> {
    let arguments = Arguments::new(function, "targets", exprs)?;
    let number = |value: &Value| if let Value::Number(number) = value { Some(*number) } else { None };
    let subject = match &arguments.subject {
        Some(Value::Text(name)) => Some(TargetsArgument::Name(name.clone())),
        Some(Value::Number(mz)) => Some(TargetsArgument::Mz(vec![*mz])),
        Some(Value::List(items)) => items.iter().map(number).collect::<Option<_>>().map(TargetsArgument::Mz),
        _ => None,
    };
    let size = |value: &Option<Value>| number(value.as_ref()?).filter(|size| *size >= 0.0 && size.is_finite());
    let fits_places = match arguments.by_place.iter().map(size).collect::<Option<Vec<f64>>>().as_deref() {
        Some([] | [_]) => true,
        Some([_, ms_level]) => ms_level.fract() == 0.0,
        _ => false,
    };
    let Some(subject) = subject.filter(|_| fits_places) else {
        bad_usage!(
            "{function} takes the name of a table of targets, then optionally a tolerance in ppm and an MS level, \
             as in {function}('targets', 10); a file or m/z values may stand for the table, and other options have \
             names, as in time_window => 1"
        );
    };
    Ok((subject, arguments.options(&["ppm", "ms_level"])?))
}

fn call(subject: &TargetsArgument, options: &XicOptions, output: Output) -> Result<TraceCall> {
    match subject {
        TargetsArgument::Name(name) => Ok(TraceCall::of_name(name, options, output, Sql)),
        TargetsArgument::Mz(mz) => {
            let list = TargetList::of_targets(mz.iter().copied().map(Target::of_mz).collect(), &options.list, Sql);
            TraceCall::of_list(&list.at(output.function())?, options, output, Sql)
        }
    }
}

fn table(
    session: &dyn Session,
    mut call: TraceCall,
    options: &XicOptions,
    wide: Option<&str>,
) -> Result<Arc<dyn TableProvider>> {
    if wide.is_some() || !options.list.keep.is_empty() {
        // DataFusion calls table functions synchronously.
        let state = state_of(session, call.name())?;
        call = Io::new(state.config(), state.runtime_env()).block_on(|io| call.shaped(state, io, wide))?;
    }
    Ok(Arc::new(QuestionTable(Arc::new(call))))
}
