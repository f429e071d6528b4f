//! Keyword arguments as the options of a question.

use std::path::PathBuf;

use datafusion_mzpeak::options::{Options, Parameter, Spelling, Value};
use datafusion_mzpeak::sheet::ListOptions;
use datafusion_mzpeak::spectra::SearchOptions;
use datafusion_mzpeak::write::WriteOptions;
use datafusion_mzpeak::xic::{QuantifyOptions, XicOptions};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyKeyError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyMapping};

use crate::runtime::to_exception;

pub fn read<T: Options>(keywords: &Bound<PyDict>) -> PyResult<T> {
    let mut arguments = Vec::new();
    for (name, given) in keywords {
        let name: String = name.extract()?;
        T::check_name(&name).map_err(|error| PyTypeError::new_err(error.to_string()))?;
        let value = value_of(&given, true).map_err(|_| PyTypeError::new_err(format!("{name} cannot be {given:?}")))?;
        arguments.push((name, value));
    }
    T::from_arguments(&arguments, Spelling::Keywords).map_err(to_exception)
}

fn value_of(given: &Bound<PyAny>, may_be_list: bool) -> PyResult<Value> {
    Ok(if given.is_none() {
        Value::Null
    } else if let Ok(on) = given.extract() {
        Value::Switch(on)
    } else if let Ok(text) = given.extract() {
        Value::Text(text)
    } else if let Ok(path) = given.extract::<PathBuf>() {
        Value::Text(path.to_string_lossy().into_owned())
    } else if let Ok(mapping) = given.cast::<PyMapping>() {
        Value::Pairs(mapping.items()?.extract()?)
    } else if let Some(items) = given.try_iter().ok().filter(|_| may_be_list) {
        Value::List(items.map(|item| value_of(&item?, false)).collect::<PyResult<_>>()?)
    } else {
        Value::Number(given.extract()?)
    })
}

/// A name, a default and a line of help.
type Described = (&'static str, Py<PyAny>, &'static str);

/// The options of a question, for its signature and its documentation.
#[pyfunction]
pub fn parameters(py: Python, question: &str) -> PyResult<Vec<Described>> {
    match question {
        "targets" => described::<ListOptions>(py),
        "xic" => described::<XicOptions>(py),
        "quantify" => described::<QuantifyOptions>(py),
        "search" => described::<SearchOptions>(py),
        "convert" => described::<WriteOptions>(py),
        _ => Err(PyKeyError::new_err(question.to_owned())),
    }
}

fn described<T: Options>(py: Python) -> PyResult<Vec<Described>> {
    let default = |parameter: &Parameter<T>| match parameter.default() {
        Value::Switch(on) => on.into_py_any(py),
        Value::Number(number) if number.fract() == 0.0 => (*number as i64).into_py_any(py),
        Value::Number(number) => number.into_py_any(py),
        Value::Text(text) => text.into_py_any(py),
        _ => Ok(py.None()),
    };
    T::parameters().iter().map(|parameter| Ok((parameter.name(), default(parameter)?, parameter.help()))).collect()
}
