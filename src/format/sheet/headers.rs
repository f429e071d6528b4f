//! The roles of a target list's columns, and what a header usually means by itself.

use std::collections::HashMap;
use std::str::FromStr;
use std::sync::LazyLock;

use crate::base::error::{Error, Result, bad_usage};

/// What a column of a target list holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum TargetColumn {
    Name,
    /// A number or code for the row, which serves where there is no name.
    RowName,
    Mz,
    /// The neutral, monoisotopic one.
    Mass,
    /// Both m/z in one cell.
    Transition,
    Formula,
    Adduct,
    Peptide,
    /// Those of a peptide, apart from its sequence. They are not read, but must not be lost in silence.
    Modifications,
    Charge,
    Polarity,
    ProductMz,
    /// An m/z or an ion.
    Product,
    ProductCharge,
    ProductFormula,
    ProductAdduct,
    Ppm,
    Da,
    From,
    To,
    /// The earliest and the latest apex in several runs.
    ApexFrom,
    ApexTo,
    Time,
    /// The whole width of a range around `Time`.
    TimeWidth,
    TimeUnit,
    Mobility,
    /// The whole width of a range around `Mobility`.
    MobilityWidth,
    MobilityFrom,
    MobilityTo,
    /// A name that rows share if they elute together.
    PeakGroup,
    /// The name of a row's internal standard.
    Standard,
    /// Such as `light` or `heavy`.
    LabelType,
    /// The one run that a row is for.
    Run,
}

/// For each role: its name in `--column`, the headers of which a list may have only one, and further ones that count
/// where it has none of those. Headers are without case, spaces, punctuation and units of time. An earlier one wins.
#[rustfmt::skip]
const HEADERS: [(TargetColumn, &str, &str, &str); 33] = [
    (TargetColumn::Name, "name", "",
        "name compound compoundname molecule moleculename analyte metabolite target targetname precursorname \
         metabolitename peaklabel label id rowidentitymainid title"),
    (TargetColumn::RowName, "id", "", "rowid alignmentid peakid groupid featureid rownames"),
    (TargetColumn::Mz, "mz", "mz precursormz targetmz massmz mzth masstocharge",
        "rowmz mzmed mzmean averagemz medmz parentmz q1 q1mz q1mass q1massda precursorion"),
    (TargetColumn::Mass, "mass", "",
        "neutralmass neutralmassda monoisotopicmass monoisotopicmassda monoisotopicmw monoisotopicmolecularweight \
         monomass exactmass exactmassda accuratemass calcmw mass massda"),
    (TargetColumn::Transition, "transition", "", ""),
    (TargetColumn::Formula, "formula", "formula molecularformula moleculeformula chemicalformula sumformula",
        "precursorformula formulam"),
    (TargetColumn::Adduct, "adduct", "adduct precursoradduct adducttype ion", "adductname"),
    (TargetColumn::Peptide, "peptide", "",
        "labeledpeptide labeledsequence modifiedsequence peptidemodifiedsequence proforma modifiedpeptide \
         modifiedpeptidesequence fullunimodpeptidename fullpeptidename peptidoform modifiedsequencemonoisotopicmasses \
         peptidemodifiedsequencemonoisotopicmasses modifiedsequenceunimodids peptidemodifiedsequenceunimodids \
         modifiedsequencefullnames peptidemodifiedsequencefullnames peptide sequence peptidesequence strippedsequence \
         strippedpeptide"),
    (TargetColumn::Modifications, "modifications", "",
        "modifications modification mods assignedmodifications variablemodifications modificationinfo ptm ptms"),
    (TargetColumn::Charge, "charge", "charge z precursorcharge chargestate", "csz precursorchargez"),
    (TargetColumn::Polarity, "polarity", "", "polarity ionmode ionizationmode ionisationmode"),
    (TargetColumn::ProductMz, "product_mz", "", "productmz fragmentmz q3 q3mz q3mass q3massda"),
    (TargetColumn::Product, "product", "", "fragmention production fragment product"),
    (TargetColumn::ProductCharge, "product_charge", "", "productcharge fragmentcharge"),
    (TargetColumn::ProductFormula, "product_formula", "", "productformula productionformula fragmentformula"),
    (TargetColumn::ProductAdduct, "product_adduct", "", "productadduct fragmentadduct"),
    (TargetColumn::Ppm, "ppm", "ppm toleranceppm ppmtolerance tolppm", ""),
    (TargetColumn::Da, "da", "da toleranceda datolerance tolda toleranceth tolerancemz", ""),
    (TargetColumn::From, "time_from",
        "timefrom from timestart starttime start timemin mintime rtmin minrt rtstart rtfrom tstart",
        "rtrangemin rtleft rtbegin startrt"),
    (TargetColumn::To, "time_to",
        "timeto to timeend endtime end timemax maxtime rtmax maxrt rtend rtto tstop",
        "rtrangemax rtright rtstop stoptime endrt"),
    (TargetColumn::ApexFrom, "apex_from", "", "apexfrom"),
    (TargetColumn::ApexTo, "apex_to", "", "apexto"),
    (TargetColumn::Time, "time", "",
        "rt retentiontime time expectedtime expectedrt explicitretentiontime rttime rowretentiontime rtmed averagert \
         medrt rettime rtmean apexrt rtapex bestretentiontime expectedretentiontime"),
    (TargetColumn::TimeWidth, "time_width", "", "timewidth explicitretentiontimewindow rtwindow window"),
    (TargetColumn::TimeUnit, "time_unit", "", "timeunit rtunit"),
    (TargetColumn::Mobility, "mobility", "", "mobility ionmobility precursorionmobility explicitionmobility 1k0"),
    (TargetColumn::MobilityWidth, "mobility_width", "", "mobilitywidth ionmobilitywidth"),
    (TargetColumn::MobilityFrom, "mobility_from", "",
        "mobilityfrom mobilitymin mobilitystart ionmobilityfrom ionmobilitymin ionmobilitystart ionmobilityrangemin \
         immin imfrom imstart"),
    (TargetColumn::MobilityTo, "mobility_to", "",
        "mobilityto mobilitymax mobilityend ionmobilityto ionmobilitymax ionmobilityend ionmobilityrangemax \
         immax imto imend"),
    (TargetColumn::PeakGroup, "peak_group", "", "peakgroup"),
    (TargetColumn::Standard, "standard", "", "standard internalstandard internalstandardname istd istdname isname"),
    (TargetColumn::LabelType, "label_type", "", "isotopelabeltype labeltype isotopelabel"),
    (TargetColumn::Run, "run", "", "run"),
];

impl TargetColumn {
    /// As `--column` takes it.
    pub(crate) fn name(self) -> &'static str {
        HEADERS.iter().find(|(role, ..)| *role == self).map_or("", |(_, name, ..)| name)
    }

    pub(crate) fn is_numeric(self) -> bool {
        use TargetColumn::{
            Adduct, Formula, LabelType, Modifications, Name, PeakGroup, Peptide, Polarity, ProductAdduct,
            ProductFormula, RowName, Run, Standard, TimeUnit, Transition,
        };
        !matches!(
            self,
            Name | RowName
                | Transition
                | Formula
                | Adduct
                | Peptide
                | Modifications
                | Polarity
                | ProductFormula
                | ProductAdduct
                | TimeUnit
                | PeakGroup
                | Standard
                | LabelType
                | Run
        )
    }

    /// A list has one range of time, of whichever kind.
    pub(crate) fn as_range(self) -> Self {
        match self {
            Self::ApexFrom => Self::From,
            Self::ApexTo => Self::To,
            other => other,
        }
    }
}

impl FromStr for TargetColumn {
    type Err = Error;

    /// Reads the name of a role, or any header that has it.
    fn from_str(name: &str) -> Result<Self> {
        let of_header = Header::of_key(&key_and_unit(name).0).map(|header| header.role);
        match of_header.or(HEADERS.iter().find(|(_, own, ..)| *own == name).map(|&(role, ..)| role)) {
            Some(role) => Ok(role),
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
    /// Whether it has this role in one program's tables only.
    pub(crate) is_of_program: bool,
}

impl Header {
    pub(super) fn of_key(key: &str) -> Option<Self> {
        static BY_KEY: LazyLock<HashMap<&str, Header>> = LazyLock::new(|| {
            let mut by_key = HashMap::new();
            for (role, _, sole, further) in HEADERS {
                for (rank, key) in sole.split_whitespace().chain(further.split_whitespace()).enumerate() {
                    let must_be_alone = rank < sole.split_whitespace().count();
                    by_key.insert(key, Header { role, rank, must_be_alone, is_of_program: false });
                }
            }
            by_key
        });
        BY_KEY.get(key).copied()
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
pub(super) fn key_and_unit(header: &str) -> (String, Option<TimeUnit>) {
    let header = header.to_lowercase();
    let mut words: Vec<&str> = header.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    // In "RT (min)", which R rewrites as "RT..min.", that is the unit. In "rt_min" it may be a minimum.
    let is_minimum = words.last() == Some(&"min") && !header.trim_end().ends_with([')', ']', '）', '］', '.', '_']);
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

/// Whether a column must hold numbers, by its header.
pub(super) fn is_mz_header(header: &str) -> bool {
    Header::of_key(&key_and_unit(header).0)
        .is_some_and(|header| header.role == TargetColumn::Mz && header.must_be_alone)
}
