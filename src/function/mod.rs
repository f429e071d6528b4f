//! The functions: thin wrappers of `codec`, masses, and `arg_max`. Each scalar family is a list of
//! [`Definition`]s, from which signatures, documentation and the reference all come.

mod arg_extreme;
mod arguments;
mod arrays;
mod centroid;
mod chunked;
mod compact;
mod definition;
mod identifiers;
mod masses;
mod numpress;
mod parameters;
mod results;
mod similarity;
mod traces;

use std::fmt::Write;
use std::sync::Arc;

use datafusion::execution::FunctionRegistry;
use datafusion::logical_expr::ScalarUDF;

use definition::{Definition, Function, PinResultType};

use crate::base::error::Result;

const FAMILIES: [(&str, &[Definition]); 10] = [
    ("Masses and windows", masses::FUNCTIONS),
    ("Identifiers", identifiers::FUNCTIONS),
    ("Similarity of spectra", similarity::FUNCTIONS),
    ("Peak picking", centroid::FUNCTIONS),
    ("Traces", traces::FUNCTIONS),
    ("Controlled-vocabulary parameters", parameters::FUNCTIONS),
    ("The chunked layout", chunked::FUNCTIONS),
    ("MS-Numpress", numpress::FUNCTIONS),
    ("Binary arrays", arrays::FUNCTIONS),
    ("Compact spectrum text", compact::FUNCTIONS),
];

/// Every scalar function of this crate. [`register`](crate::register) adds them to a session.
pub fn functions() -> Vec<Arc<ScalarUDF>> {
    let family = |(label, family): (&'static str, &'static [Definition])| {
        family.iter().map(move |definition| Function::new(label, definition))
    };
    FAMILIES.into_iter().flat_map(family).map(|function| Arc::new(ScalarUDF::new_from_impl(function))).collect()
}

pub(crate) fn register(registry: &mut dyn FunctionRegistry) -> Result {
    for function in functions() {
        registry.register_udf(function)?;
    }
    // A host may well have functions of such common names.
    for function in arg_extreme::functions() {
        if registry.udaf(function.name()).is_err() {
            registry.register_udaf(function)?;
        }
    }
    Ok(registry.register_function_rewrite(Arc::new(PinResultType))?)
}

/// The function reference as Markdown, made from the functions' own documentation.
pub fn function_reference() -> String {
    let mut page = include_str!("introduction.md").to_owned();
    let mut section = "";
    for function in functions() {
        let Some(documentation) = function.documentation() else { continue };
        if std::mem::replace(&mut section, documentation.doc_section.label) != section {
            let _ = write!(page, "\n## {section}\n");
        }
        let example = documentation.sql_example.as_deref().unwrap_or_default();
        let _ =
            write!(page, "\n### `{}`\n\n{}\n\n{example}\n", documentation.syntax_example, documentation.description);
    }
    page
}
