//! DataFusion refuses two columns of one name, so the second is numbered, as a repeated header of a sheet is.

use datafusion::sql::sqlparser::ast::{
    Expr, Select, SelectItem, SelectItemQualifiedWildcardKind, SetExpr, TableFactor,
};

use super::inquiry::{Completing, Incomplete, Scope, quoted};
use super::joined_tables::tables_in;
use super::wildcard::excluded_names;

pub(super) fn number(select: &mut Select, scope: &Scope) -> Completing {
    let mut taken = match names_of_wildcards(select, scope) {
        // A table that refers to others has no columns by itself.
        Err(Incomplete::Fails(_)) => Vec::new(),
        names => names?,
    };
    let names: Vec<Option<String>> = select.projection.iter().map(|item| name_of_item(item, scope)).collect();
    for (item, name) in select.projection.iter_mut().zip(&names) {
        let (Some(name), SelectItem::UnnamedExpr(expr) | SelectItem::ExprWithAlias { expr, .. }) = (name, &*item)
        else {
            continue;
        };
        if !taken.contains(name) {
            taken.push(name.clone());
            continue;
        }
        let is_free = |own: &String| !taken.contains(own) && !names.iter().flatten().any(|other| other == own);
        let numbered = (2..).map(|number| format!("{name}_{number}")).find(is_free).unwrap_or_default();
        *item = SelectItem::ExprWithAlias { expr: expr.clone(), alias: quoted(&numbered) };
        taken.push(numbered);
    }
    Ok(())
}

fn name_of_item(item: &SelectItem, scope: &Scope) -> Option<String> {
    match item {
        SelectItem::ExprWithAlias { alias, .. } => Some(scope.name(alias)),
        SelectItem::UnnamedExpr(expr) => Some(name_of(expr, scope)),
        _ => None,
    }
}

/// It is the same for two expressions where DataFusion's is, which leaves out casts and takes a subquery's column.
fn name_of(expr: &Expr, scope: &Scope) -> String {
    let own = match expr {
        Expr::Identifier(name) => Some(scope.name(name)),
        Expr::CompoundIdentifier(parts) => parts.last().map(|name| scope.name(name)),
        Expr::Nested(inner) | Expr::Cast { expr: inner, .. } => Some(name_of(inner, scope)),
        Expr::Subquery(query) => match &*query.body {
            SetExpr::Select(select) => select.projection.first().and_then(|item| name_of_item(item, scope)),
            _ => None,
        },
        _ => None,
    };
    own.unwrap_or_else(|| expr.to_string().to_lowercase())
}

fn names_of_wildcards(select: &Select, scope: &Scope) -> Completing<Vec<String>> {
    let mut names = Vec::new();
    for item in &select.projection {
        let (of_table, options) = match item {
            SelectItem::Wildcard(options) => (None, options),
            SelectItem::QualifiedWildcard(SelectItemQualifiedWildcardKind::ObjectName(table), options) => {
                (scope.last_name(table), options)
            }
            _ => continue,
        };
        let excluded = excluded_names(options, scope);
        for table in select.from.iter().flat_map(tables_in) {
            if of_table.is_none() || of_table == name_of_table(table, scope) {
                names.extend(scope.columns_of(table)?.iter().filter(|name| !excluded.contains(name)).cloned());
            }
        }
    }
    Ok(names)
}

fn name_of_table(table: &TableFactor, scope: &Scope) -> Option<String> {
    match table {
        TableFactor::Table { alias: Some(alias), .. }
        | TableFactor::Derived { alias: Some(alias), .. }
        | TableFactor::Pivot { alias: Some(alias), .. } => Some(scope.name(&alias.name)),
        TableFactor::Table { name, .. } => scope.last_name(name),
        _ => None,
    }
}
