//! The arguments of a question's table function, as a subject and a struct of options.

use std::collections::BTreeMap;

use datafusion::logical_expr::Expr;

use crate::base::error::{At, Result, bad_usage};
use crate::base::options::{Options, Value};
use crate::base::spelling::Spelling;

/// Marks a constant as the name of the argument after it. An alias would not outlast DataFusion's folding of constants.
const IS_NAME: &str = "mzpeak.is_name";

/// The constants that a function was called with.
pub(crate) struct Arguments {
    function: &'static str,
    /// The first argument, if it is a constant.
    pub(crate) subject: Option<Value>,
    /// The others that have no name, with `None` for what is no constant.
    pub(crate) by_place: Vec<Option<Value>>,
    by_name: Vec<(String, Option<Value>)>,
}

impl Arguments {
    /// What stands before an argument that has this `name`.
    pub(super) fn name(name: String) -> Expr {
        Expr::Literal(name.into(), Some(BTreeMap::from([(IS_NAME.to_owned(), String::new())]).into()))
    }

    /// The subject comes first, or under `subject_name`.
    pub(crate) fn new(function: &'static str, subject_name: &str, exprs: &[Expr]) -> Result<Self> {
        let constant = |expr: &Expr| Value::of_scalar(expr.as_literal()?);
        let mut by_place = Vec::new();
        let mut by_name = Vec::new();
        let mut exprs = exprs.iter();
        while let Some(expr) = exprs.next() {
            match expr {
                Expr::Literal(name, Some(marks)) if marks.inner().contains_key(IS_NAME) => {
                    by_name.push((name.to_string(), exprs.next().and_then(constant)));
                }
                _ if by_name.is_empty() => by_place.push(constant(expr)),
                _ => bad_usage!("{function}: an argument without a name cannot follow one with a name"),
            }
        }
        let subject = match by_name.iter().position(|(name, _)| name == subject_name) {
            Some(_) if !by_place.is_empty() => bad_usage!("{function}: {subject_name} is given twice"),
            Some(place) => by_name.remove(place).1,
            None if by_place.is_empty() => None,
            None => by_place.remove(0),
        };
        Ok(Self { function, subject, by_place, by_name })
    }

    /// The subject, if it is text and no other argument lacks a name.
    pub(crate) fn lone_text(&self) -> Option<&str> {
        match &self.subject {
            Some(Value::Text(text)) if self.by_place.is_empty() => Some(text),
            _ => None,
        }
    }

    /// `places` are the names of the options that may be given without them, in their order.
    pub(crate) fn options<T: Options>(&self, places: &[&str]) -> Result<T> {
        let placed = places.iter().map(|name| (*name).to_owned()).zip(self.by_place.iter().cloned());
        let mut arguments = Vec::new();
        for (name, value) in placed.chain(self.by_name.iter().cloned()) {
            T::check_name(&name).at(self.function)?;
            let Some(value) = value else {
                bad_usage!("{}: {name} must be a constant, such as a number, 'text', true or a list", self.function);
            };
            arguments.push((name, value));
        }
        T::from_arguments(&arguments, Spelling::Sql).at(self.function)
    }
}
