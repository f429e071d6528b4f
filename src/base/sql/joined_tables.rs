//! The tables of a `FROM` clause, and the columns that `USING` has made one.

use datafusion::sql::sqlparser::ast::{
    Expr, Function, FunctionArg, FunctionArgumentList, FunctionArguments, Ident, SelectItem, TableFactor,
    TableWithJoins,
};

use super::inquiry::{Completing, Scope, qualified, quoted};
use crate::base::error::Error;

pub(super) fn tables_in(from: &TableWithJoins) -> impl Iterator<Item = &TableFactor> {
    std::iter::once(&from.relation).chain(from.joins.iter().map(|join| &join.relation))
}

pub(super) struct NamedTable {
    pub(super) name: String,
    pub(super) table: TableFactor,
}

/// A column that several tables have, and their join has once. Tables go by their names.
#[derive(Clone)]
pub(super) struct SharedColumn {
    pub(super) name: String,
    pub(super) copies: Vec<String>,
    /// Its value is that of the first of these that has one.
    pub(super) sources: Vec<String>,
    /// Among whose columns `*` has it.
    pub(super) shown_in: String,
}

impl SharedColumn {
    pub(super) fn value(&self) -> Expr {
        match &self.sources[..] {
            [only] => qualified(only, &self.name),
            several => call("coalesce", several.iter().map(|table| qualified(table, &self.name))),
        }
    }

    pub(super) fn as_item(&self) -> SelectItem {
        match self.sources[..] {
            [_] => SelectItem::UnnamedExpr(self.value()),
            _ => SelectItem::ExprWithAlias { expr: self.value(), alias: quoted(&self.name) },
        }
    }
}

pub(crate) fn call(function: &str, arguments: impl IntoIterator<Item = Expr>) -> Expr {
    let args = arguments.into_iter().map(|argument| FunctionArg::Unnamed(argument.into())).collect();
    Expr::Function(Function {
        name: vec![Ident::new(function)].into(),
        uses_odbc_syntax: false,
        parameters: FunctionArguments::None,
        args: FunctionArguments::List(FunctionArgumentList { duplicate_treatment: None, args, clauses: Vec::new() }),
        filter: None,
        null_treatment: None,
        over: None,
        within_group: Vec::new(),
    })
}

#[derive(Default)]
pub(super) struct JoinedTables {
    pub(super) tables: Vec<NamedTable>,
    pub(super) shared: Vec<SharedColumn>,
}

impl JoinedTables {
    /// `None` too where two joins that have nothing to do with each other share a column of this name.
    pub(super) fn shared_column(&self, name: &str) -> Option<&SharedColumn> {
        let mut namesakes = self.shared.iter().filter(|column| column.name == name);
        namesakes.next().filter(|_| namesakes.next().is_none())
    }

    /// The one column that `name` means in a `USING`.
    pub(super) fn column(&self, name: &str, scope: &Scope) -> Completing<SharedColumn> {
        if let Some(shared) = self.shared_column(name) {
            return Ok(shared.clone());
        }
        let mut holders = Vec::new();
        for NamedTable { name: holder, table } in &self.tables {
            if self.tables.len() == 1 || scope.columns_of(table)?.iter().any(|column| column == name) {
                holders.push(holder.clone());
            }
        }
        let fault = match &holders[..] {
            [only] => {
                let shown_in = only.clone();
                return Ok(SharedColumn { name: name.to_owned(), copies: holders.clone(), sources: holders, shown_in });
            }
            [] => "one side of the join has no such column".to_owned(),
            several => format!("{} both have it; write the condition with ON", several[..2].join(" and ")),
        };
        Err(Error::Usage(format!("USING ({name}): {fault}")).into())
    }

    /// Each once.
    pub(super) fn column_names(&self, scope: &Scope) -> Completing<Vec<String>> {
        let mut names = Vec::new();
        for table in &self.tables {
            for name in scope.columns_of(&table.table)? {
                if !names.contains(name) {
                    names.push(name.clone());
                }
            }
        }
        Ok(names)
    }
}
