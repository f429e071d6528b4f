//! One option: its name, its help, its default, and the field that it sets.

use super::types::{Kind, OptionType};
use super::value::Value;
use crate::base::spelling::Spelling;

type Setter<T> = Box<dyn Fn(&mut T, &Value) -> Result<(), String> + Send + Sync>;

/// An option of the struct `T`.
pub struct Parameter<T> {
    about: About,
    set: Setter<T>,
}

/// What does not depend on the struct.
#[derive(Debug)]
struct About {
    name: &'static str,
    flag: Option<&'static str>,
    value_name: &'static str,
    help: &'static str,
    heading: Option<&'static str>,
    kind: Kind,
    default: Value,
    replaces: Option<&'static str>,
}

impl<T: Default + 'static> Parameter<T> {
    /// An option that is a field of `T`. `value_name` stands for its value in the help.
    pub(crate) fn field<V: OptionType>(
        name: &'static str,
        value_name: &'static str,
        help: &'static str,
        field: fn(&mut T) -> &mut V,
    ) -> Self {
        let default = field(&mut T::default()).to_value();
        Self::new(name, value_name, help, default, move |options, value| *field(options) = value)
    }

    /// An option that `T` holds in another form. `get` gives its default, if it has one.
    pub(crate) fn derived<V: OptionType>(
        name: &'static str,
        value_name: &'static str,
        help: &'static str,
        get: fn(&T) -> Option<V>,
        set: fn(&mut T, V),
    ) -> Self {
        Self::new(name, value_name, help, get(&T::default()).to_value(), set)
    }

    fn new<V: OptionType>(
        name: &'static str,
        value_name: &'static str,
        help: &'static str,
        default: Value,
        set: impl Fn(&mut T, V) + Send + Sync + 'static,
    ) -> Self {
        let about =
            About { name, flag: None, value_name, help, heading: None, kind: V::kind(), default, replaces: None };
        let set = move |options: &mut T, value: &Value| {
            if *value != Value::Null || V::TAKES_NULL {
                set(options, V::read(value)?);
            }
            Ok(())
        };
        Self { about, set: Box::new(set) }
    }

    /// For a flag that is not the name with hyphens.
    pub(crate) fn with_flag(mut self, flag: &'static str) -> Self {
        self.about.flag = Some(flag);
        self
    }

    pub(crate) fn under_heading(mut self, heading: &'static str) -> Self {
        self.about.heading = Some(heading);
        self
    }

    /// This and `other`, which is declared before it, say the same thing in two ways.
    pub(crate) fn in_place_of(mut self, other: &'static str) -> Self {
        self.about.replaces = Some(other);
        self
    }

    /// The same option, of a struct that has `T` as a `part`.
    pub(crate) fn within<Whole: 'static>(self, part: fn(&mut Whole) -> &mut T) -> Parameter<Whole> {
        let Self { about, set } = self;
        Parameter { about, set: Box::new(move |whole, value| set(part(whole), value)) }
    }

    /// Why the option cannot have `value`, in words that go on from its name.
    pub fn check(&self, value: &Value) -> Result<(), String> {
        self.set(&mut T::default(), value)
    }
}

impl<T> Parameter<T> {
    /// Its name in SQL and Python.
    pub fn name(&self) -> &'static str {
        self.about.name
    }

    /// Its flag, without the hyphens in front.
    pub fn flag(&self) -> String {
        self.about.flag.unwrap_or(self.about.name).replace('_', "-")
    }

    /// What stands for its value in the help.
    pub fn value_name(&self) -> &'static str {
        self.about.value_name
    }

    /// What it does, in one line.
    pub fn help(&self) -> &'static str {
        self.about.help
    }

    /// The group that the help shows it in.
    pub fn heading(&self) -> Option<&'static str> {
        self.about.heading
    }

    /// What it takes.
    pub fn kind(&self) -> &Kind {
        &self.about.kind
    }

    /// Its value where none is given.
    pub fn default(&self) -> &Value {
        &self.about.default
    }

    /// The option that cannot be given with it.
    pub fn replaces(&self) -> Option<&'static str> {
        self.about.replaces
    }

    pub(super) fn spelled(&self, spelling: Spelling) -> String {
        if spelling == Spelling::Flags { format!("--{}", self.flag()) } else { self.about.name.to_owned() }
    }

    pub(super) fn set(&self, options: &mut T, value: &Value) -> Result<(), String> {
        (self.set)(options, value)
    }
}

impl<T> std::fmt::Debug for Parameter<T> {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.about.fmt(out)
    }
}
