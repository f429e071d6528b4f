//! Expressions and aggregates, each as SQL and as a function.

use std::collections::BTreeSet;
use std::rc::Rc;

use crate::support::spectra::Random;

/// A number, or 1 for true and 0 for false.
pub type Value = Option<i64>;
pub const COLUMNS: [&str; 4] = ["i", "l", "s", "k"];
pub type Row = [Value; 4];
/// A table's alias, as its place in [`ALIASES`].
pub type Alias = usize;
pub const ALIASES: [&str; 4] = ["a", "b", "c", "x"];
/// The present row of each alias.
pub type Scope = [Row; 4];

/// SQL, and the value that it has for an `Input`.
pub struct Meaning<Input: ?Sized> {
    pub sql: String,
    function: Rc<dyn Fn(&Input) -> Value>,
}

pub type Term = Meaning<Scope>;
pub type Aggregate = Meaning<[Scope]>;

impl<Input: ?Sized> Meaning<Input> {
    pub fn new(sql: String, function: impl Fn(&Input) -> Value + 'static) -> Self {
        Self { sql, function: Rc::new(function) }
    }

    pub fn of(&self, input: &Input) -> Value {
        (self.function)(input)
    }

    pub fn holds(&self, input: &Input) -> bool {
        self.of(input) == Some(1)
    }
}

impl<Input: ?Sized + 'static> Meaning<Input> {
    pub fn constant(value: Value) -> Self {
        Self::new(value.map_or("NULL".to_owned(), |number| number.to_string()), move |_| value)
    }

    /// `pattern` has `$1` for this.
    pub fn unary(self, pattern: &str, function: impl Fn(Value) -> Value + 'static) -> Self {
        Self::new(pattern.replace("$1", &self.sql), move |input| function(self.of(input)))
    }

    /// `pattern` has `$1` for this and `$2` for `other`.
    pub fn binary(self, pattern: &str, other: Self, function: impl Fn(Value, Value) -> Value + 'static) -> Self {
        let sql = pattern.replace("$1", &self.sql).replace("$2", &other.sql);
        Self::new(sql, move |input| function(self.of(input), other.of(input)))
    }

    pub fn compared(self, operator: &'static str, other: Self) -> Self {
        self.binary(&format!("($1 {operator} $2)"), other, |x, y| compare(x, operator, y))
    }

    pub fn tested_for_null(self) -> Self {
        self.unary("($1 IS NULL)", |x| truth(x.is_none()))
    }

    pub fn and(self, other: Self) -> Self {
        self.binary("($1 AND $2)", other, and)
    }

    pub fn or(self, other: Self) -> Self {
        self.binary("($1 OR $2)", other, or)
    }
}

pub fn truth(is_true: bool) -> Value {
    Some(is_true.into())
}

pub fn not(value: Value) -> Value {
    value.map(|value| 1 - value)
}

pub fn and(p: Value, q: Value) -> Value {
    if p == Some(0) || q == Some(0) { Some(0) } else { p.and(q) }
}

pub fn or(p: Value, q: Value) -> Value {
    not(and(not(p), not(q)))
}

pub fn compare(x: Value, operator: &str, y: Value) -> Value {
    let (x, y) = x.zip(y)?;
    truth(match operator {
        "=" => x == y,
        "<" => x < y,
        ">=" => x >= y,
        _ => x != y,
    })
}

pub fn always() -> Term {
    Term::new("true".to_owned(), |_| truth(true))
}

pub fn column(of: Alias, name: &str) -> Term {
    let at = COLUMNS.iter().position(|known| *known == name).unwrap();
    Term::new(format!("{}.{name}", ALIASES[of]), move |scope| scope[of][at])
}

pub fn count_rows() -> Aggregate {
    Aggregate::new("count(*)".to_owned(), |rows| Some(rows.len() as i64))
}

/// `pattern` has `$1` for `argument`, and `function` gets those of its values that are not NULL.
pub fn aggregate(pattern: &str, argument: Term, function: fn(Vec<i64>) -> Value) -> Aggregate {
    let sql = pattern.replace("$1", &argument.sql);
    Aggregate::new(sql, move |rows| function(rows.iter().filter_map(|scope| argument.of(scope)).collect()))
}

pub struct Maker {
    pub random: Random,
    /// The rows of `t`.
    pub table: Vec<Row>,
}

impl Maker {
    pub fn column(&mut self, of: Alias) -> Term {
        column(of, self.random.pick(&["l", "l", "s", "s", "k", "i"]))
    }

    pub fn operator(&mut self) -> &'static str {
        self.random.pick(&["=", "=", "<", ">=", "<>"])
    }

    pub fn value(&mut self, of: Alias, depth: usize) -> Term {
        if depth == 0 || self.random.below(2) == 0 {
            return self.column(of);
        }
        let [x, y] = [0, 1].map(|_| self.value(of, depth - 1));
        match self.random.below(8) {
            0 => x.unary("($1 + 1)", |x| Some(x? + 1)),
            1 => x.unary("($1 * 0)", |x| x.and(Some(0))),
            2 => x.unary("(-$1)", |x| Some(-x?)),
            3 => x.unary("CAST(try_cast($1 * 20 AS TINYINT) AS BIGINT)", |x| i8::try_from(x? * 20).ok().map(i64::from)),
            4 => x.binary("coalesce($1, $2)", y, Option::or),
            5 => x.binary("nullif($1, $2)", y, |x, y| x.filter(|_| x != y)),
            6 => x.binary("greatest($1, $2)", y, Ord::max),
            _ => self.condition(of, depth - 1).binary("CASE WHEN $1 THEN $2 END", x, |p, x| x.filter(|_| p == Some(1))),
        }
    }

    pub fn condition(&mut self, of: Alias, depth: usize) -> Term {
        if depth > 0 && self.random.below(5) < 2 {
            let [p, q] = [0, 1].map(|_| self.condition(of, depth - 1));
            return match self.random.below(5) {
                0 => p.and(q),
                1 => p.or(q),
                2 => p.unary("(NOT $1)", not),
                3 => p.unary("($1 OR NOT $1)", |p| or(p, not(p))),
                _ => p.unary("($1 IS NOT TRUE)", |p| truth(p != Some(1))),
            };
        }
        let [x, y] = [0, 1].map(|_| self.value(of, depth));
        match self.random.below(6) {
            0 | 1 => x.compared(self.operator(), Term::constant(Some(self.random.pick(&[1, 2, 7])))),
            2 => x.compared(self.operator(), y),
            3 => x.tested_for_null(),
            4 => x.binary("($1 NOT IN (1, $2))", y, |x, y| and(compare(x, "<>", Some(1)), compare(x, "<>", y))),
            _ => x.binary("($1 IS DISTINCT FROM $2)", y, |x, y| truth(x != y)),
        }
    }

    /// What ties the rows of two tables together.
    pub fn link(&mut self, outer: Alias, inner: Alias) -> Term {
        let same = |name: &str| column(inner, name).compared("=", column(outer, name));
        let equal = self.column(inner).compared("=", self.column(outer));
        match self.random.below(10) {
            0 => self.value(inner, 1).compared("=", self.value(outer, 1)),
            1 => same("l").and(column(inner, "i").compared("<", column(outer, "i"))),
            2 => same("l").or(same("k")),
            3 => column(inner, "s").binary("($1 IS NOT DISTINCT FROM $2)", column(outer, "s"), |x, y| truth(x == y)),
            4 | 5 => equal.and(self.condition(inner, 0)),
            _ => equal,
        }
    }

    pub fn aggregate(&mut self, of: Alias) -> Aggregate {
        let x = self.column(of);
        match self.random.below(8) {
            0 => count_rows(),
            1 => count_rows().unary("(count(*) + 1)", |count| Some(count? + 1)),
            2 => count_rows().unary("(count(*) * 0)", |_| Some(0)),
            3 => aggregate(&format!("count($1 ORDER BY {}.s)", ALIASES[of]), x, |values| Some(values.len() as i64)),
            4 => aggregate("sum($1)", x, |values| values.into_iter().reduce(|a, b| a + b)),
            5 => aggregate("coalesce(max($1), 9)", x, |values| values.into_iter().max().or(Some(9))),
            6 => aggregate(&format!("min($1 ORDER BY {}.i)", ALIASES[of]), x, |values| values.into_iter().min()),
            _ => aggregate("count(DISTINCT $1)", x, |values| Some(BTreeSet::from_iter(values).len() as i64)),
        }
    }
}
