//! What Tab offers: commands, tables, columns, functions and keywords.

use std::collections::BTreeSet;
use std::time::Duration;

use datafusion::common::TableReference;
use rustyline::completion::Completer;
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::validate::Validator;
use rustyline::{Context, Helper};
use tokio::runtime::Handle;

use super::commands;
use crate::engine::Engine;

const KEYWORDS: &str = "ALL ANALYZE AND AS ASC BETWEEN BY CASE CAST COPY CREATE CROSS DESC DESCRIBE DISTINCT DROP ELSE END \
    EXCEPT EXISTS EXPLAIN FALSE FILTER FROM FULL GROUP HAVING ILIKE IN INNER INTERSECT IS JOIN LEFT LIKE LIMIT NOT NULL \
    OFFSET ON OR ORDER OVER PARTITION QUALIFY RIGHT SELECT SET SHOW TABLE TABLES THEN TRUE UNION USING VALUES VIEW WHEN \
    WHERE WITH";
/// The words that a table follows.
const BEFORE_TABLE: [&str; 5] = ["from", "join", "describe", ".describe", "\\d"];
/// A table whose columns take longer than this to learn offers none.
const PATIENCE: Duration = Duration::from_secs(3);

pub(super) struct Completion {
    engine: Engine,
    /// The lines of the statement before the one that is being typed.
    earlier: String,
}

fn is_in_name(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

impl Completion {
    pub(super) fn new(engine: &Engine, earlier: &str) -> Self {
        Self { engine: engine.clone(), earlier: earlier.to_owned() }
    }

    /// Those of the tables that the statement names so far, or else of the usual ones.
    fn columns(&self, line: &str) -> Vec<String> {
        let text = format!("{}{line}", self.earlier).to_lowercase();
        let mut tables = self.engine.table_names();
        tables.retain(|table| text.split(|letter| !is_in_name(letter)).any(|word| word == table));
        if tables.is_empty() {
            tables = vec!["points".to_owned(), "spectra".to_owned()];
        }
        let of_table = |table: String| {
            let opening = async {
                tokio::time::timeout(PATIENCE, self.engine.session().table_provider(TableReference::bare(table))).await
            };
            let table = tokio::task::block_in_place(|| Handle::current().block_on(opening)).ok()?.ok()?;
            Some(table.schema().fields().iter().map(|field| field.name().clone()).collect::<Vec<_>>())
        };
        tables.into_iter().filter_map(of_table).flatten().collect()
    }

    /// What may stand after `before` and begins with `begun`.
    fn names(&self, line: &str, before: &str, begun: &str) -> BTreeSet<String> {
        let lowered = begun.to_lowercase();
        let fits = |name: &String| name.to_lowercase().starts_with(&lowered);
        let state = self.engine.session().state();
        let call = |name: &String| format!("{name}(");
        let previous = format!("{}{before}", self.earlier).split_whitespace().next_back().map(str::to_lowercase);
        if previous.is_some_and(|word| BEFORE_TABLE.contains(&word.as_str())) {
            return self
                .engine
                .table_names()
                .into_iter()
                .chain(state.table_functions().keys().map(call))
                .filter(fits)
                .collect();
        }
        let is_qualified = before.ends_with('.');
        let keywords = || KEYWORDS.split(' ').filter(|word| word.to_lowercase().starts_with(&lowered));
        // Capitals mean a keyword, if there is one.
        if begun != lowered && !is_qualified && keywords().next().is_some() {
            return keywords().map(str::to_owned).collect();
        }
        let mut names: BTreeSet<String> = self.columns(line).into_iter().filter(fits).collect();
        if !is_qualified && !begun.is_empty() {
            let functions = state
                .scalar_functions()
                .keys()
                .chain(state.aggregate_functions().keys())
                .chain(state.window_functions().keys());
            names.extend(functions.map(call).chain(self.engine.table_names()).filter(fits));
            names.extend(keywords().map(str::to_lowercase));
        }
        names
    }
}

impl Completer for Completion {
    type Candidate = String;

    fn complete(&self, line: &str, cursor: usize, _: &Context<'_>) -> rustyline::Result<(usize, Vec<String>)> {
        let start = line[..cursor].trim_end_matches(is_in_name).len();
        let (before, begun) = line[..cursor].split_at(start);
        if before == "." && self.earlier.is_empty() {
            return Ok((
                0,
                commands::NAMES.into_iter().filter(|name| name[1..].starts_with(begun)).map(str::to_owned).collect(),
            ));
        }
        let is_in_text = (self.earlier.matches('\'').count() + before.matches('\'').count()) % 2 == 1;
        Ok((start, if is_in_text { Vec::new() } else { self.names(line, before, begun).into_iter().collect() }))
    }
}

impl Hinter for Completion {
    type Hint = String;
}

impl Highlighter for Completion {}

impl Validator for Completion {}

impl Helper for Completion {}
