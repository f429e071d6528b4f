//! Reads mzML 1.0 and 1.1, and mzML whose arrays lie elsewhere: imzML and mzMLb. `write` writes mzML.

mod arrays;
mod datasets;
mod header;
mod ibd;
mod lists;
mod params;
mod placement;
mod record;
mod widths;
mod write;

use std::fs::File;
use std::io::BufRead;
use std::sync::Arc;

use self::arrays::ArrayReader;
use self::datasets::Datasets;
use self::header::{Header, References};
use self::ibd::Ibd;
use self::lists::Lists;
use self::record::RecordReader;
pub(crate) use self::write::{MzmlWriter, RunHeader};
use super::hdf5::Hdf5File;
use super::record::parameters_json;
use super::run_output::{Description, RunOutput};
use super::xml::{Element, Events};
use crate::base::error::{Result, bad_content};

/// Where a run may have its arrays, beside its XML.
#[derive(Default)]
pub(super) struct Elsewhere {
    pub(super) ibd: Option<File>,
    pub(super) hdf5: Option<Hdf5File>,
}

/// Reads the rest of `root`, the `mzML` element that was just opened.
pub(super) fn read(
    events: &mut Events<impl BufRead>,
    mut root: Element,
    elsewhere: Elsewhere,
    limit: usize,
    out: &mut RunOutput,
) -> Result<Description> {
    if let Some(version) = root.take("version").filter(|version| version.starts_with("0.")) {
        bad_content!(
            "this is mzML {version:.20}, a draft from before 1.0; convert the run again with ProteoWizard's msconvert"
        );
    }
    let mut run = loop {
        match events.next_child()? {
            Some(child) if child.name == "run" => break child,
            Some(child) => root.children.push(events.read_rest(child)?),
            None => bad_content!("it holds no run"),
        }
    };
    let mut references = References::default();
    let mut header = Header::new(&mut references, &mut out.notes.warnings);
    let mut description = header.describe(&mut root)?;
    let mut described_run = header.run(&mut run);
    let ibd = elsewhere.ibd.map(|file| Ibd::new(file, &description));
    let arrays = ArrayReader::new(limit, ibd, elsewhere.hdf5.map(Datasets::new));

    events.begin_part();
    let mut lists = Lists::new(RecordReader::new(Arc::new(references.clone()), arrays));
    while let Some(child) = events.next_child().map_err(|error| lists.after_last(error))? {
        match child.name.as_str() {
            "spectrumList" | "chromatogramList" => lists.read(events, child, out)?,
            "spectrum" | "chromatogram" => lists.read_record(events, child, None, out)?,
            _ if lists.last.is_none() => run.children.push(events.read_rest(child)?),
            name => {
                out.notes.warnings.lose(format_args!("the element <{name:.60}> after the spectra"));
                events.skip_rest()?;
            }
        }
    }
    while let Some(child) = events.next_child().map_err(|error| lists.after_last(error))? {
        if child.name == "run" {
            bad_content!("it holds a second run, and mzML allows one");
        }
        out.notes.warnings.lose(format_args!("the element <{:.60}> after the run", child.name));
        events.skip_rest()?;
    }

    out.catch_up()?;
    lists.reader.arrays.check_binary(&mut out.notes.warnings)?;
    let mut header = Header::new(&mut references, &mut out.notes.warnings);
    let parameters = [header.parameters(run)?, header.parameters(root)?].concat();
    described_run["parameters"] = parameters_json(&parameters);
    described_run["default_data_processing_id"] = lists.default_processing.into();
    description.insert("run".to_owned(), described_run);
    Ok(description)
}
