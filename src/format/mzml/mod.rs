//! Reads mzML 1.0 and 1.1, and imzML, which is mzML with its arrays in a second file. `write` writes mzML.

mod arrays;
mod header;
mod ibd;
mod params;
mod placement;
mod record;
mod widths;
mod write;

use std::fs::File;
use std::io::BufRead;

use self::arrays::ArrayReader;
use self::header::{Header, References};
use self::ibd::Ibd;
use self::record::RecordReader;
pub(crate) use self::write::{MzmlWriter, RunHeader};
use super::record::parameters_json;
use super::run_output::{Description, RunOutput};
use super::xml::{Element, Events};
use crate::base::error::{At, Error, Result, bad_content};

/// Reads the rest of `root`, the `mzML` element that was just opened.
pub(super) fn read(
    events: &mut Events<impl BufRead>,
    mut root: Element,
    binary: Option<File>,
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
    let mut header = Header { references: &mut references, warnings: &mut out.warnings };
    let mut description = header.describe(&mut root)?;
    let mut described_run = header.run(&mut run);
    let ibd = binary.map(|file| Ibd::new(file, &description));

    events.begin_part();
    let mut lists = Lists::new(RecordReader::new(references, ArrayReader::new(limit, ibd)));
    while let Some(child) = events.next_child().map_err(|error| lists.after_last(error))? {
        match child.name.as_str() {
            "spectrumList" | "chromatogramList" => lists.read(events, child, out)?,
            "spectrum" | "chromatogram" => lists.read_record(events, child, None, out)?,
            _ if lists.last.is_none() => run.children.push(events.read_rest(child)?),
            name => {
                out.warnings.lose(format_args!("the element <{name:.60}> after the spectra"));
                events.skip_rest()?;
            }
        }
    }
    while let Some(child) = events.next_child().map_err(|error| lists.after_last(error))? {
        if child.name == "run" {
            bad_content!("it holds a second run, and mzML allows one");
        }
        out.warnings.lose(format_args!("the element <{:.60}> after the run", child.name));
        events.skip_rest()?;
    }

    lists.reader.arrays.check_binary(&mut out.warnings)?;
    let mut header = Header { references: &mut lists.reader.references, warnings: &mut out.warnings };
    let parameters = [header.parameters(run)?, header.parameters(root)?].concat();
    described_run["parameters"] = parameters_json(&parameters);
    described_run["default_data_processing_id"] = lists.default_processing.into();
    description.insert("run".to_owned(), described_run);
    Ok(description)
}

/// Reads the lists of spectra and of chromatograms.
struct Lists {
    reader: RecordReader,
    spectra: u64,
    chromatograms: u64,
    /// Names the latest record, for messages.
    last: Option<String>,
    /// That of the first list is the run's.
    default_processing: Option<String>,
}

impl Lists {
    fn new(reader: RecordReader) -> Self {
        Self { reader, spectra: 0, chromatograms: 0, last: None, default_processing: None }
    }

    fn after_last(&self, error: Error) -> Error {
        match &self.last {
            Some(last) => error.at(format_args!("after {last}")),
            None => error,
        }
    }

    fn read(&mut self, events: &mut Events<impl BufRead>, mut list: Element, out: &mut RunOutput) -> Result {
        let mut processing = list.take("defaultDataProcessingRef");
        if self.default_processing.is_none() || self.default_processing == processing {
            self.default_processing = processing.take();
        }
        let mut count = 0;
        while let Some(child) = events.next_child().map_err(|error| self.after_last(error))? {
            if matches!(child.name.as_str(), "spectrum" | "chromatogram") {
                self.read_record(events, child, processing.as_deref(), out)?;
                count += 1;
            } else {
                out.warnings.lose(format_args!("the element <{:.60}> in the {}", child.name, list.name));
                events.skip_rest()?;
            }
        }
        out.warnings.compare_count(
            list.get("count"),
            count,
            if list.name == "spectrumList" { "spectra" } else { "chromatograms" },
        );
        Ok(())
    }

    fn read_record(
        &mut self,
        events: &mut Events<impl BufRead>,
        start: Element,
        processing: Option<&str>,
        out: &mut RunOutput,
    ) -> Result {
        let is_spectrum = start.name == "spectrum";
        let count = if is_spectrum { &mut self.spectra } else { &mut self.chromatograms };
        let place =
            self.last.insert(format!("{} {count} ('{:.200}')", start.name, start.get("id").unwrap_or_default()));
        *count += 1;
        let record = self.reader.read(events, start, processing, &mut out.warnings).at(place)?;
        events.begin_part();
        if is_spectrum { out.spectrum(record) } else { out.chromatogram(record) }
    }
}
