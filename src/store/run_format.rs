//! The formats that runs are converted from, by the names of their files.

/// The file that makes a folder a timsTOF run.
pub(crate) const TDF_NAME: &str = "analysis.tdf";
/// The file beside it that holds the points.
pub(crate) const TDF_FRAMES: &str = "analysis.tdf_bin";

/// A format of runs that is read here. Of two files of one run, that of the earlier format has more of it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum RunFormat {
    Tdf,
    Mzml,
    Mzmlb,
    Imzml,
    Mzxml,
    Netcdf,
    Mgf,
    Msp,
    Sptxt,
    Mzspeclib,
}

impl RunFormat {
    const EXTENSIONS: [(&str, Self); 13] = [
        ("d", Self::Tdf),
        ("mzml", Self::Mzml),
        ("mzmlb", Self::Mzmlb),
        ("imzml", Self::Imzml),
        ("mzxml", Self::Mzxml),
        ("cdf", Self::Netcdf),
        ("nc", Self::Netcdf),
        ("netcdf", Self::Netcdf),
        ("mgf", Self::Mgf),
        ("msp", Self::Msp),
        ("sptxt", Self::Sptxt),
        ("mzspeclib.txt", Self::Mzspeclib),
        ("mzlb.txt", Self::Mzspeclib),
    ];

    /// As people write it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Tdf => "Bruker TDF",
            Self::Mzml => "mzML",
            Self::Mzmlb => "mzMLb",
            Self::Imzml => "imzML",
            Self::Mzxml => "mzXML",
            Self::Netcdf => "netCDF",
            Self::Mgf => "MGF",
            Self::Msp => "MSP",
            Self::Sptxt => "sptxt",
            Self::Mzspeclib => "mzSpecLib",
        }
    }

    /// Whether it holds spectra alone, as libraries do.
    pub(crate) fn is_peak_list(self) -> bool {
        matches!(self, Self::Mgf | Self::Msp | Self::Sptxt | Self::Mzspeclib)
    }

    /// The format whose extension `name` has, gzipped or not, and the name without it.
    pub(crate) fn split_name(name: &str) -> Option<(Self, &str)> {
        let lowered = name.to_ascii_lowercase();
        let plain = lowered.strip_suffix(".gz").unwrap_or(&lowered);
        let split =
            |(extension, format)| Some((format, &name[..plain.strip_suffix(extension)?.strip_suffix('.')?.len()]));
        Self::EXTENSIONS.into_iter().find_map(split)
    }

    pub(crate) fn of_name(name: &str) -> Option<Self> {
        Self::split_name(name).map(|(format, _)| format)
    }

    /// As [`of_name`](Self::of_name), for a run that is one file.
    pub(crate) fn of_file_name(name: &str) -> Option<Self> {
        Self::of_name(name).filter(|format| *format != Self::Tdf)
    }
}
