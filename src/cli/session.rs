//! A session of the command line: its context, its options and its parameters.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use super::args::{Common, pair, storage_options};
use super::failure::{Failure, Outcome};
use crate::base::settings::MzPeakOptions;
use crate::base::sql::UsesOurParser;
use crate::{Location, Sources};
use datafusion::execution::memory_pool::FairSpillPool;
use datafusion::execution::runtime_env::RuntimeEnvBuilder;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::prelude::{SessionConfig, SessionContext};
use indicatif::{HumanBytes, HumanCount};

/// A DataFusion context with the options of the command line.
pub struct Session {
    pub ctx: SessionContext,
    pub common: Common,
    /// What the line of progress says about a running plan.
    pub status: fn(&dyn ExecutionPlan) -> String,
    sources: Vec<String>,
    pub(super) params: HashMap<String, String>,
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
        .with_extension(Arc::new(UsesOurParser))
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
        Ok(Self { ctx, common, status: describe_progress, sources: sources.to_vec(), params: HashMap::new() })
    }

    pub fn bind(&mut self, params: &[String]) -> Outcome {
        for param in params {
            let (name, value) = pair(param, "--param")?;
            self.params.insert(format!("${}", name.trim_start_matches('$')), value.to_owned());
        }
        Ok(())
    }

    /// Reads a file of queries, which results are then never written over.
    pub fn read_text(&self, file: &Path) -> Outcome<String> {
        crate::store::Io::of_session(&self.ctx).opened().note(&Location::parse(&file.to_string_lossy())?);
        let bytes = std::fs::read(file).map_err(|error| Failure::Message(format!("{}: {error}", file.display())))?;
        Ok(crate::format::decode_text(&bytes).into_owned())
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
}

/// How far a running plan has come.
pub fn describe_progress(plan: &dyn ExecutionPlan) -> String {
    fn total(plan: &dyn ExecutionPlan, name: &str) -> u64 {
        let own = plan.metrics().and_then(|metrics| metrics.sum(|metric| metric.value().name() == name));
        own.map_or(0, |value| value.as_usize() as u64)
            + plan.children().into_iter().map(|child| total(&**child, name)).sum::<u64>()
    }
    let [runs, all_runs, pages, bytes] =
        ["runs_read", "runs_total", "pages_read", "bytes_read"].map(|name| total(plan, name));
    format!("{runs} of {all_runs} runs, {} pages, {} read", HumanCount(pages), HumanBytes(bytes))
}
