//! The value of an option, as a front end hands it over.

use std::fmt;

use datafusion::arrow::array::{Array, ArrayRef};
use datafusion::arrow::datatypes::DataType;
use datafusion::common::ScalarValue;

/// What a user gave for an option. Text may stand for any of the others, as it does on a command line.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// SQL's `NULL` and Python's `None`.
    Null,
    /// On or off.
    Switch(bool),
    /// Any number.
    Number(f64),
    /// Any text.
    Text(String),
    /// Several values.
    List(Vec<Value>),
    /// Names, each with a text.
    Pairs(Vec<(String, String)>),
}

impl Value {
    /// Whether it asks for anything.
    pub(super) fn is_set(&self) -> bool {
        !matches!(self, Self::Null | Self::Switch(false))
    }

    /// The value of a constant in SQL, if an option can have one of its type.
    pub(crate) fn of_scalar(scalar: &ScalarValue) -> Option<Self> {
        if scalar.is_null() {
            return Some(Self::Null);
        }
        if let Some(text) = scalar.try_as_str() {
            return text.map(|text| Self::Text(text.to_owned()));
        }
        match scalar {
            ScalarValue::Boolean(Some(on)) => Some(Self::Switch(*on)),
            ScalarValue::List(list) => Self::each_of(&list.value(0)).map(Self::List),
            ScalarValue::LargeList(list) => Self::each_of(&list.value(0)).map(Self::List),
            ScalarValue::FixedSizeList(list) => Self::each_of(&list.value(0)).map(Self::List),
            ScalarValue::Map(map) => Self::pairs(Self::each_of(map.keys())?, Self::each_of(map.values())?),
            ScalarValue::Struct(fields) => {
                let names = fields.column_names().into_iter().map(|name| Self::Text(name.to_owned())).collect();
                let values: Option<Vec<_>> = fields.columns().iter().map(Self::each_of).collect();
                Self::pairs(names, values?.concat())
            }
            _ if scalar.data_type().is_numeric() => match scalar.cast_to(&DataType::Float64) {
                Ok(ScalarValue::Float64(Some(number))) => Some(Self::Number(number)),
                _ => None,
            },
            _ => None,
        }
    }

    fn each_of(array: &ArrayRef) -> Option<Vec<Self>> {
        (0..array.len()).map(|row| Self::of_scalar(&ScalarValue::try_from_array(array, row).ok()?)).collect()
    }

    fn pairs(names: Vec<Self>, values: Vec<Self>) -> Option<Self> {
        let pair = |pair| match pair {
            (Self::Text(name), Self::Text(value)) => Some((name, value)),
            _ => None,
        };
        names.into_iter().zip(values).map(pair).collect::<Option<_>>().map(Self::Pairs)
    }
}

impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => out.write_str("null"),
            Self::Switch(on) => write!(out, "{on}"),
            Self::Number(number) => write!(out, "{number}"),
            Self::Text(text) => write!(out, "'{text}'"),
            Self::List(items) => write!(out, "[{}]", items.iter().map(Self::to_string).collect::<Vec<_>>().join(", ")),
            Self::Pairs(pairs) => {
                let pairs: Vec<_> = pairs.iter().map(|(name, value)| format!("'{name}': '{value}'")).collect();
                write!(out, "{{{}}}", pairs.join(", "))
            }
        }
    }
}
