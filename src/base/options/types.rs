//! The types that options have, and how each is read from a [`Value`].

use super::value::Value;

/// What an option takes, as far as a front end needs to know.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// On or off.
    Switch,
    /// A number, a range or a size.
    Quantity,
    /// Any text.
    Text,
    /// One of these names, each with a line of help.
    Choice(Vec<(&'static str, &'static str)>),
    /// Several names.
    Names,
    /// Names, each with a value.
    Pairs,
}

/// The type of an option. An error goes on from the option's name, as in "must be a number".
pub(crate) trait OptionType: Sized + 'static {
    /// Whether null is a value of its own. Otherwise it leaves the default.
    const TAKES_NULL: bool = false;

    fn kind() -> Kind;
    fn read(value: &Value) -> Result<Self, String>;
    fn to_value(&self) -> Value;
}

fn expected<T>(what: &str, value: &Value) -> Result<T, String> {
    Err(format!("must be {what}, not {value}"))
}

fn number(value: &Value) -> Option<f64> {
    match value {
        Value::Number(number) => Some(*number),
        Value::Text(text) => text.trim().parse().ok(),
        _ => None,
    }
}

fn whole_number(value: &Value) -> Option<f64> {
    number(value).filter(|number| number.fract() == 0.0)
}

impl<T: OptionType> OptionType for Option<T> {
    const TAKES_NULL: bool = true;

    fn kind() -> Kind {
        T::kind()
    }

    fn read(value: &Value) -> Result<Self, String> {
        if *value == Value::Null { Ok(None) } else { T::read(value).map(Some) }
    }

    fn to_value(&self) -> Value {
        self.as_ref().map_or(Value::Null, T::to_value)
    }
}

impl OptionType for bool {
    fn kind() -> Kind {
        Kind::Switch
    }

    fn read(value: &Value) -> Result<Self, String> {
        match value {
            Value::Switch(on) => Ok(*on),
            Value::Number(number) if [0.0, 1.0].contains(number) => Ok(*number == 1.0),
            Value::Text(text) => text.to_ascii_lowercase().parse().or_else(|_| expected("true or false", value)),
            _ => expected("true or false", value),
        }
    }

    fn to_value(&self) -> Value {
        Value::Switch(*self)
    }
}

impl OptionType for f64 {
    fn kind() -> Kind {
        Kind::Quantity
    }

    fn read(value: &Value) -> Result<Self, String> {
        number(value).map_or_else(|| expected("a number", value), Ok)
    }

    fn to_value(&self) -> Value {
        Value::Number(*self)
    }
}

impl OptionType for i64 {
    fn kind() -> Kind {
        Kind::Quantity
    }

    fn read(value: &Value) -> Result<Self, String> {
        whole_number(value).map_or_else(|| expected("a whole number", value), |number| Ok(number as Self))
    }

    fn to_value(&self) -> Value {
        Value::Number(*self as f64)
    }
}

impl OptionType for usize {
    fn kind() -> Kind {
        Kind::Quantity
    }

    fn read(value: &Value) -> Result<Self, String> {
        let count = whole_number(value).filter(|number| *number >= 0.0);
        count.map_or_else(|| expected("a whole number from 0", value), |number| Ok(number as Self))
    }

    fn to_value(&self) -> Value {
        Value::Number(*self as f64)
    }
}

/// The text of `value`.
pub(crate) fn read_text(value: &Value) -> Result<&str, String> {
    match value {
        Value::Text(text) => Ok(text),
        _ => expected("text", value),
    }
}

impl OptionType for String {
    fn kind() -> Kind {
        Kind::Text
    }

    fn read(value: &Value) -> Result<Self, String> {
        read_text(value).map(str::to_owned)
    }

    fn to_value(&self) -> Value {
        Value::Text(self.clone())
    }
}

/// Names: a list, or one text with commas between them.
impl OptionType for Vec<String> {
    fn kind() -> Kind {
        Kind::Names
    }

    fn read(value: &Value) -> Result<Self, String> {
        match value {
            Value::Text(text) => Ok(text.split(',').map(|name| name.trim().to_owned()).collect()),
            Value::List(names) => names.iter().map(String::read).collect(),
            _ => expected("a name or a list of names", value),
        }
    }

    fn to_value(&self) -> Value {
        if self.is_empty() { Value::Null } else { Value::List(self.iter().map(String::to_value).collect()) }
    }
}

/// Pairs: a mapping, `NAME=VALUE`, or a list of those.
impl OptionType for Vec<(String, String)> {
    fn kind() -> Kind {
        Kind::Pairs
    }

    fn read(value: &Value) -> Result<Self, String> {
        const USAGE: &str = "takes a name and a value, as in NAME=VALUE";
        match value {
            Value::Pairs(pairs) => Ok(pairs.clone()),
            Value::List(items) => Ok(items.iter().map(Self::read).collect::<Result<Vec<_>, _>>()?.concat()),
            Value::Text(text) => {
                let (name, value) = text.split_once('=').filter(|(name, _)| !name.is_empty()).ok_or(USAGE)?;
                Ok(vec![(name.to_owned(), value.to_owned())])
            }
            _ => Err(USAGE.to_owned()),
        }
    }

    fn to_value(&self) -> Value {
        if self.is_empty() { Value::Null } else { Value::Pairs(self.clone()) }
    }
}

/// Minutes, either end of which may be open: `FROM:TO`, or a list of the two.
pub(crate) struct TimeRange(pub(crate) Option<f64>, pub(crate) Option<f64>);

impl OptionType for TimeRange {
    fn kind() -> Kind {
        Kind::Quantity
    }

    fn read(value: &Value) -> Result<Self, String> {
        let ends = match value {
            Value::List(ends) => ends.clone(),
            Value::Text(text) => {
                let end = |end: &str| if end.trim().is_empty() { Value::Null } else { Value::Text(end.to_owned()) };
                text.split(':').map(end).collect()
            }
            _ => Vec::new(),
        };
        match ends.iter().map(Option::<f64>::read).collect::<Result<Vec<_>, _>>().as_deref() {
            Ok(&[from, to]) => Ok(Self(from, to)),
            _ if matches!(value, Value::Text(_)) => expected("minutes as FROM:TO, such as 20:35.5", value),
            _ => expected("two times in minutes, the first and the last", value),
        }
    }

    fn to_value(&self) -> Value {
        Value::List(vec![self.0.to_value(), self.1.to_value()])
    }
}

/// A size: a number of bytes, or text such as `512K`.
pub(crate) struct Bytes(pub(crate) usize);

const SIZE_UNITS: [&str; 5] = ["", "K", "M", "G", "T"];

impl OptionType for Bytes {
    fn kind() -> Kind {
        Kind::Quantity
    }

    fn read(value: &Value) -> Result<Self, String> {
        let size = match value {
            Value::Text(text) => parse_size(text).ok(),
            _ => usize::read(value).ok().filter(|size| *size > 0),
        };
        size.map_or_else(|| expected("a size such as 500M or 4G", value), |size| Ok(Self(size)))
    }

    fn to_value(&self) -> Value {
        let power = (self.0.trailing_zeros() as usize / 10).min(SIZE_UNITS.len() - 1);
        Value::Text(format!("{}{}", self.0 as u64 >> (10 * power), SIZE_UNITS[power]))
    }
}

/// The bytes of a size such as `500M` or `4GiB`. Units are powers of 1024.
pub fn parse_size(text: &str) -> Result<usize, String> {
    let text = text.trim().to_ascii_uppercase();
    let (number, unit) = text.split_at(text.find(|letter: char| letter.is_ascii_alphabetic()).unwrap_or(text.len()));
    let power = SIZE_UNITS.iter().position(|known| *known == unit.trim_end_matches('B').trim_end_matches('I'));
    match (number.trim().parse::<f64>(), power) {
        (Ok(number), Some(power)) if number > 0.0 => Ok((number * 1024_f64.powi(power as i32)) as usize),
        _ => Err("write a size such as 500M or 4G".to_owned()),
    }
}

/// An enum whose variants users choose by name.
pub(crate) trait Choice: Copy + PartialEq + 'static {
    /// Each variant with its name and a line of help.
    const ALL: &'static [(Self, &'static str, &'static str)];

    fn name(self) -> &'static str {
        Self::ALL.iter().find(|(variant, ..)| *variant == self).map_or("", |(_, name, _)| name)
    }
}

/// The variant that `value` names, in any case, with `_` for `-`, and with true and false for `on` and `off`.
fn read_choice<T: Choice>(value: &Value) -> Result<T, String> {
    let wanted = match value {
        Value::Switch(is_on) => if *is_on { "on" } else { "off" }.to_owned(),
        _ => read_text(value).unwrap_or_default().to_ascii_lowercase().replace('_', "-"),
    };
    if let Some((variant, ..)) = T::ALL.iter().find(|(_, name, _)| *name == wanted) {
        return Ok(*variant);
    }
    let mut names: Vec<String> = T::ALL.iter().map(|(_, name, _)| format!("'{name}'")).collect();
    let last = names.pop().unwrap_or_default();
    Err(format!("is {} or {last}, not {value}", names.join(", ")))
}

impl<T: Choice> OptionType for T {
    fn kind() -> Kind {
        Kind::Choice(T::ALL.iter().map(|&(_, name, help)| (name, help)).collect())
    }

    fn read(value: &Value) -> Result<Self, String> {
        read_choice(value)
    }

    fn to_value(&self) -> Value {
        Value::Text(self.name().to_owned())
    }
}
