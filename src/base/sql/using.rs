//! Spells `USING` and `NATURAL` out as `ON`.
//!
//! DataFusion finds a column of `USING` ambiguous in `WHERE` and in a second join. Elsewhere it takes one side's copy,
//! which after an outer join may be the side that has no row.

use datafusion::sql::sqlparser::ast::{
    BinaryOperator, Expr, Join, JoinConstraint, JoinOperator, OrderBy, Select, SelectItem, TableAlias, TableFactor,
    TableWithJoins,
};

use super::inquiry::{Completing, Incomplete, Scope, quoted};
use super::joined_tables::{JoinedTables, NamedTable, SharedColumn};
use super::qualifier::qualify;
use super::wildcard;
use crate::base::error::Error;

/// Whose rows a join keeps, and whose columns it has.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Inner,
    Left,
    Right,
    Full,
    OnlyLeft,
    OnlyRight,
}

fn kind_and_constraint(join: &mut JoinOperator) -> (Kind, Option<&mut JoinConstraint>) {
    use JoinOperator::*;
    match join {
        Join(on) | Inner(on) => (Kind::Inner, Some(on)),
        Left(on) | LeftOuter(on) => (Kind::Left, Some(on)),
        Right(on) | RightOuter(on) => (Kind::Right, Some(on)),
        FullOuter(on) => (Kind::Full, Some(on)),
        LeftSemi(on) | LeftAnti(on) => (Kind::OnlyLeft, Some(on)),
        RightSemi(on) | RightAnti(on) => (Kind::OnlyRight, Some(on)),
        _ => (Kind::Inner, None),
    }
}

/// The kinds of the joins in `from` that have `USING` or `NATURAL`.
fn sharing_joins(from: &mut TableWithJoins, kinds: &mut Vec<Kind>) {
    for table in std::iter::once(&mut from.relation).chain(from.joins.iter_mut().map(|join| &mut join.relation)) {
        if let TableFactor::NestedJoin { table_with_joins, .. } = table {
            sharing_joins(table_with_joins, kinds);
        }
    }
    for join in &mut from.joins {
        if let (kind, Some(JoinConstraint::Using(_) | JoinConstraint::Natural)) =
            kind_and_constraint(&mut join.join_operator)
        {
            kinds.push(kind);
        }
    }
}

/// `order` is that of the query whose body `select` is. Unless `is_needed`, a lone inner join is left as it is.
pub(super) fn spell_out(
    select: &mut Select,
    order: Option<&mut OrderBy>,
    is_needed: bool,
    scope: &Scope,
) -> Completing {
    let mut kinds = Vec::new();
    select.from.iter_mut().for_each(|from| sharing_joins(from, &mut kinds));
    if kinds.is_empty() || (kinds == [Kind::Inner] && !is_needed) {
        return Ok(());
    }
    let mut spelled = select.clone();
    match rewrite(&mut spelled, order, scope) {
        Ok(()) => *select = spelled,
        // A table that refers to others has no columns by itself. DataFusion may still know what to do.
        Err(Incomplete::Fails(_)) if !is_needed && kinds.iter().all(|kind| *kind == Kind::Inner) => {}
        incomplete => return incomplete,
    }
    Ok(())
}

fn rewrite(select: &mut Select, order: Option<&mut OrderBy>, scope: &Scope) -> Completing {
    let mut speller = Speller { scope, taken_names: Vec::new() };
    let mut all = JoinedTables::default();
    for from in &mut select.from {
        let joined = speller.joins(from)?;
        all.tables.extend(joined.tables);
        all.shared.extend(joined.shared);
    }
    let mut aliases = Vec::new();
    let mut outputs = Vec::new();
    let mut items = Vec::new();
    for mut item in std::mem::take(&mut select.projection) {
        match &item {
            SelectItem::ExprWithAlias { alias, .. } => aliases.push(scope.name(alias)),
            SelectItem::UnnamedExpr(Expr::Identifier(name)) => {
                outputs.push(scope.name(name));
                if let Some(shared) = all.shared_column(&scope.name(name)) {
                    items.push(shared.as_item());
                    continue;
                }
            }
            _ => {}
        }
        qualify(&mut item, &all, &[], scope)?;
        match item {
            SelectItem::Wildcard(options) => items.extend(wildcard::by_table(&options, &all, scope)?),
            item => items.push(item),
        }
    }
    select.projection = items;
    qualify(&mut select.selection, &all, &[], scope)?;
    qualify(&mut select.group_by, &all, &[], scope)?;
    qualify(&mut select.named_window, &all, &[], scope)?;
    qualify(&mut select.having, &all, &aliases, scope)?;
    qualify(&mut select.qualify, &all, &aliases, scope)?;
    qualify(&mut select.distinct, &all, &aliases, scope)?;
    if let Some(order) = order {
        qualify(order, &all, &[aliases, outputs].concat(), scope)?;
    }
    Ok(())
}

struct Speller<'a> {
    scope: &'a Scope<'a>,
    taken_names: Vec<String>,
}

impl Speller<'_> {
    fn joins(&mut self, from: &mut TableWithJoins) -> Completing<JoinedTables> {
        let mut left = self.table(&mut from.relation)?;
        for Join { relation, join_operator, .. } in &mut from.joins {
            let mut right = self.table(relation)?;
            let (kind, constraint) = kind_and_constraint(join_operator);
            let mut merged = Vec::new();
            if let Some(constraint) = constraint {
                qualify(constraint, &left, &[], self.scope)?;
                qualify(constraint, &right, &[], self.scope)?;
                merged = self.equate(constraint, kind, &left, &right)?;
            }
            match kind {
                Kind::OnlyLeft => {}
                Kind::OnlyRight => left = right,
                _ => {
                    left.tables.append(&mut right.tables);
                    left.shared.append(&mut right.shared);
                    left.shared.retain(|earlier| merged.iter().all(|column| column.name != earlier.name));
                    left.shared.extend(merged);
                }
            }
        }
        Ok(left)
    }

    /// Makes `constraint` an `ON`, and returns the columns that the join has once.
    fn equate(
        &self,
        constraint: &mut JoinConstraint,
        kind: Kind,
        left: &JoinedTables,
        right: &JoinedTables,
    ) -> Completing<Vec<SharedColumn>> {
        let names: Vec<String> = match constraint {
            JoinConstraint::Using(names) => names.iter().filter_map(|name| self.scope.last_name(name)).collect(),
            JoinConstraint::Natural => {
                let of_left = left.column_names(self.scope)?;
                right.column_names(self.scope)?.into_iter().filter(|name| of_left.contains(name)).collect()
            }
            _ => return Ok(Vec::new()),
        };
        let binary = |left, op, right| Expr::BinaryOp { left: Box::new(left), op, right: Box::new(right) };
        let mut equalities = Vec::new();
        let mut merged = Vec::new();
        for name in names {
            let [left, right] = [left.column(&name, self.scope)?, right.column(&name, self.scope)?];
            equalities.push(binary(left.value(), BinaryOperator::Eq, right.value()));
            merged.push(merge(left, right, kind));
        }
        let condition = equalities.into_iter().reduce(|all, next| binary(all, BinaryOperator::And, next));
        *constraint = condition.map_or(JoinConstraint::None, JoinConstraint::On);
        Ok(merged)
    }

    fn table(&mut self, table: &mut TableFactor) -> Completing<JoinedTables> {
        let (default_name, alias) = match table {
            TableFactor::NestedJoin { table_with_joins, alias: None } => return self.joins(table_with_joins),
            TableFactor::Table { name, args, alias, .. } => {
                let name = self.scope.last_name(name).unwrap_or_default();
                match (&args, &alias) {
                    (None, None) => return Ok(self.named(name, table)),
                    _ => (format!("{name}()"), alias),
                }
            }
            TableFactor::Derived { alias, .. }
            | TableFactor::NestedJoin { alias, .. }
            | TableFactor::Function { alias, .. }
            | TableFactor::UNNEST { alias, .. }
            | TableFactor::Pivot { alias, .. } => ("subquery".to_owned(), alias),
            _ => return Err(Error::Usage(format!("USING cannot join {:.60}", table.to_string())).into()),
        };
        let alias = alias.get_or_insert_with(|| {
            let numbered = (2..).map(|number| format!("{default_name}_{number}"));
            let mut names = std::iter::once(default_name.clone()).chain(numbered);
            let name = names.find(|name| !self.taken_names.contains(name)).unwrap_or_default();
            TableAlias { explicit: true, name: quoted(&name), columns: Vec::new(), at: None }
        });
        Ok(self.named(self.scope.name(&alias.name), table))
    }

    fn named(&mut self, name: String, table: &TableFactor) -> JoinedTables {
        self.taken_names.push(name.clone());
        JoinedTables { tables: vec![NamedTable { name, table: table.clone() }], shared: Vec::new() }
    }
}

fn merge(left: SharedColumn, right: SharedColumn, kind: Kind) -> SharedColumn {
    let copies = [&left.copies[..], &right.copies[..]].concat();
    match kind {
        // Where DataFusion shows it in a join that is left as it is.
        Kind::Inner if left.sources.len() == 1 && right.sources.len() == 1 => {
            SharedColumn { copies, shown_in: left.shown_in.clone().min(right.shown_in), ..left }
        }
        Kind::Inner => SharedColumn { copies, ..left },
        Kind::Left | Kind::OnlyLeft => SharedColumn { copies, shown_in: left.sources[0].clone(), ..left },
        Kind::Right | Kind::OnlyRight => SharedColumn { copies, shown_in: right.sources[0].clone(), ..right },
        Kind::Full => {
            let sources = [left.sources, right.sources].concat();
            SharedColumn { name: left.name, copies, shown_in: sources[0].clone(), sources }
        }
    }
}
