//! Mends the parts of a parsed statement that DataFusion would misread.

use std::ops::ControlFlow;

use datafusion::sql::parser::{CopyToSource, CopyToStatement, Statement};
use datafusion::sql::sqlparser::ast::{
    Expr, JoinConstraint, JoinOperator, Select, SelectFlavor, SelectItem, TableAlias, TableFactor, VisitMut, VisitorMut,
};

use super::inquiry::quoted;
use super::precedence;
use crate::base::error::{Error, Result};

/// The endings by which a name in double quotes is taken for a file's.
const TABLE_FILES: [&str; 8] = ["csv", "json", "jsonl", "ndjson", "parquet", "tsv", "txt", "xlsx"];

pub(super) fn visit_statement<V: VisitorMut>(statement: &mut Statement, visitor: &mut V) -> ControlFlow<V::Break> {
    match statement {
        Statement::Statement(sql) => sql.visit(visitor),
        Statement::Explain(explain) => visit_statement(&mut explain.statement, visitor),
        Statement::CopyTo(CopyToStatement { source: CopyToSource::Query(query), .. }) => query.visit(visitor),
        _ => ControlFlow::Continue(()),
    }
}

pub(super) fn mend_statement(statement: &mut Statement) -> Result {
    visit_statement(statement, &mut Mender).break_value().map_or(Ok(()), Err)
}

pub(super) fn mend(tree: &mut impl VisitMut) -> Result {
    tree.visit(&mut Mender).break_value().map_or(Ok(()), Err)
}

/// The file that `table` may be, as in `FROM 'samples.csv'`.
pub(crate) fn file_named(table: &TableFactor) -> Option<&str> {
    let TableFactor::Table { name, args: None, .. } = table else { return None };
    let [name] = &name.0[..] else { return None };
    let name = name.as_ident()?;
    let is_file = match name.quote_style? {
        '\'' => name.value.contains(['.', '*']) || name.value.contains(std::path::is_separator),
        _ => name.value.rsplit_once('.').is_some_and(|(_, ending)| TABLE_FILES.contains(&&*ending.to_lowercase())),
    };
    is_file.then_some(&name.value)
}

fn unsupported(what: &str) -> ControlFlow<Error> {
    ControlFlow::Break(Error::Usage(what.to_owned()))
}

struct Mender;

impl VisitorMut for Mender {
    type Break = Error;

    fn pre_visit_table_factor(&mut self, table: &mut TableFactor) -> ControlFlow<Error> {
        // DataFusion would give all rows.
        if let TableFactor::Table { sample: Some(_), .. } | TableFactor::Derived { sample: Some(_), .. } = table {
            return unsupported("TABLESAMPLE is not supported; write WHERE random() < 0.1");
        }
        // As in DuckDB, a file goes by its name without folder and ending.
        let file = file_named(table).and_then(|file| file.rsplit(std::path::is_separator).next()?.split('.').next());
        let stem = file.filter(|stem| !stem.is_empty() && !stem.contains('*')).map(str::to_lowercase);
        if let (Some(stem), TableFactor::Table { name, alias: alias @ None, .. }) = (stem, table)
            && name.to_string().starts_with('\'')
        {
            *alias = Some(TableAlias { explicit: true, name: quoted(&stem), columns: Vec::new(), at: None });
        }
        ControlFlow::Continue(())
    }

    /// A `FROM` alone, as after `UNION`, would give rows with no columns.
    fn pre_visit_select(&mut self, select: &mut Select) -> ControlFlow<Error> {
        if select.flavor == SelectFlavor::FromFirstNoSelect {
            select.flavor = SelectFlavor::Standard;
            select.projection = vec![SelectItem::Wildcard(Default::default())];
        }
        for from in &mut select.from {
            let mut before = &from.relation;
            for join in &mut from.joins {
                join.join_operator = match std::mem::replace(&mut join.join_operator, JoinOperator::CrossApply) {
                    JoinOperator::Semi(on) => JoinOperator::LeftSemi(on),
                    JoinOperator::Anti(on) => JoinOperator::LeftAnti(on),
                    JoinOperator::Join(JoinConstraint::None) if is_called_positional(before) => {
                        return unsupported("POSITIONAL JOIN is not supported; join on a row_number()");
                    }
                    other => other,
                };
                before = &join.relation;
            }
        }
        ControlFlow::Continue(())
    }

    fn post_visit_expr(&mut self, expr: &mut Expr) -> ControlFlow<Error> {
        precedence::sink(expr);
        ControlFlow::Continue(())
    }
}

/// The parser takes the first word of `POSITIONAL JOIN` for an alias, which leaves a cross join.
fn is_called_positional(table: &TableFactor) -> bool {
    let (TableFactor::Table { alias, .. } | TableFactor::Derived { alias, .. }) = table else { return false };
    alias.as_ref().is_some_and(|alias| !alias.explicit && alias.name.value.eq_ignore_ascii_case("positional"))
}
