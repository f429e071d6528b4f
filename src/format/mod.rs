//! Other people's files: runs in other formats, and spreadsheets.

mod grid_array;
mod lines;
mod mgf;
mod msp;
mod mzml;
mod mzxml;
mod odd_lines;
mod record;
mod run_file;
mod run_format;
mod run_output;
pub(crate) mod sheet;
mod stream;
mod term_names;
mod term_record;
pub(crate) mod terms;
mod text;
mod text_run;
mod unreadable;
mod xml;

pub(crate) use grid_array::GridArray;
pub(crate) use mgf::{plain_key, write_mgf};
pub(crate) use msp::pairs_in_comment;
pub(crate) use mzml::{MzmlWriter, RunHeader};
pub(crate) use record::parameters_from_json;
pub use record::{DataArray, IsolationWindow, Param, ParamValue, Precursor, Record, Scan, ScanWindow, SelectedIon};
pub(crate) use run_file::{RunFile, read_run};
pub(crate) use run_format::{RunFormat, needs_converting, text_object};
pub(crate) use run_output::{Item, Notes, Portion, RunOutput, RunSink};
pub(crate) use term_names::name_of_term;
pub(crate) use term_record::{PrecursorTerms, ScanTerms, Summary, TermRecord};
pub(crate) use text::decimal;
pub use text::decode_text;
pub(crate) use text_run::TextRun;
pub(crate) use unreadable::needs_other_converter;
