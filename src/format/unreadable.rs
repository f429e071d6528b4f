//! Formats that another program has to convert first, and the command for each.

use crate::base::error::Error;
use crate::base::platform::Platform;
use crate::store::{Io, Location, Object};

/// A program, and its arguments with `{}` for the input.
type Converter = (&'static str, &'static str);

const MSCONVERT: Converter = ("ProteoWizard", "msconvert {} --mzML");
const THERMO: Converter = ("ThermoRawFileParser or ProteoWizard's msconvert", "ThermoRawFileParser -f 2 -i {}");
const OPENMS: Converter = ("OpenMS", "FileConverter -in {} -out RUN.mzML");

/// A format that another program has to convert to mzML first.
struct Unreadable {
    what: &'static str,
    extensions: &'static [&'static str],
    converter: Converter,
}

const THERMO_SIGNATURE: &[u8] = b"\x01\xa1F\0i\0n\0n\0";
const THERMO_RAW: Unreadable = Unreadable { what: "a Thermo RAW file", extensions: &[], converter: THERMO };
const TSF: Unreadable =
    Unreadable { what: "Bruker TSF (timsTOF without mobility)", extensions: &["tsf", "tsf_bin"], converter: MSCONVERT };

const BY_EXTENSION: [Unreadable; 8] = [
    Unreadable { what: "Thermo or Waters RAW data", extensions: &["raw"], converter: MSCONVERT },
    Unreadable { what: "Bruker or Agilent data with no analysis.tdf", extensions: &["d"], converter: MSCONVERT },
    TSF,
    Unreadable { what: "part of a Bruker run", extensions: &["baf", "yep"], converter: MSCONVERT },
    Unreadable { what: "a Sciex WIFF file", extensions: &["wiff", "wiff2", "wiff.scan"], converter: MSCONVERT },
    Unreadable { what: "a Shimadzu file", extensions: &["lcd", "qgd"], converter: MSCONVERT },
    Unreadable { what: "mz5", extensions: &["mz5"], converter: MSCONVERT },
    Unreadable { what: "mzData", extensions: &["mzdata"], converter: OPENMS },
];

impl Unreadable {
    fn advice(&self, location: &Location) -> Error {
        let (program, command) = self.converter;
        Error::Content(format!(
            "this is {}, which cannot be read here; convert it to mzML with {program}: {}",
            self.what,
            command
                .replace("{}", &Platform::HERE.quoted(location.to_string().trim_end_matches(std::path::is_separator)))
        ))
    }
}

/// The advice for a vendor's file or folder, or for another format that `convert` does not read.
pub(crate) fn needs_other_converter(location: &Location, head: &[u8]) -> Option<Error> {
    if head.starts_with(THERMO_SIGNATURE) {
        return Some(THERMO_RAW.advice(location));
    }
    let name = location.file_name().to_ascii_lowercase();
    let has = |extension: &&str| name.ends_with(&format!(".{extension}"));
    BY_EXTENSION.iter().find(|format| format.extensions.iter().any(has)).map(|format| format.advice(location))
}

/// The advice for a folder that holds no run that is read here, if it is a vendor's.
pub(crate) async fn refuse_folder(io: &Io, folder: &Location) -> Option<Error> {
    let advice = needs_other_converter(folder, &[])?;
    let tsf = Object::open_if_present(&io.for_outputs(), &folder.join("analysis.tsf")).await;
    Some(if matches!(tsf, Ok(Some(_))) { TSF.advice(folder) } else { advice })
}
