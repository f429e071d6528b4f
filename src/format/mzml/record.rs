//! One `spectrum` or `chromatogram` element as a record.
//!
//! mzdata's builder reads the element's own terms. Those of scans and precursors are taken as they
//! are written, since it would round isolation windows to 32 bits and turn absent values into zeros.

use std::collections::BTreeSet;
use std::io::BufRead;

use mzdata::io::mzml::{MzMLParserState, MzMLSAX, MzMLSpectrumBuilder};
use mzdata::spectrum::{RawSpectrum, ScanPolarity, SignalContinuity};
use quick_xml::events::{BytesStart, Event};

use super::arrays::{Decoded, Encoded};
use super::events::Events;
use super::header::Header;
use super::params::{self, attribute, malformed};
use crate::archive::minutes_divisor;
use crate::codec::array::ArrayDecoder;
use crate::error::{Result, bad_content};
use crate::format::record::{IsolationWindow, Param, Precursor, Record, Scan, ScanWindow, SelectedIon, take_number};

/// The terms that mzdata's builder interprets.
const INTERPRETED: [&str; 5] = ["MS:1000511", "MS:1000130", "MS:1000129", "MS:1000127", "MS:1000128"];

/// What lasts from one record to the next.
pub(super) struct Context {
    header: Header,
    decoder: ArrayDecoder,
    limit: usize,
    lost: BTreeSet<String>,
}

/// The record so far, and the parameters of each element that is open inside it.
#[derive(Default)]
struct Draft {
    record: Record,
    builder: MzMLSpectrumBuilder<'static>,
    open: Vec<Vec<Param>>,
    array: Encoded,
    default_length: Option<usize>,
    in_product: bool,
    parameter_count: u64,
}

impl Context {
    pub(super) fn new(header: Header, limit: usize) -> Self {
        let lost = header.has_contacts.then(|| "the contacts".to_owned()).into_iter().collect();
        Self { header, decoder: ArrayDecoder::new(limit), limit, lost }
    }

    pub(super) fn lose(&mut self, what: &str) {
        self.lost.insert(what.to_owned());
    }

    pub(super) fn into_warnings(self) -> Vec<String> {
        self.lost.into_iter().map(|what| format!("not carried over: {what}")).collect()
    }

    /// Reads the rest of the element that `start` begins.
    pub(super) fn read(
        &mut self,
        events: &mut Events<impl BufRead>,
        start: &BytesStart,
        is_empty: bool,
    ) -> Result<Record> {
        let mut draft = Draft { default_length: length(start, "defaultArrayLength")?, ..Draft::default() };
        draft.record.id = attribute(start, "id")?.unwrap_or_default();
        draft.record.data_processing_id = attribute(start, "dataProcessingRef")?;
        let mut is_open = !is_empty;
        while is_open {
            match events.next()? {
                Event::Start(start) if start.local_name().as_ref() == b"binary" => {
                    events.read_base64(self.limit, &mut draft.array.base64)?
                }
                Event::Start(start) => self.open(&mut draft, &start)?,
                Event::Empty(start) => {
                    self.open(&mut draft, &start).and_then(|()| self.close(&mut draft, start.local_name().as_ref()))?
                }
                Event::End(_) if draft.open.is_empty() => is_open = false,
                Event::End(end) => self.close(&mut draft, end.local_name().as_ref())?,
                _ => {}
            }
        }
        let mut record = draft.record;
        let described = RawSpectrum::from(draft.builder).description;
        record.ms_level = Some(described.ms_level).filter(|&level| level > 0);
        record.polarity = Some(described.polarity)
            .filter(|&polarity| polarity != ScanPolarity::Unknown)
            .map(|polarity| polarity as i8);
        record.is_centroid = Some(described.signal_continuity)
            .filter(|&kind| kind != SignalContinuity::Unknown)
            .map(|kind| kind == SignalContinuity::Centroid);
        record.parameters.extend(described.params.iter().map(params::from_mzdata));
        record.time = record.scans.iter().find_map(|scan| scan.scan_start_time);
        Ok(record)
    }

    fn add_parameter(draft: &mut Draft, element: &BytesStart) -> Result {
        draft.parameter_count += 1;
        crate::limits::PARAMETERS.check(draft.parameter_count)?;
        let param = params::parse(element)?;
        match draft.open.last_mut() {
            Some(parameters) => parameters.push(param),
            None if INTERPRETED.iter().any(|term| param.is(term)) => {
                if param.is("MS:1000511") && !param.number().is_some_and(|level| (0.0..256.0).contains(&level)) {
                    bad_content!("its MS level is no number from 0 to 255");
                }
                draft.builder.empty_element(element, MzMLParserState::Spectrum, 0).map_err(malformed)?;
            }
            None => draft.record.parameters.push(param),
        }
        Ok(())
    }

    fn open(&mut self, draft: &mut Draft, start: &BytesStart) -> Result {
        let record = &mut draft.record;
        match start.local_name().as_ref() {
            b"cvParam" | b"userParam" => Self::add_parameter(draft, start)?,
            b"referenceableParamGroupRef" => {
                let id = attribute(start, "ref")?.unwrap_or_default();
                let Some(group) = self.header.groups.get(&id) else {
                    bad_content!("it refers to the parameter group '{id}', which the file lacks")
                };
                group.iter().try_for_each(|element| Self::add_parameter(draft, element))?;
            }
            b"spectrum" | b"chromatogram" => bad_content!("the next one begins before it ends"),
            b"scan" => {
                let named = attribute(start, "instrumentConfigurationRef")?
                    .and_then(|id| self.header.instruments.iter().position(|known| *known == id));
                let instrument_configuration_id = Some(named.map_or(self.header.default_instrument, |at| at as u32));
                record.scans.push(Scan {
                    instrument_configuration_id,
                    spectrum_reference: attribute(start, "spectrumRef")?,
                    ..Scan::default()
                });
            }
            b"precursor" => record
                .precursors
                .push(Precursor { spectrum_id: attribute(start, "spectrumRef")?, ..Precursor::default() }),
            b"product" => draft.in_product = true,
            b"binaryDataArray" => draft.array.length = length(start, "arrayLength")?.or(draft.default_length),
            b"binary" => draft.array.base64.clear(),
            _ => {}
        }
        draft.open.push(Vec::new());
        Ok(())
    }

    fn close(&mut self, draft: &mut Draft, element: &[u8]) -> Result {
        let mut parameters = draft.open.pop().unwrap_or_default();
        let record = &mut draft.record;
        let mut number = |accession: &str| match parameters
            .iter()
            .find(|term| term.is(accession) && term.value.is_some() && term.number().is_none())
        {
            Some(term) => bad_content!("its {} is not a number", term.name),
            None => Ok(take_number(&mut parameters, accession)),
        };
        match (element, record.scans.last_mut(), record.precursors.last_mut()) {
            (b"scan", Some(scan), _) => {
                let start_time = parameters.iter().find(|term| term.is("MS:1000016"));
                let divisor = minutes_divisor(start_time.and_then(|term| term.unit.as_deref()));
                if parameters.iter().any(|term| term.is("MS:1000016") && term.number().is_none()) {
                    bad_content!("its scan start time is not a number");
                }
                scan.scan_start_time = take_number(&mut parameters, "MS:1000016").map(|time| time / divisor);
                (scan.ion_injection_time, scan.parameters) = (take_number(&mut parameters, "MS:1000927"), parameters);
            }
            (b"scanWindow", Some(scan), _) => {
                scan.scan_windows.push(ScanWindow {
                    scan_window_lower_limit: number("MS:1000501")?,
                    scan_window_upper_limit: number("MS:1000500")?,
                    parameters,
                });
            }
            (b"selectedIon", _, Some(precursor)) => {
                let selected_ion_mz = number("MS:1000744")?.or(number("MS:1000040")?);
                let charge_state = number("MS:1000041")?.map(|charge| charge as i32);
                let intensity = number("MS:1000042")?;
                precursor.selected_ions.push(SelectedIon { selected_ion_mz, charge_state, intensity, parameters });
            }
            (b"activation", _, Some(precursor)) => precursor.activation = parameters,
            (b"isolationWindow", _, precursor) => {
                // Early files give the window by its limits.
                let lower = number("MS:1000794")?;
                let upper = number("MS:1000793")?;
                let target = number("MS:1000827")?.or(lower.zip(upper).map(|(lower, upper)| (lower + upper) / 2.0));
                let offset = |limit: Option<f64>| Some((limit? - target?).abs());
                let window = IsolationWindow {
                    isolation_window_target_mz: target,
                    isolation_window_lower_offset: number("MS:1000828")?.or(offset(lower)),
                    isolation_window_upper_offset: number("MS:1000829")?.or(offset(upper)),
                    parameters,
                };
                match precursor.filter(|_| !draft.in_product) {
                    Some(precursor) => precursor.isolation_window = window,
                    None => record.products.push(window),
                }
            }
            (b"product", ..) => draft.in_product = false,
            (b"binaryDataArray", ..) => {
                draft.array.parameters = parameters;
                match draft.array.decode(&mut self.decoder)? {
                    Decoded::Array(array) => record.arrays.push(array),
                    Decoded::Lost(what) => self.lose(&what),
                }
                draft.array.base64.clear();
            }
            // The terms of a list, such as how scans were combined, belong to the record.
            _ => record.parameters.extend(parameters.into_iter().filter(|term| !term.is("MS:1000795"))),
        }
        Ok(())
    }
}

fn length(element: &BytesStart, name: &str) -> Result<Option<usize>> {
    attribute(element, name)?
        .map(|text| text.trim().parse().or_else(|_| bad_content!("its {name} '{text:.20}' is no count")))
        .transpose()
}
