//! What the headers of a target list mean, whichever program wrote them.

use std::str::FromStr;

use super::row::Row;
use crate::error::{Error, Result, bad_usage};

/// What a column of a target list holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum TargetColumn {
    Name,
    /// A number or code for the row, which serves where there is no name.
    RowName,
    Mz,
    Formula,
    Adduct,
    Peptide,
    Charge,
    Polarity,
    ProductMz,
    /// An m/z or an ion.
    Product,
    ProductCharge,
    Ppm,
    Da,
    From,
    To,
    Time,
    /// The whole width of a range around `Time`.
    TimeWidth,
    TimeUnit,
    MobilityFrom,
    MobilityTo,
}

/// For each role: its name in `--column`, the headers of which a list may have only one, and further ones that count
/// where it has none of those. Headers are without case, spaces, punctuation and units of time. An earlier one wins.
#[rustfmt::skip]
const HEADERS: [(TargetColumn, &str, &str, &str); 20] = [
    (TargetColumn::Name, "name", "",
        "name compound compoundname molecule moleculename analyte metabolite target targetname precursorname \
         metabolitename peaklabel label id rowidentitymainid title"),
    (TargetColumn::RowName, "id", "", "rowid alignmentid peakid groupid featureid rownames comment"),
    (TargetColumn::Mz, "mz", "mz precursormz targetmz massmz mzth masstocharge",
        "rowmz mzmed mzmean averagemz medmz parentmz q1 q1mz q1mass q1massda precursorion"),
    (TargetColumn::Formula, "formula", "formula molecularformula moleculeformula chemicalformula sumformula",
        "precursorformula formulam"),
    (TargetColumn::Adduct, "adduct", "adduct precursoradduct adducttype ion", "adductname species"),
    (TargetColumn::Peptide, "peptide", "",
        "modifiedsequence peptidemodifiedsequence proforma modifiedpeptide peptide sequence peptidesequence"),
    (TargetColumn::Charge, "charge", "charge z precursorcharge chargestate", "csz precursorchargez"),
    (TargetColumn::Polarity, "polarity", "", "polarity ionmode ionizationmode ionisationmode"),
    (TargetColumn::ProductMz, "product_mz", "", "productmz fragmentmz q3 q3mz q3mass q3massda"),
    (TargetColumn::Product, "product", "", "fragmention production fragment product"),
    (TargetColumn::ProductCharge, "product_charge", "", "productcharge fragmentcharge"),
    (TargetColumn::Ppm, "ppm", "ppm toleranceppm ppmtolerance tolppm", "mzwidth"),
    (TargetColumn::Da, "da", "da toleranceda datolerance tolda toleranceth tolerancemz", ""),
    (TargetColumn::From, "time_from",
        "timefrom from timestart starttime start timemin mintime rtmin minrt rtstart rtfrom tstart",
        "rtrangemin rtleft"),
    (TargetColumn::To, "time_to",
        "timeto to timeend endtime end timemax maxtime rtmax maxrt rtend rtto tstop",
        "rtrangemax rtright"),
    (TargetColumn::Time, "time", "",
        "rt retentiontime time expectedtime expectedrt explicitretentiontime rttime rowretentiontime rtmed averagert \
         medrt rettime"),
    (TargetColumn::TimeWidth, "time_width", "", "timewidth explicitretentiontimewindow rtwindow window"),
    (TargetColumn::TimeUnit, "time_unit", "", "timeunit rtunit"),
    (TargetColumn::MobilityFrom, "mobility_from", "",
        "mobilityfrom mobilitymin mobilitystart ionmobilityfrom ionmobilitymin ionmobilitystart ionmobilityrangemin \
         immin imfrom imstart"),
    (TargetColumn::MobilityTo, "mobility_to", "",
        "mobilityto mobilitymax mobilityend ionmobilityto ionmobilitymax ionmobilityend ionmobilityrangemax \
         immax imto imend"),
];

/// Headers that have their role only in one program's lists, each with a header that tells those lists.
const ONLY_BESIDE: [(&str, &str); 4] =
    [("comment", "csz"), ("species", "csz"), ("title", "peakid"), ("mzwidth", "mzmean")];

/// Headers that only xcms writes. Its times are in seconds.
const OF_XCMS: [&str; 4] = ["mzmed", "rtmed", "maxo", "npeaks"];

impl TargetColumn {
    pub(crate) fn is_numeric(self) -> bool {
        use TargetColumn::{Adduct, Formula, Name, Peptide, Polarity, RowName, TimeUnit};
        !matches!(self, Name | RowName | Formula | Adduct | Peptide | Polarity | TimeUnit)
    }
}

impl FromStr for TargetColumn {
    type Err = Error;

    /// Reads the name of a role, or any header that has it.
    fn from_str(name: &str) -> Result<Self> {
        match Header::parse(name) {
            Some(header) => Ok(header.role),
            None => {
                let roles = HEADERS.map(|(_, role, ..)| role).join(", ");
                bad_usage!("'{name:.40}' is no role of a column; choose one of {roles}")
            }
        }
    }
}

/// A header that is known.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Header {
    pub(crate) role: TargetColumn,
    /// Among the headers of its role.
    pub(crate) rank: usize,
    pub(crate) must_be_alone: bool,
}

impl Header {
    /// What the cell `column` of the row `header` means.
    pub(crate) fn of_column(header: &Row, column: usize) -> Option<Self> {
        let key = key_and_unit(header.cell(column)).0;
        if let Some((_, mark)) = ONLY_BESIDE.iter().find(|(name, _)| *name == key)
            && !header.cells.iter().any(|other| key_and_unit(other).0 == *mark)
        {
            return None;
        }
        Self::parse(header.cell(column))
    }

    pub(crate) fn parse(header: &str) -> Option<Self> {
        let key = key_and_unit(header).0;
        HEADERS.iter().find_map(|&(role, _, sole, further)| {
            let rank = sole.split_whitespace().chain(further.split_whitespace()).position(|name| name == key)?;
            Some(Self { role, rank, must_be_alone: rank < sole.split_whitespace().count() })
        })
    }
}

/// The unit of the times in a target list.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum TimeUnit {
    /// As results have them.
    Minutes,
    /// As xcms writes them.
    Seconds,
}

impl TimeUnit {
    pub(crate) fn in_minutes(self, time: f64) -> f64 {
        if self == Self::Seconds { time / 60.0 } else { time }
    }
}

impl FromStr for TimeUnit {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match &*text.trim().to_lowercase() {
            "min" | "mins" | "minute" | "minutes" => Ok(Self::Minutes),
            "s" | "sec" | "secs" | "second" | "seconds" => Ok(Self::Seconds),
            _ => bad_usage!("'{text:.40}' is no unit of time; write min or s"),
        }
    }
}

/// A header as the table has it, and the unit of time that it ends in.
fn key_and_unit(header: &str) -> (String, Option<TimeUnit>) {
    let header = header.to_lowercase();
    let mut words: Vec<&str> = header.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    // In "RT (min)" that is the unit, and in "rt_min" a minimum.
    let is_minimum = words.last() == Some(&"min") && !header.trim_end().ends_with([')', ']', '）', '］']);
    let unit = words.last().filter(|_| words.len() > 1 && !is_minimum).and_then(|word| word.parse().ok());
    if unit.is_some() {
        words.pop();
        words.pop_if(|word| *word == "in");
    }
    match words.concat().as_str() {
        "rtinseconds" => ("rt".to_owned(), Some(TimeUnit::Seconds)),
        "rtinminutes" => ("rt".to_owned(), Some(TimeUnit::Minutes)),
        key => (key.to_owned(), unit),
    }
}

pub(crate) fn stated_time_unit(header: &str) -> Option<TimeUnit> {
    key_and_unit(header).1
}

pub(crate) fn is_from_xcms(header: &Row) -> bool {
    header.cells.iter().any(|name| OF_XCMS.contains(&name.as_str()))
}

/// Whether a column must hold numbers, by its header.
pub(super) fn is_mz_header(header: &str) -> bool {
    Header::parse(header).is_some_and(|header| header.role == TargetColumn::Mz && header.must_be_alone)
}
