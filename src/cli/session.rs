//! A session of the command line: its context, its parameters, and running statements in it.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::args::{Common, pair, storage_options};
use super::failure::{Failure, Outcome};
use super::output::Output;
use super::progress;
use crate::options::MzPeakOptions;
use crate::{Location, Sources};
use datafusion::arrow::datatypes::DataType;
use datafusion::common::ScalarValue;
use datafusion::dataframe::DataFrame;
use datafusion::execution::memory_pool::FairSpillPool;
use datafusion::execution::runtime_env::RuntimeEnvBuilder;
use datafusion::logical_expr::{LogicalPlan, Statement as Planned};
use datafusion::physical_plan::{ExecutionPlan, execute_stream};
use datafusion::prelude::{SessionConfig, SessionContext};
use datafusion::sql::parser::{DFParserBuilder, Statement};
use datafusion::sql::sqlparser::ast::Statement as Sql;
use futures::TryStreamExt;
use indicatif::{HumanBytes, HumanCount};

pub struct Session {
    pub ctx: SessionContext,
    pub common: Common,
    /// What the line of progress says about a running plan.
    pub status: fn(&dyn ExecutionPlan) -> String,
    sources: Vec<String>,
    params: HashMap<String, String>,
    /// Files that the command reads, and so must not write.
    inputs: Vec<PathBuf>,
}

/// A context with the resources that the user chose.
pub fn context(
    threads: usize,
    memory_limit: Option<usize>,
    skip_bad_sources: bool,
) -> datafusion::error::Result<SessionContext> {
    let options = MzPeakOptions { skip_bad_sources, ..MzPeakOptions::default() };
    let mut config = SessionConfig::new()
        .with_information_schema(true)
        .with_target_partitions(threads)
        .with_option_extension(options);
    let mut runtime = RuntimeEnvBuilder::new();
    if let Some(limit) = memory_limit {
        runtime = runtime.with_memory_pool(Arc::new(FairSpillPool::new(limit)));
        // What each sort sets aside for merging must leave room to sort in.
        let reserve = &mut config.options_mut().execution.sort_spill_reservation_bytes;
        *reserve = (*reserve).min(limit / (8 * threads));
    }
    Ok(SessionContext::new_with_config_rt(config, runtime.build_arc()?))
}

impl Session {
    pub fn new(common: Common, sources: &[String]) -> Outcome<Self> {
        let ctx = context(common.threads(), common.memory_limit, common.skip_bad_sources)?;
        crate::set_storage_options(&ctx, &storage_options(&common.storage_options)?)?;
        if !sources.is_empty() {
            crate::register_sources_lazily(&ctx, Sources::new(sources)?)?;
        }
        let inputs = sources.iter().filter_map(|source| Location::parse(source).ok()?.local_path()).collect();
        Ok(Self { ctx, common, status: describe_progress, sources: sources.to_vec(), params: HashMap::new(), inputs })
    }

    pub fn bind(&mut self, params: &[String]) -> Outcome {
        for param in params {
            let (name, value) = pair(param, "--param")?;
            self.params.insert(format!("${}", name.trim_start_matches('$')), value.to_owned());
        }
        Ok(())
    }

    pub fn protect(&mut self, input: &Path) {
        self.inputs.push(input.to_owned());
    }

    /// Fails if writing `output` would harm something that is read, or any archive.
    pub fn refuse_to_overwrite_input(&self, output: &Location) -> Outcome {
        let opened = crate::opened_locations(&self.ctx);
        let name = output.file_name().to_ascii_lowercase();
        let mut is_input = name.ends_with(".mzpeak")
            || name.ends_with(".mzindex")
            || opened.iter().any(|read| read.canonical() == output.canonical());
        if let Some(path) = output.local_path().and_then(|path| path.canonicalize().ok()) {
            let mut inputs = opened.iter().filter_map(Location::local_path).chain(self.inputs.iter().cloned());
            is_input |= inputs.any(|input| input.canonicalize().is_ok_and(|input| input == path));
        }
        if is_input {
            return Err(Failure::Message(format!(
                "{output}: results are never written over a source or under an archive's name"
            )));
        }
        Ok(())
    }

    /// Fails on options for results, given to a `command` that has none.
    pub fn refuse_result_options(&self, command: &str) -> Outcome {
        match self.common.output.as_ref().or(self.common.plot.as_ref()) {
            Some(_) => Err(Failure::Message(format!("{command} gives no rows, so it takes neither -o nor --plot"))),
            None => Ok(()),
        }
    }

    /// Opens the sources if no query has yet, so that a wrong one never passes unnoticed.
    pub async fn check_sources(&self) -> Outcome {
        if !self.sources.is_empty() && !crate::has_opened_archives(&self.ctx) {
            crate::register_sources(&self.ctx, &self.sources).await?;
        }
        Ok(())
    }

    /// Runs each statement of `scripts` in turn. The last one that gives rows goes to `-o`.
    pub async fn run_scripts(&self, scripts: &[String]) -> Outcome {
        let mut statements = Vec::new();
        for script in scripts {
            let script = crate::prepare_sql(script)?;
            statements.extend(DFParserBuilder::new(&*script).build()?.parse_statements()?);
        }
        let last = statements.iter().rposition(gives_rows);
        if last.is_none() && (self.common.output.is_some() || self.common.plot.is_some()) {
            return Err(Failure::Message("there is no query whose result could be written".to_owned()));
        }
        for (at, statement) in statements.into_iter().enumerate() {
            progress::forget_warnings();
            let shows = gives_rows(&statement);
            let frame = progress::while_showing(|| "opening sources".to_owned(), self.plan(statement)).await?;
            if shows {
                self.check_sources().await?;
                self.show(frame, last == Some(at)).await?;
            } else {
                frame.collect().await?;
            }
        }
        self.check_sources().await
    }

    async fn plan(&self, statement: Statement) -> Outcome<DataFrame> {
        let mut plan = self.ctx.state().statement_to_plan(statement).await?;
        let wanted = plan.get_parameter_types()?;
        if !wanted.is_empty() && !matches!(plan, LogicalPlan::Statement(Planned::Prepare(_))) {
            let mut values = HashMap::new();
            for (name, ty) in wanted {
                let bare = name.trim_start_matches('$');
                let text = self.params.get(&name).ok_or_else(|| {
                    Failure::Message(format!("the query needs a value for {name}; give --param {bare}=VALUE"))
                })?;
                values.insert(bare.to_owned(), parameter_value(text, ty.as_ref()));
            }
            plan = plan.with_param_values(values)?;
        }
        Ok(self.ctx.execute_logical_plan(plan).await?)
    }

    /// Streams a result to standard output, or if it `is_final` to wherever the options say.
    pub async fn show(&self, frame: DataFrame, is_final: bool) -> Outcome {
        let task = Arc::new(frame.task_ctx());
        let plan = progress::while_showing(|| "planning".to_owned(), frame.create_physical_plan()).await?;
        let mut output = Output::begin(self, plan.schema(), is_final).await?;
        let mut batches = execute_stream(Arc::clone(&plan), task)?;
        let copy = async {
            while let Some(batch) = batches.try_next().await? {
                output.write(&batch)?;
                // Batches that are always ready would otherwise keep Ctrl-C and progress waiting.
                tokio::task::yield_now().await;
            }
            output.finish(self).await
        };
        progress::while_showing(|| (self.status)(&*plan), copy).await
    }
}

fn gives_rows(statement: &Statement) -> bool {
    match statement {
        Statement::Explain(_) => true,
        Statement::Statement(sql) => matches!(
            **sql,
            Sql::Query(_)
                | Sql::Explain { .. }
                | Sql::ExplainTable { .. }
                | Sql::Execute { .. }
                | Sql::ShowTables { .. }
                | Sql::ShowColumns { .. }
                | Sql::ShowVariable { .. }
                | Sql::ShowFunctions { .. }
                | Sql::ShowCreate { .. }
        ),
        _ => false,
    }
}

/// Text where the query compares it with text, and otherwise whatever it reads as.
fn parameter_value(text: &str, wanted: Option<&DataType>) -> ScalarValue {
    let number = text.trim();
    match (number.parse::<i64>(), number.parse::<f64>().ok().filter(|number| number.is_finite()), text.parse::<bool>())
    {
        _ if wanted.is_some_and(DataType::is_string) => text.into(),
        (Ok(whole), ..) if !wanted.is_some_and(DataType::is_floating) => whole.into(),
        (_, Some(number), _) => number.into(),
        (.., Ok(flag)) => flag.into(),
        _ => text.into(),
    }
}

fn describe_progress(plan: &dyn ExecutionPlan) -> String {
    fn total(plan: &dyn ExecutionPlan, name: &str) -> u64 {
        let own = plan.metrics().and_then(|metrics| metrics.sum(|metric| metric.value().name() == name));
        own.map_or(0, |value| value.as_usize() as u64)
            + plan.children().into_iter().map(|child| total(&**child, name)).sum::<u64>()
    }
    let [runs, all_runs, pages, bytes] =
        ["runs_read", "runs_total", "pages_read", "bytes_read"].map(|name| total(plan, name));
    format!("{runs} of {all_runs} runs, {} pages, {} read", HumanCount(pages), HumanBytes(bytes))
}
