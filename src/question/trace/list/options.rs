//! What a user may have to say about a target list.

use crate::base::options::{Kind, OptionType, Options, Parameter, Value, read_text};
use crate::format::sheet::TimeUnit;

/// What a target list does not say itself.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ListOptions {
    /// For formulas that have none, such as `[M+H]+`.
    pub adduct: Option<String>,
    /// Roles, such as `mz` or `time`, each with the header of the column that has it.
    pub columns: Vec<(String, String)>,
    /// For times whose unit the list does not state.
    pub time_unit: Option<TimeUnit>,
    /// The headers of columns to carry into results.
    pub keep: Vec<String>,
}

impl Options for ListOptions {
    fn parameters() -> Vec<Parameter<Self>> {
        let parameters = [
            Parameter::field(
                "adduct",
                "ADDUCT",
                "The adduct of formulas and neutral masses that have none, such as [M+H]+",
                |options: &mut Self| &mut options.adduct,
            ),
            Parameter::field(
                "columns",
                "ROLE=HEADER",
                "The header of a column that is not recognized, such as mz=Mass",
                |options: &mut Self| &mut options.columns,
            )
            .with_flag("column"),
            Parameter::field(
                "time_unit",
                "min|s",
                "The unit of the list's times, where it states none; without it, that of its program, or min",
                |options: &mut Self| &mut options.time_unit,
            ),
            Parameter::field(
                "keep",
                "COLUMN,...",
                "Columns of the list to carry into the result, such as protein",
                |options: &mut Self| &mut options.keep,
            ),
        ];
        parameters.into_iter().map(|parameter| parameter.under_heading("Target list")).collect()
    }
}

impl OptionType for TimeUnit {
    fn kind() -> Kind {
        Kind::Text
    }

    fn read(value: &Value) -> Result<Self, String> {
        read_text(value)?.parse().map_err(|_| format!("is 'min' or 's', not {value}"))
    }

    fn to_value(&self) -> Value {
        Value::Text(if *self == Self::Minutes { "min" } else { "s" }.to_owned())
    }
}
