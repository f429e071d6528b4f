//! The values of a statement's `$parameters`.

use std::collections::HashMap;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::ScalarValue;
use datafusion::logical_expr::LogicalPlan;

use crate::base::error::{Result, bad_usage};
use crate::base::spelling::Spelling;

/// Values by their names, with or without the `$`.
#[derive(Debug, Clone, Default)]
pub struct Parameters(HashMap<String, Given>);

#[derive(Debug, Clone)]
enum Given {
    Value(ScalarValue),
    Typed(String),
}

impl Parameters {
    /// Binds a value that has its type.
    pub fn set(&mut self, name: &str, value: impl Into<ScalarValue>) {
        self.0.insert(name.trim_start_matches('$').to_owned(), Given::Value(value.into()));
    }

    /// Binds what a user has typed. It is text where the query compares it with text, and otherwise whatever it
    /// reads as.
    pub fn set_typed(&mut self, name: &str, text: &str) {
        self.0.insert(name.trim_start_matches('$').to_owned(), Given::Typed(text.to_owned()));
    }

    /// For the arguments of questions, which are needed before any type is known.
    pub(super) fn values(&self) -> HashMap<String, ScalarValue> {
        self.0.iter().map(|(name, given)| (name.clone(), given.value(None))).collect()
    }

    /// Without what was typed as `007` or `1.50`, which is another text than its number is.
    pub(super) fn unambiguous_values(&self) -> HashMap<String, ScalarValue> {
        let mut values = self.values();
        values.retain(|name, value| !matches!(&self.0[name], Given::Typed(text) if *text != value.to_string()));
        values
    }

    pub(super) fn bind(&self, plan: LogicalPlan, spelling: Spelling) -> Result<LogicalPlan> {
        let mut values = HashMap::new();
        for (name, ty) in plan.get_parameter_types()? {
            let bare = name.trim_start_matches('$');
            match self.0.get(bare) {
                Some(given) => values.insert(bare.to_owned(), given.value(ty.as_ref())),
                None if spelling == Spelling::Flags => {
                    bad_usage!("the query needs a value for {name}; give --param {bare}=VALUE")
                }
                None => bad_usage!("the query needs a value for {name}; give '{bare}' among its params"),
            };
        }
        Ok(if values.is_empty() { plan } else { plan.with_param_values(values)? })
    }
}

impl Given {
    fn value(&self, wanted: Option<&DataType>) -> ScalarValue {
        let text = match self {
            Self::Value(value) => return value.clone(),
            Self::Typed(text) => text.as_str(),
        };
        let number = text.trim().parse::<f64>().ok().filter(|number| number.is_finite());
        match (text.trim().parse::<i64>(), number, text.parse::<bool>()) {
            _ if wanted.is_some_and(DataType::is_string) => text.into(),
            (Ok(whole), ..) if !wanted.is_some_and(DataType::is_floating) => whole.into(),
            (_, Some(number), _) => number.into(),
            (.., Ok(flag)) => flag.into(),
            _ => text.into(),
        }
    }
}
