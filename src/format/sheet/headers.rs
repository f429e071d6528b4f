//! What the headers of a target list mean.

/// What a column of a target list holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum TargetColumn {
    Name,
    Mz,
    Formula,
    Adduct,
    Peptide,
    Charge,
    Ppm,
    Da,
    From,
    To,
}

/// Headers without their case, spaces and punctuation. Within a field, an earlier one wins.
const HEADERS: [(TargetColumn, &[&str]); 10] = [
    (
        TargetColumn::Name,
        &[
            "name",
            "compound",
            "compoundname",
            "molecule",
            "moleculename",
            "analyte",
            "metabolite",
            "target",
            "targetname",
            "label",
            "id",
        ],
    ),
    (TargetColumn::Mz, &["mz", "precursormz", "targetmz", "massmz", "mzth", "masstocharge"]),
    (TargetColumn::Formula, &["formula", "molecularformula", "moleculeformula", "chemicalformula", "sumformula"]),
    (TargetColumn::Adduct, &["adduct", "precursoradduct", "adducttype", "ion"]),
    (
        TargetColumn::Peptide,
        &["modifiedsequence", "peptidemodifiedsequence", "proforma", "peptide", "sequence", "peptidesequence"],
    ),
    (TargetColumn::Charge, &["charge", "z", "precursorcharge", "chargestate"]),
    (TargetColumn::Ppm, &["ppm", "toleranceppm", "ppmtolerance", "tolppm"]),
    (TargetColumn::Da, &["da", "toleranceda", "datolerance", "tolda", "toleranceth", "tolerancemz"]),
    (
        TargetColumn::From,
        &[
            "timefrom",
            "from",
            "timestart",
            "starttime",
            "start",
            "timemin",
            "mintime",
            "rtmin",
            "minrt",
            "rtstart",
            "rtfrom",
            "tstart",
        ],
    ),
    (
        TargetColumn::To,
        &[
            "timeto", "to", "timeend", "endtime", "end", "timemax", "maxtime", "rtmax", "maxrt", "rtend", "rtto",
            "tstop",
        ],
    ),
];

/// The field that a header names, and its rank among that field's names.
pub(crate) fn field_of(header: &str) -> Option<(TargetColumn, usize)> {
    // In "RT (min)" that is the unit, and no minimum.
    let header =
        ["(min)", "[min]", "(minutes)"].iter().fold(header.to_lowercase(), |header, unit| header.replace(unit, ""));
    let key: String = header.chars().filter(|c| c.is_alphanumeric()).collect();
    HEADERS.iter().find_map(|(field, names)| Some((*field, names.iter().position(|name| *name == key)?)))
}

pub(super) fn is_mz_header(header: &str) -> bool {
    matches!(field_of(header), Some((TargetColumn::Mz, _)))
}
