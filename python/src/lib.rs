//! The native half of the Python package. Tables cross the border through Arrow's C stream, with no copy.

mod frame;
mod options;
mod process_local;
mod progress;
mod runtime;
mod session;
mod stream;

use pyo3::prelude::*;

pyo3::create_exception!(
    datafusion_mzpeak,
    MzPeakError,
    pyo3::exceptions::PyException,
    "A source, a query or a conversion failed."
);

/// Runs the command line and returns its exit status.
#[pyfunction]
fn main(py: Python, arguments: Vec<std::ffi::OsString>) -> u8 {
    py.detach(|| datafusion_mzpeak::cli::main(arguments))
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    datafusion_mzpeak::silence_handled_panics();
    module.add("MzPeakError", module.py().get_type::<MzPeakError>())?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    module.add_function(wrap_pyfunction!(options::parameters, module)?)?;
    module.add_class::<session::Session>()?;
    module.add_class::<frame::Frame>()?;
    module.add_class::<stream::Stream>()
}
