//! The table `GlobalMetadata`: what kind of file this is, and what acquired it.

use std::collections::BTreeMap;

use chrono::DateTime;

use super::database::Database;
use crate::base::error::{Result, bad_content};
use crate::format::instrument::Acquisition;
use crate::format::record::Param;
use crate::format::run_output::Warnings;

pub(super) struct Metadata(BTreeMap<String, String>);

impl Metadata {
    /// Refuses a run that is stored in a way that has not been checked against the vendor's library.
    pub(super) fn read(database: &Database, warnings: &mut Warnings) -> Result<Self> {
        if !(database.has("GlobalMetadata")? && database.has("Frames")?) {
            bad_content!("analysis.tdf lacks the tables GlobalMetadata and Frames of a timsTOF run");
        }
        let mut values = BTreeMap::new();
        database.each_row("GlobalMetadata", |row| {
            values.extend(row.text("Key").zip(row.text("Value")));
            Ok(())
        })?;
        let stated = |key: &str| values.get(key).map(String::as_str);
        for (key, known, default) in
            [("SchemaType", "TDF", "TDF"), ("TimsCompressionType", "2", "none"), ("PeakListIndexScaleFactor", "1", "1")]
        {
            let found = stated(key).unwrap_or(default);
            if found != known {
                bad_content!(
                    "it has {key} {found:.20}, and only {known} can be read here; convert it to mzML first: \
                     msconvert RUN.d --mzML --combineIonMobilitySpectra"
                );
            }
        }
        if stated("ClosedProperly") == Some("0") {
            warnings
                .add("its acquisition was not closed properly, or still goes on, so its last frames may be missing");
        }
        Ok(Self(values))
    }

    pub(super) fn mz_range(&self) -> [Option<f64>; 2] {
        let number = |key| self.0.get(key)?.parse().ok().filter(|mz: &f64| mz.is_finite());
        ["MzAcqRangeLower", "MzAcqRangeUpper"].map(number)
    }

    /// What has no place of its own becomes a parameter of the run.
    pub(super) fn acquisition(mut self, is_maldi: bool) -> Acquisition {
        let term = |accession, name| Param::term(accession, name, None);
        let source = match self.0.get("InstrumentSourceType").map(String::as_str) {
            _ if is_maldi => term("MS:1000075", "matrix-assisted laser desorption ionization"),
            Some("1") => term("MS:1000073", "electrospray ionization"),
            Some("11") => term("MS:1000398", "nanoelectrospray"),
            _ => term("MS:1000008", "ionization type"),
        };
        let start_time = self.0.get("AcquisitionDateTime").and_then(|time| DateTime::parse_from_rfc3339(time).ok());
        Acquisition {
            file_name: "analysis.tdf".to_owned(),
            file_terms: vec![term("MS:1002818", "Bruker TDF nativeID format"), term("MS:1002817", "Bruker TDF format")],
            model: self.0.remove("InstrumentName"),
            serial_number: self.0.remove("InstrumentSerialNumber"),
            instrument_terms: vec![term("MS:1003123", "Bruker Daltonics timsTOF series")],
            components: vec![
                ("ionsource", source),
                ("analyzer", term("MS:1000081", "quadrupole")),
                ("analyzer", term("MS:1000084", "time-of-flight")),
                ("detector", term("MS:1000114", "microchannel plate detector")),
            ],
            software: self.0.remove("AcquisitionSoftware"),
            software_version: self.0.remove("AcquisitionSoftwareVersion"),
            operator: self.0.remove("OperatorName"),
            sample: self.0.remove("SampleName"),
            start_time: start_time.map(|time| time.to_rfc3339()),
            // The digitizer's table of saturation would be most of the archive's index.
            run_terms: self
                .0
                .iter()
                .filter(|(key, _)| *key != "DigitizerSaturationHandling")
                .map(|(key, text)| Param::user(key, text))
                .collect(),
        }
    }
}
