//! Says what a file is that is no archive, and what to do with it.

use crate::base::error::Error;
use crate::store::Location;

pub(super) const PROTOTYPE: &str = "it is from a prototype of the format, before January 2026; convert the run again";

const MSCONVERT: &str = "ProteoWizard's msconvert";

/// A format that another program has to convert to mzML first.
struct Unreadable {
    what: &'static str,
    extensions: &'static [&'static str],
    /// The first bytes, where only this format has them.
    signature: Option<&'static [u8]>,
    converter: &'static str,
}

const UNREADABLE: [Unreadable; 11] = [
    Unreadable {
        what: "a Thermo RAW file",
        extensions: &[],
        signature: Some(b"\x01\xa1F\0i\0n\0n\0"),
        converter: "ThermoRawFileParser or ProteoWizard's msconvert",
    },
    Unreadable { what: "Thermo or Waters RAW data", extensions: &["raw"], signature: None, converter: MSCONVERT },
    Unreadable { what: "Bruker or Agilent data", extensions: &["d"], signature: None, converter: MSCONVERT },
    Unreadable {
        what: "part of a Bruker run",
        extensions: &["tdf", "tdf_bin", "tsf", "tsf_bin", "baf", "yep"],
        signature: None,
        converter: MSCONVERT,
    },
    Unreadable {
        what: "a Sciex WIFF file",
        extensions: &["wiff", "wiff2", "wiff.scan"],
        signature: None,
        converter: MSCONVERT,
    },
    Unreadable { what: "a Shimadzu file", extensions: &["lcd", "qgd"], signature: None, converter: MSCONVERT },
    Unreadable { what: "mzMLb", extensions: &["mzmlb"], signature: None, converter: MSCONVERT },
    Unreadable { what: "mz5", extensions: &["mz5"], signature: None, converter: MSCONVERT },
    Unreadable { what: "mzData", extensions: &["mzdata"], signature: None, converter: "OpenMS's FileConverter" },
    Unreadable {
        what: "netCDF (ANDI-MS)",
        extensions: &["cdf", "nc"],
        signature: Some(b"CDF"),
        converter: "MZmine or OpenChrom",
    },
    Unreadable {
        what: "an HDF5 file, such as mzMLb or mz5",
        extensions: &[],
        signature: Some(b"\x89HDF"),
        converter: MSCONVERT,
    },
];

/// The advice for a vendor's file or folder, or for another format that `convert` does not read.
pub(crate) fn needs_other_converter(location: &Location, head: &[u8]) -> Option<Error> {
    let name = location.file_name().to_ascii_lowercase();
    let format = UNREADABLE.iter().find(|format| {
        format.signature.is_some_and(|signature| head.starts_with(signature))
            || format.extensions.iter().any(|extension| name.ends_with(&format!(".{extension}")))
    })?;
    Some(Error::Content(format!(
        "this is {}, which cannot be read here; convert it to mzML with {}, and that with mzpeak-sql convert",
        format.what, format.converter
    )))
}

/// The format that `convert` reads whose extension `name` has, and the name without it.
pub(crate) fn convertible_by_name(name: &str) -> Option<(&'static str, &str)> {
    let lowered = name.to_ascii_lowercase();
    let (stem, extension) = lowered.strip_suffix(".gz").unwrap_or(&lowered).rsplit_once('.')?;
    let format =
        ["mzML", "imzML", "mzXML", "MGF", "MSP"].into_iter().find(|format| format.eq_ignore_ascii_case(extension))?;
    Some((format, &name[..stem.len()]))
}

/// Says what a file is that has neither a ZIP directory nor a Parquet footer.
pub(super) fn identify(location: &Location, head: &[u8]) -> Error {
    if head.starts_with(b"PK") {
        return Error::Content("the ZIP is cut short or damaged: its directory is missing".to_owned());
    }
    if head.starts_with(b"PAR1") {
        return Error::Content("the Parquet file is cut short or damaged: its footer is missing".to_owned());
    }
    if let Some(advice) = needs_other_converter(location, head) {
        return advice;
    }
    let by_content = [("mzML", "mzML"), ("mzXML", "mzXML"), ("BEGIN IONS", "MGF")]
        .into_iter()
        .find(|(word, _)| memchr::memmem::find(head, word.as_bytes()).is_some())
        .map(|(_, format)| (format, "converted"));
    Error::Content(match convertible_by_name(location.file_name()).or(by_content) {
        Some((format, stem)) => {
            format!("this is {format}, which must be converted first: mzpeak-sql convert '{location}' '{stem}.mzpeak'")
        }
        None => "this is no mzPeak archive: it is neither a ZIP nor a Parquet file".to_owned(),
    })
}
