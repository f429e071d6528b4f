//! `*` over joins whose `USING` is spelled out, as a `table.*` for each of their tables.

use datafusion::sql::sqlparser::ast::{
    ExcludeSelectItem, Ident, ReplaceSelectElement, ReplaceSelectItem, SelectItem, SelectItemQualifiedWildcardKind,
    WildcardAdditionalOptions,
};

use super::inquiry::{Completing, Scope, quoted};
use super::joined_tables::{JoinedTables, NamedTable};
use crate::base::error::Error;

/// The names in `EXCLUDE` and `EXCEPT`.
pub(super) fn excluded_names(options: &WildcardAdditionalOptions, scope: &Scope) -> Vec<String> {
    let excluded = match &options.opt_exclude {
        Some(ExcludeSelectItem::Single(name)) => std::slice::from_ref(name),
        Some(ExcludeSelectItem::Multiple(names)) => names,
        None => &[],
    };
    let excluded = excluded.iter().filter_map(|name| scope.last_name(name));
    let excepted = options.opt_except.iter();
    let excepted = excepted.flat_map(|names| std::iter::once(&names.first_element).chain(&names.additional_elements));
    excluded.chain(excepted.map(|name| scope.name(name))).collect()
}

pub(super) fn by_table(
    options: &WildcardAdditionalOptions,
    all: &JoinedTables,
    scope: &Scope,
) -> Completing<Vec<SelectItem>> {
    let excluded = excluded_names(options, scope);
    if !excluded.is_empty() {
        let known = all.column_names(scope)?;
        if let Some(unknown) = excluded.iter().find(|name| !known.contains(name)) {
            return Err(Error::Usage(format!("* has no column {unknown} to leave out")).into());
        }
    }
    let mut items = Vec::new();
    for NamedTable { name, table } in &all.tables {
        let mut left_out: Vec<&String> = Vec::new();
        let mut replaced = options.opt_replace.as_ref().map_or_else(Vec::new, |replace| replace.items.clone());
        for column in all.shared.iter().filter(|column| column.copies.contains(name)) {
            if column.shown_in != *name {
                left_out.push(&column.name);
            } else if column.sources.len() > 1 {
                let column_name = quoted(&column.name);
                replaced.push(Box::new(ReplaceSelectElement { expr: column.value(), column_name, as_keyword: true }));
            }
        }
        if !excluded.is_empty() {
            left_out.extend(scope.columns_of(table)?.iter().filter(|column| excluded.contains(column)));
            left_out.sort();
            left_out.dedup();
        }
        let left_out: Vec<_> = left_out.into_iter().map(|column| vec![quoted(column)].into()).collect();
        let options = WildcardAdditionalOptions {
            opt_exclude: (!left_out.is_empty()).then_some(ExcludeSelectItem::Multiple(left_out)),
            opt_except: None,
            opt_replace: (!replaced.is_empty()).then_some(ReplaceSelectItem { items: replaced }),
            ..options.clone()
        };
        let table: Vec<Ident> = vec![quoted(name)];
        items.push(SelectItem::QualifiedWildcard(SelectItemQualifiedWildcardKind::ObjectName(table.into()), options));
    }
    Ok(items)
}
