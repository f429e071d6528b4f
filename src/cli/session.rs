//! A session of the command line: its engine, its options and its parameters.

use std::cell::Cell;
use std::path::Path;

use super::args::{Common, pair, storage_options};
use super::failure::{Failure, Outcome};
use super::progress;
use crate::engine::{Engine, Parameters, Statement};
use crate::store::Location;

/// An engine with the options of the command line.
pub struct Session {
    pub engine: Engine,
    pub common: Common,
    pub(super) parameters: Parameters,
    /// What was read for all statements, such as their scripts. No result is written over these.
    inputs: Vec<Location>,
    /// Where `.plot` wants the next result drawn.
    pub(super) next_plot: Cell<Option<String>>,
}

impl Session {
    pub fn new(common: Common, sources: &[String]) -> Outcome<Self> {
        let engine = Engine::builder()
            .sources(sources)
            .threads(Some(common.threads()))
            .memory_limit(common.memory_limit)
            .skip_bad_sources(common.skip_bad_sources)
            .storage(storage_options(&common.storage_options)?)
            .build()?;
        Ok(Self { engine, common, parameters: Parameters::default(), inputs: Vec::new(), next_plot: Cell::default() })
    }

    /// One whose warnings and notices go to standard error.
    pub(super) fn statement(&self) -> Statement {
        let statement = self.engine.statement();
        statement.on_warning(|warning| progress::say(&format!("warning: {warning}")));
        statement.on_notice(progress::say);
        self.inputs.iter().for_each(|input| statement.note_input(input));
        statement
    }

    pub(super) fn bind(&mut self, params: &[String]) -> Outcome {
        for param in params {
            let (name, value) = pair(param, "--param")?;
            self.parameters.set_typed(name, value);
        }
        Ok(())
    }

    /// Reads the file of a `--table`.
    pub(super) async fn add_table(&mut self, table: &str) -> Outcome {
        let (name, file) = pair(table, "--table")?;
        crate::session::register_table_file(self.statement().session(), name, file).await?;
        self.inputs.push(Location::parse(file)?);
        Ok(())
    }

    /// Reads a file of queries.
    pub(super) fn read_text(&mut self, file: &Path) -> Outcome<String> {
        self.inputs.push(Location::parse(&file.to_string_lossy())?);
        let bytes = std::fs::read(file).map_err(|error| Failure::Message(format!("{}: {error}", file.display())))?;
        Ok(crate::format::decode_text(&bytes).into_owned())
    }

    pub(super) fn writes_files(&self) -> bool {
        self.common.output.is_some() || self.common.plot.is_some()
    }

    /// Fails on options for results, given to a `command` that has none.
    pub(super) fn refuse_result_options(&self, command: &str) -> Outcome {
        if self.writes_files() {
            return Err(Failure::Message(format!("{command} gives no rows, so it takes neither -o nor --plot")));
        }
        Ok(())
    }

    pub(super) async fn check_sources(&self) -> Outcome {
        let statement = self.statement();
        Ok(progress::watching(&statement, statement.check_sources()).await?)
    }
}
