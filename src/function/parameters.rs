//! Picks one controlled-vocabulary term out of a `parameters` column.

use datafusion::arrow::array::{Array, AsArray, BooleanArray, Float64Array, StringArray, StructArray};
use datafusion::arrow::datatypes::{DataType, Float64Type, Int64Type};

use super::arguments::Accepts::{Parameters, Text};
use super::arguments::{Arguments, Parameter};
use super::definition::{Definition, Returns};

const TERM: &[Parameter] = &[Parameters.named("parameters"), Text.named("accession_or_name")];

pub(super) const FUNCTIONS: &[Definition] = &[
    Definition {
        name: "param_value",
        parameters: TERM,
        returns: Returns::Simple(&DataType::Utf8),
        about: "The value, as text, of the first term with this accession, or with this name in any letter case. NULL if there is no \
                such term or it has no value.",
        example: [
            "param_value([{accession: 'MS:1000796', name: 'spectrum title', value: {string: 'blank'}}], 'spectrum title')",
            "blank",
        ],
        run: |args| args.give::<_, StringArray>(|row| Ok(find(args, row).and_then(|(values, at)| text(values, at)))),
    },
    Definition {
        name: "param_number",
        parameters: TERM,
        returns: Returns::Simple(&DataType::Float64),
        about: "As `param_value`, as a number. NULL if the value is no number.",
        example: [
            "param_number([{accession: 'MS:1000045', name: 'collision energy', value: {float: 35}}], 'MS:1000045')",
            "35.0",
        ],
        run: |args| args.give::<_, Float64Array>(|row| Ok(find(args, row).and_then(|(values, at)| number(values, at)))),
    },
    Definition {
        name: "has_param",
        parameters: TERM,
        returns: Returns::Simple(&DataType::Boolean),
        about: "Whether there is a term with this accession or name, with or without a value.",
        example: [
            "has_param([{accession: 'MS:1000133', name: 'collision-induced dissociation'}], 'MS:1000133')",
            "true",
        ],
        run: |args| args.give::<_, BooleanArray>(|row| Ok(Some(find(args, row).is_some()))),
    },
];

/// The values of all terms, and the place of the wanted one among them.
fn find(args: &Arguments, row: usize) -> Option<(&StructArray, usize)> {
    let lists = args.list(0);
    let wanted = args.text(1, row);
    let terms = lists.values().as_struct();
    let is_wanted = |at: &usize| {
        [1, 2]
            .map(|field| terms.column(field).as_string::<i32>())
            .iter()
            .any(|texts| texts.is_valid(*at) && texts.value(*at).eq_ignore_ascii_case(wanted))
    };
    let at = (lists.offsets()[row] as usize..lists.offsets()[row + 1] as usize).find(is_wanted)?;
    Some((terms.column(0).as_struct(), at))
}

/// Which of `integer`, `float`, `string` and `boolean` holds the value.
fn kind(values: &StructArray, at: usize) -> Option<usize> {
    values.columns().iter().position(|column| values.is_valid(at) && column.is_valid(at))
}

fn text(values: &StructArray, at: usize) -> Option<String> {
    datafusion::arrow::util::display::array_value_to_string(values.column(kind(values, at)?), at).ok()
}

fn number(values: &StructArray, at: usize) -> Option<f64> {
    match kind(values, at)? {
        0 => Some(values.column(0).as_primitive::<Int64Type>().value(at) as f64),
        1 => Some(values.column(1).as_primitive::<Float64Type>().value(at)),
        2 => values.column(2).as_string::<i32>().value(at).trim().parse().ok(),
        _ => None,
    }
}
