//! Other people's files: runs in other formats, and spreadsheets.

pub(crate) mod mzml;
mod record;
pub(crate) mod sheet;
mod text;

pub(crate) use record::take_number;
pub use record::{DataArray, IsolationWindow, Param, ParamValue, Precursor, Record, Scan, ScanWindow, SelectedIon};
pub use text::decode_text;
