//! The options of a question, declared once for the command line, SQL and Python.
//!
//! A struct of options lists its [`Parameter`]s. A front end turns what its user wrote into [`Value`]s, and gets the
//! struct from [`Options::from_arguments`].

mod parameter;
mod types;
mod value;

pub use parameter::Parameter;
pub(crate) use types::{Bytes, Choice, OptionType, TimeRange, read_text};
pub use types::{Kind, parse_size};
pub use value::Value;

use super::error::{Result, bad_usage};
use super::names::nearest;
use super::spelling::Spelling;

/// A struct whose fields users set by name.
pub trait Options: Default + 'static {
    /// Every option, in the order of the help.
    fn parameters() -> Vec<Parameter<Self>>;

    /// The defaults, changed by `arguments`. Errors write options as `spelling` does.
    fn from_arguments(arguments: &[(String, Value)], spelling: Spelling) -> Result<Self> {
        let parameters = Self::parameters();
        for (place, (name, _)) in arguments.iter().enumerate() {
            Self::check_name(name)?;
            if arguments[..place].iter().any(|(earlier, _)| earlier == name) {
                bad_usage!("{} is given twice", spelling.option(name));
            }
        }
        let given = |name: &str| arguments.iter().find(|(given, _)| given == name).map(|(_, value)| value);
        let mut options = Self::default();
        for parameter in &parameters {
            let Some(value) = given(parameter.name()) else { continue };
            let rival = parameter.replaces().filter(|rival| value.is_set() && given(rival).is_some_and(Value::is_set));
            // Python callers pass a default beside the option that replaces it, so there the latter counts.
            if let Some(rival) = rival.filter(|_| spelling != Spelling::Keywords) {
                bad_usage!("give {} or {}, not both", spelling.option(rival), parameter.spelled(spelling));
            }
            if let Err(cause) = parameter.set(&mut options, value) {
                bad_usage!("{} {cause}", parameter.spelled(spelling));
            }
        }
        Ok(options)
    }

    /// Fails if no option is called `name`, with the nearest that is.
    fn check_name(name: &str) -> Result {
        let names: Vec<&str> = Self::parameters().iter().map(Parameter::name).collect();
        if names.contains(&name) {
            return Ok(());
        }
        match nearest(name, names.iter().copied()) {
            Some(meant) => bad_usage!("there is no option '{name}'; did you mean {meant}?"),
            None if names.is_empty() => bad_usage!("there is no option '{name}', nor any other"),
            None => bad_usage!("there is no option '{name}'; the options are {}", names.join(", ")),
        }
    }
}

/// The options of what has none.
impl Options for () {
    fn parameters() -> Vec<Parameter<Self>> {
        Vec::new()
    }
}

#[cfg(test)]
mod tests {
    use super::{Options, Parameter, Spelling, Value};

    #[derive(Debug, Default, PartialEq)]
    struct Window {
        width: f64,
        limit: Option<usize>,
    }

    impl Options for Window {
        fn parameters() -> Vec<Parameter<Self>> {
            vec![
                Parameter::field("width", "MZ", "The width", |window: &mut Self| &mut window.width),
                Parameter::derived(
                    "radius",
                    "MZ",
                    "Half of it",
                    |_| None,
                    |window: &mut Self, radius: f64| {
                        window.width = 2.0 * radius;
                    },
                )
                .in_place_of("width"),
                Parameter::field("limit", "N", "The most", |window: &mut Self| &mut window.limit),
            ]
        }
    }

    fn read(arguments: &[(&str, Value)], spelling: Spelling) -> Result<Window, String> {
        let arguments: Vec<_> = arguments.iter().map(|(name, value)| ((*name).to_owned(), value.clone())).collect();
        Window::from_arguments(&arguments, spelling).map_err(|error| error.to_string())
    }

    #[test]
    fn null_leaves_the_default() {
        let window = read(&[("width", Value::Null), ("limit", Value::Text("3".into()))], Spelling::Sql);
        assert_eq!(window, Ok(Window { width: 0.0, limit: Some(3) }));
    }

    #[test]
    fn rivals_are_refused_but_among_keywords() {
        let both = [("radius", Value::Number(2.0)), ("width", Value::Number(1.0))];
        assert_eq!(read(&both, Spelling::Flags), Err("give --width or --radius, not both".into()));
        assert_eq!(read(&both, Spelling::Keywords), Ok(Window { width: 4.0, limit: None }));
    }

    #[test]
    fn mistakes_name_the_option() {
        let error = |name, value| read(&[(name, value)], Spelling::Sql).unwrap_err();
        assert_eq!(error("widht", Value::Null), "there is no option 'widht'; did you mean width?");
        assert_eq!(error("x", Value::Null), "there is no option 'x'; the options are width, radius, limit");
        assert_eq!(error("limit", Value::Number(1.5)), "limit must be a whole number from 0, not 1.5");
    }
}
