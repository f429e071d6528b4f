//! Other people's files: runs in other formats, and spreadsheets.

mod mgf;
mod mzml;
mod mzxml;
mod record;
mod run_file;
mod run_output;
pub(crate) mod sheet;
mod stream;
pub(crate) mod terms;
mod text;
mod xml;

pub use record::{DataArray, IsolationWindow, Param, ParamValue, Precursor, Record, Scan, ScanWindow, SelectedIon};
pub(crate) use run_file::{RunFile, RunSummary, read_run};
pub(crate) use run_output::Item;
pub use text::decode_text;
