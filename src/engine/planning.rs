//! Plans one statement of SQL, with the help that DataFusion does not give.

use std::sync::Arc;

use datafusion::common::config::ExtensionOptions;
use datafusion::logical_expr::{DdlStatement, LogicalPlan, Statement as Planned};
use datafusion::optimizer::OptimizerContext;
use datafusion::sql::parser::Statement as Parsed;
use datafusion::sql::sqlparser::ast::Statement as Sql;

use super::answer::Answer;
use super::builder::Engine;
use super::parameters::Parameters;
use super::statement::Statement;
use crate::base::error::{Error, Result, bad_usage};
use crate::base::names::nearest;
use crate::base::settings::MzPeakOptions;
use crate::base::sql::parse_sql;
use crate::question::sql::BoundParameters;

impl Engine {
    /// The statements of a script, for [`Statement::plan`].
    pub fn parse(&self, script: &str) -> Result<Vec<Parsed>> {
        Ok(parse_sql(script, self.ctx.copied_config().options())?.into_iter().collect())
    }
}

impl Statement {
    /// Plans a single statement of SQL. `SET` and `CREATE` take effect at once.
    pub async fn sql(&self, sql: &str, parameters: &Parameters) -> Result<Answer> {
        let Ok([parsed]) = <[_; 1]>::try_from(self.engine.parse(sql)?) else {
            bad_usage!("sql() takes a single statement");
        };
        self.plan(parsed, parameters).await
    }

    /// As [`sql`](Self::sql), for one that is parsed.
    pub async fn plan(&self, parsed: Parsed, parameters: &Parameters) -> Result<Answer> {
        self.doing("opening sources", async {
            self.context.part::<BoundParameters>().set(parameters.values());
            let plan = match self.logical_plan(parsed, parameters).await? {
                prepare @ LogicalPlan::Statement(Planned::Prepare(_)) => self.warned_of(prepare)?,
                plan => parameters.bind(plan, self.context.spelling())?,
            };
            // A statement has its own copy of the session's state, but shares the tables.
            let is_of_state = matches!(
                plan,
                LogicalPlan::Statement(_)
                    | LogicalPlan::Ddl(DdlStatement::CreateFunction(_) | DdlStatement::DropFunction(_))
            );
            let session = match &plan {
                _ if is_of_state => &self.engine.ctx,
                LogicalPlan::Ddl(_) => self.session(),
                _ => return Ok(Answer::new(self, plan)),
            };
            Ok(Answer::new(self, session.execute_logical_plan(plan).await?.into_unoptimized_plan()))
        })
        .await
    }

    /// A mistyped table gets a suggestion, and `SHOW` knows the `mzpeak.*` settings.
    pub(super) async fn logical_plan(&self, parsed: Parsed, parameters: &Parameters) -> Result<LogicalPlan> {
        if let Parsed::Statement(sql) = &parsed
            && let Sql::ShowVariable { variable } = &**sql
            && let [prefix, name] = &variable[..]
            && prefix.value.eq_ignore_ascii_case("mzpeak")
        {
            return Ok(self.session().state().create_logical_plan(&setting_query(&name.value.to_lowercase())?).await?);
        }
        self.plan_completed(parsed, parameters).await.map_err(|error| with_suggestion(&self.engine, error))
    }

    /// The session works out the constants of a `PREPARE`, where no statement would hear what they warn of.
    fn warned_of(&self, plan: LogicalPlan) -> Result<LogicalPlan> {
        if let LogicalPlan::Statement(Planned::Prepare(prepare)) = &plan {
            let state = self.session().state();
            let settings = OptimizerContext::new_with_config_options(Arc::clone(state.config_options()));
            state.optimizer().optimize(prepare.input.as_ref().clone(), &settings, |_, _| {})?;
        }
        Ok(plan)
    }
}

/// Whether a statement has a result to show.
#[cfg(feature = "cli")]
pub(crate) fn gives_rows(statement: &Parsed) -> bool {
    match statement {
        Parsed::Explain(_) => true,
        Parsed::Statement(sql) => matches!(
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

/// DataFusion lists an extension's settings without their prefix.
fn setting_query(name: &str) -> Result<String> {
    let names: Vec<String> = MzPeakOptions::default().entries().into_iter().map(|entry| entry.key).collect();
    if !names.iter().any(|known| known == name) {
        bad_usage!("there is no setting mzpeak.{name}; there are {}", names.join(", "));
    }
    Ok(format!("SELECT 'mzpeak.' || name AS name, value FROM information_schema.df_settings WHERE name = '{name}'"))
}

fn with_suggestion(engine: &Engine, error: Error) -> Error {
    let message = error.to_string();
    let missing = message.split_once("table '").and_then(|(_, rest)| rest.split_once("' not found"));
    let Some(missing) = missing.and_then(|(path, _)| path.rsplit('.').next()) else { return error };
    let names = engine.table_names();
    match nearest(missing, names.iter().map(String::as_str)) {
        Some(name) => Error::Usage(format!("{message}. Did you mean '{name}'?")),
        None if names.is_empty() => Error::Usage(format!("{message}. There are no tables, since no source was given.")),
        None => Error::Usage(format!("{message}. The tables are {}.", names.join(", "))),
    }
}
