//! The flags of a struct of options, made from its parameters.

use std::marker::PhantomData;
use std::sync::Arc;

use clap::builder::{PossibleValue, PossibleValuesParser};
use clap::{Arg, ArgAction, ArgMatches, Command};

use crate::base::error::Result;
use crate::base::options::{Kind, Options, Parameter, Value};
use crate::base::spelling::Spelling;

/// The options of `T` that were given.
pub struct Flags<T> {
    arguments: Vec<(String, Value)>,
    options: PhantomData<fn() -> T>,
}

impl<T: Options> Flags<T> {
    pub fn read(&self) -> Result<T> {
        T::from_arguments(&self.arguments, Spelling::Flags)
    }
}

fn flag<T: Options>(parameter: Parameter<T>) -> Arg {
    // Clap keeps names for as long as the program runs.
    let long: &'static str = parameter.flag().leak();
    let arg = Arg::new(parameter.name())
        .long(long)
        .help(help(&parameter))
        .help_heading(parameter.heading())
        .conflicts_with_all(parameter.replaces());
    let with_value = arg.clone().value_name(parameter.value_name());
    match parameter.kind().clone() {
        Kind::Switch => arg.action(ArgAction::SetTrue),
        Kind::Names => with_value.action(ArgAction::Append).value_delimiter(','),
        Kind::Pairs => with_value.action(ArgAction::Append),
        Kind::Choice(choices) => {
            let choices = choices.into_iter().map(|(name, help)| PossibleValue::new(name).help(help));
            with_value.value_parser(PossibleValuesParser::new(choices)).ignore_case(true)
        }
        kind @ (Kind::Quantity | Kind::Text) => {
            let parameter = Arc::new(parameter);
            let checked = move |text: &str| match parameter.check(&Value::Text(text.to_owned())) {
                Ok(()) => Ok(text.to_owned()),
                Err(cause) => Err(format!("it {cause}")),
            };
            // Adducts such as -H, and the polarity -1, begin with a hyphen.
            with_value.value_parser(checked).allow_hyphen_values(kind == Kind::Text)
        }
    }
}

fn help<T>(parameter: &Parameter<T>) -> String {
    let help = parameter.help();
    match (parameter.kind(), parameter.default()) {
        (Kind::Pairs, _) => format!("{help}; may be repeated"),
        (Kind::Switch, _) | (_, Value::Null) => help.to_owned(),
        (_, Value::Text(default)) => format!("{help} [default: {default}]"),
        (_, default) => format!("{help} [default: {default}]"),
    }
}

fn given<T>(parameter: &Parameter<T>, matches: &ArgMatches) -> Option<Value> {
    let name = parameter.name();
    match parameter.kind() {
        Kind::Switch => matches.get_flag(name).then_some(Value::Switch(true)),
        Kind::Names | Kind::Pairs => Some(Value::List(matches.get_many(name)?.cloned().map(Value::Text).collect())),
        _ => matches.get_one(name).cloned().map(Value::Text),
    }
}

impl<T: Options> clap::Args for Flags<T> {
    fn augment_args(command: Command) -> Command {
        command.args(T::parameters().into_iter().map(flag))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<T: Options> clap::FromArgMatches for Flags<T> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let argument = |parameter: &Parameter<T>| Some((parameter.name().to_owned(), given(parameter, matches)?));
        Ok(Self { arguments: T::parameters().iter().filter_map(argument).collect(), options: PhantomData })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}

impl<T> std::fmt::Debug for Flags<T> {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.arguments.fmt(out)
    }
}
