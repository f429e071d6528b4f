//! Formats that another program has to convert first, and the advice for them.

use crate::base::error::Error;
use crate::store::Location;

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
