//! Tells the format of a run by its content, and reads it.

use std::fs::File;
use std::io::{BufRead, Read};

use serde_json::{Value, json};

use super::record::{Param, parameters_json};
use super::run_output::{Description, RunOutput, RunSink};
use super::xml::Events;
use super::{mgf, msp, mzml, mzxml, stream};

use super::run_format::RunFormat;
use crate::base::error::{Result, bad_content, guard};

/// A run in mzML, imzML, mzXML, MGF or MSP, which may be gzipped.
pub(crate) struct RunFile<'a, R> {
    pub(crate) name: &'a str,
    pub(crate) text: R,
    /// The `.ibd` beside it, if there is one.
    pub(crate) binary: Option<File>,
    pub(crate) max_decoded_bytes: usize,
}

/// What is known of a run once it is read to its end.
pub(crate) struct RunSummary {
    pub(crate) description: Description,
    pub(crate) warnings: Vec<String>,
}

/// Gives `sink` every record of `file`.
pub(crate) fn read_run(file: RunFile<impl Read + Send>, sink: &mut dyn RunSink) -> Result<RunSummary> {
    let (start, text) = stream::as_utf8(file.text)?;
    let mut out = RunOutput::new(sink);
    let limit = file.max_decoded_bytes;
    let mut description = match RunFormat::of_text(file.name, &start) {
        Some(RunFormat::Mzml | RunFormat::Imzml | RunFormat::Mzxml) => {
            guard(|| read_xml(text, file.binary, limit, &mut out))?
        }
        Some(RunFormat::Mgf) => mgf::read(text, file.name, limit, &mut out)?,
        Some(RunFormat::Msp) => msp::read(text, limit, &mut out)?,
        None if file.name.to_ascii_lowercase().ends_with(".ibd") => {
            bad_content!("this is the binary part of an imzML run; convert the .imzML file beside it")
        }
        None => bad_content!("this is neither mzML, imzML, mzXML, MGF or MSP, nor an mzPeak archive"),
    };
    out.catch_up()?;
    describe_file(&mut description, file.name, &out.notes.spectrum_types);
    Ok(RunSummary { description, warnings: out.notes.warnings.into_lines() })
}

/// A run that names no source file is its own, and one that does not say what it holds has shown it.
fn describe_file(description: &mut Description, name: &str, spectrum_types: &[Param]) {
    let file = description.entry("file_description").or_insert(json!({}));
    let Some(file) = file.as_object_mut() else { return };
    let source = json!([{ "id": "file_1", "name": name, "location": "", "parameters": [] }]);
    for (key, own) in [("source_files", source), ("contents", parameters_json(spectrum_types))] {
        if file.get(key).and_then(Value::as_array).is_none_or(Vec::is_empty) {
            file.insert(key.to_owned(), own);
        }
    }
}

fn read_xml(text: impl BufRead, binary: Option<File>, limit: usize, out: &mut RunOutput) -> Result<Description> {
    let mut events = Events::new(text);
    let mut root = events.first_element()?;
    if root.name == "indexedmzML" {
        root = events.first_element()?;
    }
    let description = match root.name.as_str() {
        "mzML" => mzml::read(&mut events, root, binary, limit, out)?,
        "mzXML" | "msRun" => mzxml::read(&mut events, root, limit, out)?,
        "mzData" => bad_content!(
            "this is mzData; convert it to mzML with OpenMS's FileConverter, and that with mzpeak-sql convert"
        ),
        other => bad_content!("this is not mzML, imzML or mzXML: its first element is <{other:.60}>"),
    };
    events.finish()?;
    Ok(description)
}
