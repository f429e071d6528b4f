//! Writes indexed mzML 1.1, of one run or of spectra from several.

mod arrays;
mod header;
mod markup;
mod names;

use std::collections::HashMap;
use std::io::Write;

use serde_json::Value;

use self::arrays::write_arrays;
pub(crate) use self::header::RunHeader;
use self::header::{Defaults, Header};
use self::markup::Markup;
use self::names::{Names, Part};
use crate::base::error::Result;
use crate::format::record::Param;
use crate::format::term_record::{PrecursorTerms, ScanTerms, TermRecord};

/// The terms that say how the scans of a spectrum were combined.
const COMBINATIONS: [&str; 4] = ["MS:1000795", "MS:1000571", "MS:1000573", "MS:1000575"];

/// pyteomics parses the index in blocks of so many bytes, and with lxml 6 loses the offsets of the block in which the
/// index ends. So blanks fill the last block that has any.
const INDEX_BLOCK: u64 = 32 << 10;

/// The identifier and the offset of each record of one list.
type Offsets = Vec<(String, u64)>;

pub(crate) struct MzmlWriter<W> {
    out: Markup<W>,
    runs: Vec<RunHeader>,
    names: Names,
    defaults: Defaults,
    record_names: Names,
    /// The place of the run whose spectra are coming.
    run: usize,
    /// The identifiers in the file of those spectra, the last first.
    coming: Vec<String>,
    /// The same by their stored identifiers.
    renamed: HashMap<String, String>,
    spectra: Offsets,
    /// `None` until their list has begun.
    chromatograms: Option<Offsets>,
}

impl<W: Write> MzmlWriter<W> {
    /// Begins a file that will have so many `spectra`.
    pub(crate) fn new(out: W, runs: Vec<RunHeader>, spectra: usize) -> Self {
        let mut out = Markup::new(out);
        out.text.push_str(r#"<?xml version="1.0" encoding="utf-8"?>"#);
        let schema = "http://psi.hupo.org/ms/mzml http://psidev.info/files/ms/mzML/xsd/mzML1.1.2_idx.xsd";
        let root = [
            ("xmlns", Some("http://psi.hupo.org/ms/mzml")),
            ("xmlns:xsi", Some("http://www.w3.org/2001/XMLSchema-instance")),
            ("xsi:schemaLocation", Some(schema)),
        ];
        out.open("indexedmzML", &root);
        let mut names = Names::default();
        let defaults = Header { runs: &runs, names: &mut names }.write(&mut out);
        out.open(
            "spectrumList",
            &[("count", Some(&spectra.to_string())), ("defaultDataProcessingRef", Some(&defaults.processing))],
        );
        Self {
            out,
            runs,
            names,
            defaults,
            record_names: Names::default(),
            run: 0,
            coming: Vec::new(),
            renamed: HashMap::new(),
            spectra: Vec::new(),
            chromatograms: None,
        }
    }

    /// Announces the next spectra by their indexes and identifiers, so that each can refer to the others.
    pub(crate) fn expect_spectra<'a>(&mut self, run: usize, spectra: impl Iterator<Item = (i64, &'a str)>) {
        self.run = run;
        self.renamed.clear();
        for (index, stored) in spectra {
            let name = match self.runs.len() {
                1 => self.record_names.of_spectrum(index, stored),
                _ => Names::among_runs(&self.runs[run].name, self.spectra.len() + self.coming.len() + 1),
            };
            self.renamed.entry(stored.to_owned()).or_insert_with(|| name.clone());
            self.coming.push(name);
        }
        self.coming.reverse();
    }

    /// The name of a part of the current run's header: of `stored`, or else of the run's default under `key`.
    fn reference(&self, part: Part, stored: Option<Value>, key: &str) -> Option<String> {
        let stored = stored.unwrap_or_else(|| self.runs[self.run].description["run"][key].clone());
        self.names.find(self.run, part, &stored).map(str::to_owned)
    }

    fn open_record(&mut self, element: &'static str, id: &str, position: usize, record: &TermRecord) {
        let processing = self.reference(
            Part::Processing,
            record.data_processing_id.clone().map(Value::from),
            "default_data_processing_id",
        );
        let attributes = [
            ("index", Some(&*position.to_string())),
            ("id", Some(id)),
            ("defaultArrayLength", Some(&record.arrays.first().map_or(0, |axis| axis.values.len()).to_string())),
            (
                "dataProcessingRef",
                processing
                    .as_deref()
                    .filter(|name| record.data_processing_id.is_some() || *name != self.defaults.processing),
            ),
        ];
        self.out.open(element, &attributes);
    }

    /// Writes the next of the announced spectra.
    pub(crate) fn spectrum(&mut self, mut record: TermRecord) -> Result {
        let id = self.coming.pop().unwrap_or_default();
        self.spectra.push((id.clone(), self.out.next_offset()));
        self.open_record("spectrum", &id, self.spectra.len() - 1, &record);
        if !id.ends_with(&record.id) || self.runs.len() > 1 {
            record.terms.push(Param::user("original id", &record.id));
        }
        let is_combination =
            |term: &mut Param| !record.scans.is_empty() && COMBINATIONS.iter().any(|known| term.is(known));
        let mut combination: Vec<Param> = record.terms.extract_if(.., is_combination).collect();
        self.out.terms(&record.terms);
        if !record.scans.is_empty() {
            combination.extend(combination.is_empty().then(|| Param::term(COMBINATIONS[0], "no combination", None)));
            self.out.open("scanList", &[("count", Some(&record.scans.len().to_string()))]);
            self.out.terms(&combination);
            record.scans.iter().for_each(|scan| self.scan(scan));
            self.out.close();
        }
        self.out
            .list("precursorList", &record.precursors, |out, precursor| write_precursor(out, precursor, &self.renamed));
        self.out.list("productList", &record.products, |out, window| write_product(out, window));
        write_arrays(&mut self.out, &record.arrays)?;
        self.out.close();
        self.out.flush()
    }

    fn scan(&mut self, scan: &ScanTerms) {
        let instrument = self.reference(
            Part::Instrument,
            scan.instrument_configuration_id.map(Value::from),
            "default_instrument_id",
        );
        let instrument = instrument.filter(|name| *name != self.defaults.instrument);
        let other = spectrum_reference(scan.spectrum_reference.as_deref(), &self.renamed);
        self.out.open("scan", &[other, ("instrumentConfigurationRef", instrument.as_deref())]);
        self.out.terms(&scan.terms);
        self.out.list("scanWindowList", &scan.windows, |out, window| out.with_terms("scanWindow", &[], window));
        self.out.close();
    }

    /// Writes the next of `count` chromatograms, after all spectra. mzML has room for one precursor and one product.
    pub(crate) fn chromatogram(&mut self, record: &TermRecord, count: usize) -> Result {
        if self.chromatograms.is_none() {
            self.out.close();
            let processing = Some(&*self.defaults.processing);
            self.out.open(
                "chromatogramList",
                &[("count", Some(&count.to_string())), ("defaultDataProcessingRef", processing)],
            );
            self.record_names = Names::default();
        }
        let id = self.record_names.of_chromatogram(&record.id);
        let offsets = self.chromatograms.get_or_insert_default();
        let position = offsets.len();
        offsets.push((id.clone(), self.out.next_offset()));
        self.open_record("chromatogram", &id, position, record);
        self.out.terms(&record.terms);
        record.precursors.iter().take(1).for_each(|precursor| write_precursor(&mut self.out, precursor, &self.renamed));
        record.products.iter().take(1).for_each(|window| write_product(&mut self.out, window));
        write_arrays(&mut self.out, &record.arrays)?;
        self.out.close();
        self.out.flush()
    }

    pub(crate) fn finish(self) -> Result {
        let Self { mut out, spectra, chromatograms, .. } = self;
        // The last list, the run and `mzML`.
        (0..3).for_each(|_| out.close());
        let index_offset = out.next_offset();
        let mut lists = vec![("spectrum", spectra), ("chromatogram", chromatograms.unwrap_or_default())];
        // The schema wants an index, even of nothing.
        let is_empty = lists.iter().all(|(_, offsets)| offsets.is_empty());
        lists.retain(|(name, offsets)| !offsets.is_empty() || (is_empty && *name == "spectrum"));
        out.open("indexList", &[("count", Some(&lists.len().to_string()))]);
        for (name, offsets) in lists {
            out.open("index", &[("name", Some(name))]);
            offsets
                .iter()
                .for_each(|(id, offset)| out.with_text("offset", &[("idRef", Some(id))], &offset.to_string()));
            out.close();
        }
        let padding = INDEX_BLOCK - (out.next_offset() - index_offset) % INDEX_BLOCK;
        out.text.push_str(&" ".repeat(padding as usize + 8));
        out.close();
        out.with_text("indexListOffset", &[], &index_offset.to_string());
        out.finish()
    }
}

/// The attribute that names another spectrum, which may not be in this file.
fn spectrum_reference<'a>(
    stored: Option<&'a str>,
    renamed: &'a HashMap<String, String>,
) -> (&'static str, Option<&'a str>) {
    stored
        .and_then(|stored| renamed.get(stored))
        .map_or(("externalSpectrumID", stored), |name| ("spectrumRef", Some(name)))
}

fn write_precursor<W: Write>(out: &mut Markup<W>, precursor: &PrecursorTerms, renamed: &HashMap<String, String>) {
    out.open("precursor", &[spectrum_reference(precursor.spectrum_id.as_deref(), renamed)]);
    if !precursor.isolation_window.is_empty() {
        out.with_terms("isolationWindow", &[], &precursor.isolation_window);
    }
    out.list("selectedIonList", &precursor.selected_ions, |out, ion| out.with_terms("selectedIon", &[], ion));
    out.with_terms("activation", &[], &precursor.activation);
    out.close();
}

fn write_product<W: Write>(out: &mut Markup<W>, window: &[Param]) {
    out.open("product", &[]);
    out.with_terms("isolationWindow", &[], window);
    out.close();
}
