//! Parses SQL in a session's dialect.

use datafusion::common::config::ConfigOptions;
use datafusion::error::DataFusionError;
use datafusion::sql::parser::{DFParser, DFParserBuilder, Statement};
use datafusion::sql::sqlparser::ast::Expr;
use datafusion::sql::sqlparser::dialect::{Dialect, dialect_from_str};
use datafusion::sql::sqlparser::parser::ParserError;
use datafusion::sql::sqlparser::tokenizer::{Token, TokenWithSpan, Tokenizer};

use super::expansion::check_expansion;
use super::mending::{mend, mend_statement};
use super::text::prepare_sql;
use super::{placeholders, short_forms};
use crate::base::error::{Result, bad_usage};

/// In a session's configuration, it says that all of that session's SQL comes through [`parse_sql`].
pub(crate) struct UsesOurParser;

/// The statements of `text`, for [`SessionState::statement_to_plan`](datafusion::execution::SessionState::statement_to_plan).
///
/// It does what [`prepare_sql`] does, reads `a IS DISTINCT FROM b AND c` as the standard has it, and `FROM t` as
/// `SELECT * FROM t`. With `SessionContext::sql`, the first compares `a` with `b AND c` and the second has no columns.
pub fn parse_sql(text: &str, options: &ConfigOptions) -> Result<Vec<Statement>> {
    let mut statements = Vec::from(with_parser(text, options, |parser| Ok(parser.parse_statements()?))?);
    statements.iter_mut().try_for_each(mend_statement)?;
    check_expansion(&mut statements)?;
    Ok(statements)
}

/// One expression, with nothing after it.
pub(crate) fn parse_condition(text: &str, options: &ConfigOptions) -> Result<Expr> {
    let mut condition = with_parser(text, options, |DFParser { parser, .. }| {
        let condition = parser.parse_expr().map_err(DataFusionError::from)?;
        while parser.consume_token(&Token::SemiColon) {}
        match parser.next_token().token {
            Token::EOF => Ok(condition),
            other => bad_usage!("it should end before '{other}'"),
        }
    })?;
    mend(&mut condition)?;
    Ok(condition)
}

/// The `$parameters` of `text`, in the order in which a driver binds them.
#[cfg(feature = "server")]
pub(crate) fn parameter_names(text: &str, options: &ConfigOptions) -> Result<Vec<String>> {
    placeholders::names_among(&mut tokens_of(text, &*dialect_of(options)?)?)
}

fn dialect_of(options: &ConfigOptions) -> Result<Box<dyn Dialect>> {
    let name = options.sql_parser.dialect;
    let Some(dialect) = dialect_from_str(name) else { bad_usage!("the SQL dialect {name} is not known") };
    Ok(dialect)
}

fn tokens_of(text: &str, dialect: &dyn Dialect) -> Result<Vec<TokenWithSpan>> {
    let tokens = Tokenizer::new(dialect, &prepare_sql(text)?).tokenize_with_location();
    let mut tokens = tokens.map_err(|error| DataFusionError::from(ParserError::from(error)))?;
    placeholders::number_question_marks(&mut tokens)?;
    Ok(tokens)
}

fn with_parser<T>(text: &str, options: &ConfigOptions, parse: impl FnOnce(&mut DFParser) -> Result<T>) -> Result<T> {
    let dialect = dialect_of(options)?;
    let builder = DFParserBuilder::new(short_forms::rewrite(tokens_of(text, &*dialect)?)?).with_dialect(&*dialect);
    parse(&mut builder.with_recursion_limit(options.sql_parser.recursion_limit.get()).build()?)
}
