//! One `spectrum` or `chromatogram` element as a record.

use std::io::BufRead;
use std::sync::Arc;

use quick_xml::events::BytesStart;

use super::arrays::{ArrayReader, EncodedArray};
use super::header::References;
use super::params::{self, Expansion};
use super::placement;
use crate::base::error::{Result, bad_content};
use crate::format::record::{Param, Precursor, Record, Scan};
use crate::format::run_output::Warnings;
use crate::format::xml::{Element, Events, Node, attribute, attributes, text_of};

/// Room for these spares most records the growing of their list.
const USUAL_PARAMETERS: usize = 16;

/// The elements within a record that have a place of their own.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    Scan,
    ScanWindow,
    Precursor,
    Product,
    IsolationWindow,
    SelectedIon,
    Activation,
    Array,
    /// Such as a list, or mzML 1.0's `spectrumDescription`. Its terms are those of the element around it.
    Other,
}

/// The record so far.
#[derive(Default)]
struct Draft {
    record: Record,
    /// The elements that are open, each with its parameters so far.
    open: Vec<(Part, Vec<Param>)>,
    default_length: Option<usize>,
    array: EncodedArray,
    expansion: Expansion,
}

impl Draft {
    /// The parameters of the innermost element that has any of its own.
    fn parameters(&mut self) -> &mut Vec<Param> {
        match self.open.iter_mut().rfind(|(part, _)| *part != Part::Other) {
            Some((_, parameters)) => parameters,
            None => &mut self.record.parameters,
        }
    }

    fn is_within(&self, part: Part) -> bool {
        self.open.iter().any(|(open, _)| *open == part)
    }
}

/// What lasts from one record to the next.
pub(super) struct RecordReader {
    references: Arc<References>,
    pub(super) arrays: ArrayReader,
}

impl RecordReader {
    pub(super) fn new(references: Arc<References>, arrays: ArrayReader) -> Self {
        Self { references, arrays }
    }

    /// A reader of the same file, for another thread.
    pub(super) fn another(&self) -> Self {
        Self::new(Arc::clone(&self.references), self.arrays.another())
    }

    /// Reads the rest of `start`, which was just opened. `processing` is that of its list.
    pub(super) fn read(
        &mut self,
        events: &mut Events<impl BufRead>,
        mut start: Element,
        processing: Option<&str>,
        warnings: &mut Warnings,
    ) -> Result<Record> {
        let mut draft = Draft::default();
        draft.record.parameters.reserve(USUAL_PARAMETERS);
        draft.record.id = start.take("id").unwrap_or_default();
        draft.default_length = start.take("defaultArrayLength").and_then(|length| length.trim().parse().ok());
        start.take("index");
        let processing = start.get("dataProcessingRef").or(processing).map(str::to_owned);
        if let Some(id) = processing.filter(|id| self.references.processing.contains(id)) {
            start.take("dataProcessingRef");
            draft.record.data_processing_id = Some(id);
        }
        let mut is_after_tag = true;
        loop {
            if is_after_tag {
                let add = |leaf: &[(&str, &str)]| draft.parameters().push(params::of_attributes(leaf.iter().copied()));
                events.take_plain_leaves(params::is_parameter, add)?;
            }
            let node = events.next()?;
            is_after_tag = !matches!(node, Node::Other);
            match node {
                Node::Start(child) if child.local_name().as_ref() == b"binary" => {
                    events.read_base64(self.arrays.limit, &mut draft.array.base64)?;
                }
                Node::Start(child) => self.open(&mut draft, &child, warnings)?,
                Node::End if draft.open.is_empty() => break,
                Node::End => self.close(&mut draft, warnings)?,
                Node::Other => {}
            }
        }
        let mut record = draft.record;
        let rest = start.attributes.iter().filter(|(_, value)| !value.is_empty());
        record.parameters.extend(rest.map(|(name, value)| Param::user(name, value)));
        // That scans were not combined goes without saying.
        record.parameters.retain(|term| !term.is("MS:1000795"));
        placement::interpret(&mut record, start.name == "spectrum", warnings);
        Ok(record)
    }

    fn open(&mut self, draft: &mut Draft, start: &BytesStart, warnings: &mut Warnings) -> Result {
        let name = start.local_name();
        let part = match name.as_ref() {
            name if params::is_parameter(name) => {
                draft.parameters().push(params::of_element(&Element::of(start)?));
                draft.open.push((Part::Other, Vec::new()));
                return Ok(());
            }
            b"referenceableParamGroupRef" => {
                let id = attribute(start, "ref")?.unwrap_or_default();
                let group = self.references.groups.expand(&id, &mut draft.expansion, warnings)?;
                draft.parameters().extend_from_slice(group);
                Part::Other
            }
            b"spectrum" | b"chromatogram" => bad_content!("the next one begins before it ends"),
            b"scan" => Part::Scan,
            b"scanWindow" | b"selectionWindow" => Part::ScanWindow,
            b"precursor" => Part::Precursor,
            b"product" => Part::Product,
            b"isolationWindow" => Part::IsolationWindow,
            b"selectedIon" | b"ionSelection" => Part::SelectedIon,
            b"activation" => Part::Activation,
            b"binaryDataArray" => Part::Array,
            _ => Part::Other,
        };
        match part {
            Part::Scan => {
                let instrument_configuration_id = Some(self.references.default_instrument);
                draft.record.scans.push(Scan { instrument_configuration_id, ..Scan::default() });
            }
            Part::Precursor => draft.record.precursors.push(Precursor::default()),
            Part::Array => draft.array.begin(draft.default_length),
            _ => {}
        }
        draft.open.push((part, Vec::new()));
        for attribute in attributes(start) {
            let attribute = attribute?;
            self.set_attribute(draft, part, attribute.key.local_name().as_ref(), &text_of(&attribute));
        }
        Ok(())
    }

    /// An attribute that has no place of its own becomes a user parameter.
    fn set_attribute(&self, draft: &mut Draft, part: Part, name: &[u8], value: &str) {
        let record = &mut draft.record;
        match (part, name, record.scans.last_mut(), record.precursors.last_mut()) {
            (Part::Array, b"encodedLength", ..) => draft.array.stored_length = value.trim().parse().ok(),
            (_, b"count" | b"encodedLength" | b"ref", ..) => {}
            _ if value.is_empty() => {}
            (Part::Array, b"arrayLength", ..) => draft.array.length = value.trim().parse().ok(),
            (Part::Scan, b"spectrumRef", Some(scan), _) => scan.spectrum_reference = Some(value.to_owned()),
            (Part::Precursor, b"spectrumRef", _, Some(precursor)) => precursor.spectrum_id = Some(value.to_owned()),
            (Part::Scan, b"instrumentConfigurationRef", Some(scan), _) => {
                scan.instrument_configuration_id = self.references.instrument(value);
                if scan.instrument_configuration_id.is_none() {
                    draft.parameters().push(Param::user("instrumentConfigurationRef", value));
                }
            }
            _ => draft.parameters().push(Param::user(&String::from_utf8_lossy(name), value)),
        }
    }

    fn close(&mut self, draft: &mut Draft, warnings: &mut Warnings) -> Result {
        let Some((part, parameters)) = draft.open.pop().filter(|(part, _)| *part != Part::Other) else { return Ok(()) };
        let is_of_product = draft.is_within(Part::Product);
        let record = &mut draft.record;
        match (part, record.scans.last_mut(), record.precursors.last_mut()) {
            (Part::Array, ..) => self.arrays.add_to(record, &mut draft.array, parameters, warnings)?,
            (Part::Scan, Some(scan), _) => scan.parameters.extend(parameters),
            (Part::ScanWindow, Some(scan), _) => scan.scan_windows.push(placement::scan_window(parameters)),
            (Part::IsolationWindow, ..) if is_of_product => {
                record.products.push(placement::isolation_window(parameters))
            }
            (Part::IsolationWindow, _, Some(precursor)) => {
                precursor.isolation_window = placement::isolation_window(parameters)
            }
            (Part::SelectedIon, _, Some(precursor)) => {
                precursor.selected_ions.push(placement::selected_ion(parameters))
            }
            (Part::Activation, _, Some(precursor)) => precursor.activation.extend(parameters),
            // A precursor has no parameters of its own, so its `sourceFileRef` and the like go to its window.
            (Part::Precursor, _, Some(precursor)) => precursor.isolation_window.parameters.extend(parameters),
            _ => draft.parameters().extend(parameters),
        }
        Ok(())
    }
}
