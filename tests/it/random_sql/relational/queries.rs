//! Tables, subqueries and whole queries, each as SQL and with its rows.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::terms::*;

const A: Alias = 0;
const B: Alias = 1;
const C: Alias = 2;
const X: Alias = 3;

pub type Query = (String, Vec<Vec<Value>>);

/// What may stand in `FROM`, with the columns of `t`.
struct Relation(String, Vec<Row>);

/// The whole of a `FROM`.
struct Source(String, Vec<Scope>);

/// A correlated query of one column.
struct Subquery(String, Rc<ValuesIn>);

type ValuesIn = dyn Fn(&Scope) -> Vec<Value>;

fn with(mut scope: Scope, alias: Alias, row: Row) -> Scope {
    scope[alias] = row;
    scope
}

impl Relation {
    fn named(self, alias: Alias) -> Source {
        let scopes = self.1.into_iter().map(|row| with(Scope::default(), alias, row));
        Source(format!("{} {}", self.0, ALIASES[alias]), scopes.collect())
    }
}

impl Source {
    fn filtered(mut self, condition: &Term) -> Self {
        self.1.retain(|scope| condition.holds(scope));
        Self(format!("{} WHERE {}", self.0, condition.sql), self.1)
    }

    fn select(&self, terms: &[&Term]) -> Query {
        let list: Vec<String> = terms.iter().enumerate().map(|(at, term)| format!("{} AS c{at}", term.sql)).collect();
        let rows = self.1.iter().map(|scope| terms.iter().map(|term| term.of(scope)).collect());
        (format!("SELECT {} FROM {}", list.join(", "), self.0), rows.collect())
    }

    fn groups<Key: Ord>(&self, key: impl Fn(&Scope) -> Key) -> BTreeMap<Key, Vec<Scope>> {
        let mut groups = BTreeMap::<Key, Vec<Scope>>::new();
        self.1.iter().for_each(|scope| groups.entry(key(scope)).or_default().push(*scope));
        groups
    }
}

impl Maker {
    /// The shapes take turns, so that a short test has each of them.
    pub fn query(&mut self, number: usize) -> Query {
        let shapes = [
            Self::with_subquery,
            Self::with_scalar,
            Self::expressions,
            Self::outer_join,
            Self::three_tables,
            Self::top,
            Self::sets,
            Self::having,
            Self::lateral,
        ];
        shapes[number % shapes.len()](self)
    }

    fn t(&self) -> Relation {
        Relation("t".to_owned(), self.table.clone())
    }

    fn relation(&mut self) -> Relation {
        let all = self.t().named(X);
        let (condition, value) = (self.condition(X, 1), self.value(X, 1));
        let least_i = |rows: &[Scope]| rows.iter().filter_map(|scope| scope[X][0]).min();
        let summary = |l: Value, s: Value, rows: &[Scope]| [least_i(rows), l, s, Some(rows.len() as i64)];
        match self.random.below(8) {
            0 => {
                let Source(sql, scopes) = all.filtered(&condition);
                Relation(format!("(SELECT * FROM {sql})"), scopes.iter().map(|scope| scope[X]).collect())
            }
            1 => {
                let rows = all.1.iter().map(|scope| [scope[X][0], Some(1), value.of(scope), scope[X][3]]);
                Relation(format!("(SELECT i, 1 AS l, {} AS s, k FROM t x)", value.sql), rows.collect())
            }
            2 => {
                let (limit, count) = self.random.pick(&[("LIMIT 9", 9), ("", usize::MAX)]);
                let mut rows = self.table.clone();
                rows.sort_by_key(|row| std::cmp::Reverse(row[0]));
                let sql = format!("(SELECT * FROM t ORDER BY i DESC {limit} OFFSET 3)");
                Relation(sql, rows.into_iter().skip(3).take(count).collect())
            }
            3 => {
                let pairs = all.groups(|scope| (scope[X][1], scope[X][2]));
                let mut rows: Vec<Row> = pairs.iter().map(|(&(l, s), rows)| summary(l, s, rows)).collect();
                rows.extend(all.groups(|scope| scope[X][1]).iter().map(|(&l, rows)| summary(l, None, rows)));
                rows.push(summary(None, None, &all.1));
                Relation("(SELECT min(i) i, l, s, count(*) k FROM t GROUP BY ROLLUP (l, s))".to_owned(), rows)
            }
            4 => {
                let Source(sql, scopes) = all.filtered(&condition);
                Relation(
                    format!("(SELECT min(i) i, 2 l, 1 s, count(*) k FROM {sql})"),
                    vec![summary(Some(2), Some(1), &scopes)],
                )
            }
            _ => self.t(),
        }
    }

    /// `left` with another relation, as `inner`, that is linked to its `outer`.
    fn join(&mut self, left: Source, outer: Alias, inner: Alias) -> Source {
        let (kind, right, link) =
            (self.random.pick(&["", "LEFT", "RIGHT", "FULL"]), self.relation(), self.link(outer, inner));
        let is_pair = |scope: &Scope, row: &Row| link.holds(&with(*scope, inner, *row));
        let mut scopes = Vec::new();
        for scope in &left.1 {
            let count = scopes.len();
            scopes.extend(right.1.iter().filter(|row| is_pair(scope, row)).map(|row| with(*scope, inner, *row)));
            if scopes.len() == count && matches!(kind, "LEFT" | "FULL") {
                scopes.push(*scope);
            }
        }
        let unpaired = right.1.iter().filter(|row| !left.1.iter().any(|scope| is_pair(scope, row)));
        if matches!(kind, "RIGHT" | "FULL") {
            scopes.extend(unpaired.map(|row| with(Scope::default(), inner, *row)));
        }
        Source(format!("{} {kind} JOIN {} {} ON {}", left.0, right.0, ALIASES[inner], link.sql), scopes)
    }

    fn two_tables(&mut self) -> Source {
        let left = self.relation().named(A);
        self.join(left, A, B)
    }

    /// `FROM t b WHERE ...`, and its rows for a row of `a`.
    fn correlated(&mut self) -> (String, impl Fn(&Scope) -> Vec<Scope> + use<>) {
        let (link, table) = (self.link(A, B), self.table.clone());
        let sql = format!("FROM t b WHERE {}", link.sql);
        (sql, move |outer: &Scope| {
            table.iter().map(|row| with(*outer, B, *row)).filter(|scope| link.holds(scope)).collect()
        })
    }

    /// An aggregate without groups, whose row `HAVING` may drop.
    fn total(&mut self) -> Subquery {
        let ((from, rows), value) = (self.correlated(), self.aggregate(B));
        let test = count_rows().compared(self.operator(), Aggregate::constant(Some(self.random.pick(&[0, 2, 6]))));
        let test = (self.random.below(2) == 0).then_some(test);
        let having = test.as_ref().map(|test| format!("HAVING {}", test.sql)).unwrap_or_default();
        let sql = format!("SELECT {} AS v {from} {having}", value.sql);
        let values = move |outer: &Scope| {
            let rows = rows(outer);
            Vec::from_iter(test.as_ref().is_none_or(|test| test.holds(&rows)).then(|| value.of(&rows)))
        };
        Subquery(sql, Rc::new(values))
    }

    fn subquery(&mut self) -> Subquery {
        if self.random.below(3) == 0 {
            return self.total();
        }
        let ((from, rows), value) = (self.correlated(), self.value(B, 1));
        let sql = format!("SELECT {} AS v {from}", value.sql);
        Subquery(sql, Rc::new(move |outer| rows(outer).iter().map(|scope| value.of(scope)).collect()))
    }

    fn scalar(&mut self) -> Term {
        let Subquery(sql, values) = self.total();
        Term::new(format!("({sql})"), move |outer| values(outer).pop().flatten())
    }

    fn test_of_subquery(&mut self) -> Term {
        let (Subquery(sql, values), x, operator) = (self.subquery(), self.value(A, 1), self.operator());
        let (pattern, operator, is_all) = match self.random.below(6) {
            0 => return Term::new(format!("EXISTS ({sql})"), move |outer| truth(!values(outer).is_empty())),
            1 => return x.compared(operator, self.scalar()),
            2 => ("IN".to_owned(), "=", false),
            3 => ("NOT IN".to_owned(), "<>", true),
            4 => (format!("{operator} ANY"), operator, false),
            _ => (format!("{operator} ALL"), operator, true),
        };
        Term::new(format!("({} {pattern} ({sql}))", x.sql), move |outer| {
            let each = values(outer).into_iter().map(|value| compare(x.of(outer), operator, value));
            each.fold(truth(is_all), if is_all { and } else { or })
        })
    }

    fn with_subquery(&mut self) -> Query {
        let test = self.test_of_subquery();
        let test = match self.random.below(4) {
            0 => test.or(self.condition(A, 0)),
            1 => test.unary("NOT ($1)", not),
            _ => test,
        };
        self.t().named(A).filtered(&test).select(&[&column(A, "i")])
    }

    fn with_scalar(&mut self) -> Query {
        let value = if self.random.below(3) == 0 { self.scalar().tested_for_null() } else { self.scalar() };
        self.t().named(A).select(&[&column(A, "i"), &value])
    }

    fn expressions(&mut self) -> Query {
        let (value, test, condition) = (self.value(A, 2), self.condition(A, 2), self.condition(A, 2));
        self.relation().named(A).filtered(&condition).select(&[&value, &test])
    }

    fn outer_join(&mut self) -> Query {
        let (padded, other) = (self.random.pick(&[A, B]), self.random.pick(&[A, B]));
        let first = if self.random.below(3) == 0 { always() } else { column(padded, "i").tested_for_null() };
        let second = if self.random.below(2) == 0 { always() } else { self.condition(other, 1) };
        self.two_tables().filtered(&first.and(second)).select(&[&self.value(A, 1), &self.value(B, 1)])
    }

    fn three_tables(&mut self) -> Query {
        let (two, linked, tested) = (self.two_tables(), self.random.pick(&[A, B]), self.random.pick(&[A, B, C]));
        let source = self.join(two, linked, C).filtered(&self.condition(tested, 1));
        source.select(&[&self.column(A), &self.column(B), &self.column(C)])
    }

    fn top(&mut self) -> Query {
        let (sql, mut rows) = self.two_tables().select(&[&self.value(A, 1), &self.column(B)]);
        let orders = [0, 1].map(|_| (self.random.pick(&["ASC", "DESC"]), self.random.pick(&["FIRST", "LAST"])));
        let rank = |value: Value, (direction, nulls): (&str, &str)| {
            (value.is_none() == (nulls == "LAST"), value.map(|value| if direction == "ASC" { value } else { -value }))
        };
        rows.sort_by_key(|row| [0, 1].map(|at| rank(row[at], orders[at])));
        rows.truncate(4);
        let keys = [0, 1].map(|at| format!("c{at} {} NULLS {}", orders[at].0, orders[at].1));
        (format!("{sql} ORDER BY {} LIMIT 4", keys.join(", ")), rows)
    }

    fn sets(&mut self) -> Query {
        let [left, right] = [0, 1].map(|_| self.relation().named(X).select(&[&self.value(X, 1), &self.column(X)]));
        let (operation, all) = (self.random.pick(&["UNION", "EXCEPT", "INTERSECT"]), self.random.pick(&["", "ALL"]));
        let (test, wanted) = self.random.pick(&[("c0 IS NULL", Some(None)), ("c0 = 1", Some(Some(1))), ("true", None)]);
        let mut rows = Vec::new();
        for row in BTreeSet::from_iter(left.1.iter().chain(&right.1)) {
            let most = if all.is_empty() { 1 } else { usize::MAX };
            let [here, there] =
                [&left.1, &right.1].map(|side| side.iter().filter(|other| *other == row).count().min(most));
            let copies = match operation {
                "UNION" => (here + there).min(most),
                "EXCEPT" => here.saturating_sub(there),
                _ => here.min(there),
            };
            rows.extend(
                std::iter::repeat_n(row.clone(), copies).filter(|row| wanted.is_none_or(|value| row[0] == value)),
            );
        }
        (format!("SELECT * FROM (({}) {operation} {all} ({})) q WHERE {test}", left.0, right.0), rows)
    }

    fn having(&mut self) -> Query {
        let (source, key, value) = (self.relation().named(A), self.value(A, 1), self.aggregate(A));
        let test = self.aggregate(A).compared(self.operator(), Aggregate::constant(Some(self.random.pick(&[1, 2]))));
        let groups = source.groups(|scope| key.of(scope));
        let rows = groups.iter().filter(|(_, rows)| test.holds(rows)).map(|(&key, rows)| vec![key, value.of(rows)]);
        (
            format!("SELECT {} c0, {} c1 FROM {} GROUP BY 1 HAVING {}", key.sql, value.sql, source.0, test.sql),
            rows.collect(),
        )
    }

    fn lateral(&mut self) -> Query {
        let (Subquery(sql, values), kind) = (self.subquery(), self.random.pick(&["", "LEFT"]));
        let mut rows = Vec::new();
        for outer in self.t().named(A).1 {
            let mut values = values(&outer);
            if values.is_empty() && kind == "LEFT" {
                values.push(None);
            }
            rows.extend(values.into_iter().map(|value| vec![outer[A][0], value]));
        }
        (format!("SELECT a.i, q.v FROM t a {kind} JOIN LATERAL ({sql}) q ON true"), rows)
    }
}
