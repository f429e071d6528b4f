//! Plain names and common types for metadata columns, whichever writer and generation made them.

use std::collections::BTreeMap;

use datafusion::arrow::datatypes::{DataType, Field, Fields};

use super::mapping::{ColumnTerm, Mapping};

const MZ: Option<&str> = Some("MS:1000040");
const COUNTS: Option<&str> = Some("MS:1000131");
const NANOMETRES: Option<&str> = Some("UO:0000018");

/// Well-known terms: the accession, the name that tables give it, and its usual unit.
const NAMES: [(&str, &str, Option<&str>); 32] = [
    ("MS:1000511", "ms_level", None),
    ("MS:1000465", "scan_polarity", None),
    ("MS:1000525", "spectrum_representation", None),
    ("MS:1000559", "spectrum_type", None),
    ("MS:1000528", "lowest_observed_mz", MZ),
    ("MS:1000527", "highest_observed_mz", MZ),
    ("MS:1003060", "number_of_data_points", None),
    ("MS:1003059", "number_of_peaks", None),
    ("MS:1000504", "base_peak_mz", MZ),
    ("MS:1000505", "base_peak_intensity", COUNTS),
    ("MS:1000285", "total_ion_current", COUNTS),
    ("MS:1000016", "scan_start_time", Some("UO:0000031")),
    ("MS:1000616", "preset_scan_configuration", None),
    ("MS:1000512", "filter_string", None),
    ("MS:1000927", "ion_injection_time", Some("UO:0000028")),
    ("MS:1000501", "scan_window_lower_limit", MZ),
    ("MS:1000500", "scan_window_upper_limit", MZ),
    ("MS:1000827", "isolation_window_target_mz", None),
    ("MS:1000828", "isolation_window_lower_offset", None),
    ("MS:1000829", "isolation_window_upper_offset", None),
    ("MS:1000045", "collision_energy", Some("UO:0000266")),
    ("MS:1000044", "dissociation_method", None),
    ("MS:1000744", "selected_ion_mz", MZ),
    ("MS:1000041", "charge_state", None),
    ("MS:1000042", "intensity", COUNTS),
    ("MS:1000626", "chromatogram_type", None),
    ("MS:1000619", "lowest_observed_wavelength", NANOMETRES),
    ("MS:1000618", "highest_observed_wavelength", NANOMETRES),
    ("MS:1003812", "lambda_max", NANOMETRES),
    ("IMS:1000050", "position_x", None),
    ("IMS:1000051", "position_y", None),
    ("IMS:1000052", "position_z", None),
];

/// The accession and the unit of the term that has this plain name.
pub(crate) fn term_of(name: &str) -> Option<(&'static str, Option<&'static str>)> {
    NAMES.iter().find(|(_, plain, _)| *plain == name).map(|&(accession, _, unit)| (accession, unit))
}

const ALIASES: [(&str, &str); 6] = [
    ("coordinate_spacing_model", "mz_delta_model"),
    ("polynomial_delta_coordinate_interpolation", "mz_delta_model"),
    ("polarity", "scan_polarity"),
    ("peak_intensity", "intensity"),
    ("isolation_window_target", "isolation_window_target_mz"),
    ("charge", "charge_state"),
];

/// How sure a name is. Where two columns claim one name, the surer one gets it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Evidence {
    Mapped,
    AccessionInName,
    Name,
}

/// A stored field under its plain name.
#[derive(Debug, Clone)]
pub(super) struct Renamed {
    pub(super) field: Field,
    pub(super) term: ColumnTerm,
}

/// Splits `MS_1000511_ms_level` into `MS:1000511` and `ms_level`.
fn split_accession(name: &str) -> Option<(String, &str)> {
    let (prefix, rest) = name.split_once(['_', ':'])?;
    let (number, rest) = rest.split_once('_').unwrap_or((rest, ""));
    let valid = !prefix.is_empty() && prefix.bytes().all(|b| b.is_ascii_uppercase()) && number.len() >= 5;
    (valid && number.bytes().skip(1).all(|b| b.is_ascii_digit())).then(|| (format!("{prefix}:{number}"), rest))
}

/// A stored name, taken apart: `opt_MS_1000016_start_unit_UO_0000010` has the stem `start`.
struct StoredName<'a> {
    stem: &'a str,
    accession: Option<String>,
    unit: Option<String>,
}

impl<'a> StoredName<'a> {
    fn parse(stored: &'a str) -> Self {
        let mut name = Self { stem: stored.strip_prefix("opt_").unwrap_or(stored), accession: None, unit: None };
        if let Some((stem, unit)) = name.stem.rsplit_once("_unit_")
            && let Some((unit, _)) = split_accession(unit)
        {
            name.stem = stem;
            name.unit = Some(unit);
        }
        if let Some((accession, stem)) = split_accession(name.stem) {
            name.stem = stem;
            name.accession = Some(accession);
        }
        if name.stem.is_empty() {
            name.stem = stored;
        }
        name
    }

    /// The plain name, by the stored one alone.
    fn plain(&self) -> (Evidence, String) {
        if let Some(name) = known_name(self.accession.as_deref()) {
            return (Evidence::AccessionInName, name.to_owned());
        }
        if let Some((_, name)) = ALIASES.iter().find(|(alias, _)| *alias == self.stem) {
            return (Evidence::Name, (*name).to_owned());
        }
        (
            Evidence::Name,
            self.stem.strip_suffix("_ref").map_or_else(|| self.stem.to_owned(), |stem| format!("{stem}_id")),
        )
    }
}

fn known_name(accession: Option<&str>) -> Option<&'static str> {
    NAMES.iter().find(|(known, ..)| Some(*known) == accession).map(|(_, name, _)| *name)
}

/// The name that one of several sibling columns claims, and its term.
fn claim(at: usize, stored: &[StoredName], mappings: &[Option<&Mapping>]) -> (Evidence, String, ColumnTerm) {
    let accession_of = |at: usize| mappings[at].and_then(|mapping| mapping.accession.as_deref());
    let (evidence, own_name) = stored[at].plain();
    let mut term =
        ColumnTerm { accession: stored[at].accession.clone(), unit: stored[at].unit.clone(), ..ColumnTerm::default() };
    let Some(mapping) = mappings[at] else { return (evidence, own_name, term) };
    term.unit = mapping.unit.as_str().map(str::to_owned).or(term.unit);
    // Where two columns are mapped to one term, a name that we know decides.
    let is_doubled = (0..stored.len()).any(|other| other != at && accession_of(other) == accession_of(at));
    if is_doubled && term_of(&own_name).is_some() {
        return (Evidence::Mapped, own_name, term);
    }
    term.accession = mapping.accession.clone().or(term.accession);
    term.name = mapping.name.as_str().map(str::to_owned);
    term.is_marker = mapping.term_marker == true;
    match known_name(accession_of(at)) {
        Some(name) if is_doubled => (Evidence::Name, name.to_owned(), term),
        Some(name) => (Evidence::Mapped, name.to_owned(), term),
        None => (evidence, own_name, term),
    }
}

/// `fields`, in their order, under plain names and with common types.
pub(super) fn rename(fields: &Fields, parents: &[&str], mappings: &[Mapping]) -> Vec<Renamed> {
    let paths: Vec<Vec<&str>> = fields.iter().map(|field| [parents, &[field.name()]].concat()).collect();
    let stored: Vec<StoredName> = fields.iter().map(|field| StoredName::parse(field.name())).collect();
    let own_mappings: Vec<_> = paths.iter().map(|path| mappings.iter().find(|mapping| mapping.is_of(path))).collect();
    let claims: Vec<_> = (0..fields.len()).map(|at| claim(at, &stored, &own_mappings)).collect();
    let mut renamed = Vec::new();
    for (at, (field, (evidence, name, term))) in fields.iter().zip(&claims).enumerate() {
        let is_outranked = claims
            .iter()
            .enumerate()
            .any(|(other, (theirs, same, _))| same == name && (theirs, other) < (evidence, at));
        let name = match is_outranked {
            true if field.name() == name => format!("{name}_{at}"),
            true => field.name().clone(),
            false => name.clone(),
        };
        let field = Field::new(name, common_type(field.data_type(), &paths[at], mappings), true);
        renamed.push(Renamed { field, term: term.clone() });
    }
    renamed
}

/// The term of every column, at any depth, by its path of plain names.
pub(super) fn column_terms(fields: &Fields, parents: &[&str], mappings: &[Mapping]) -> BTreeMap<String, ColumnTerm> {
    let mut terms = BTreeMap::new();
    for (stored, plain) in fields.iter().zip(rename(fields, parents, mappings)) {
        let name = plain.field.name();
        let inner = if let DataType::List(item) = stored.data_type() { item } else { stored };
        if let DataType::Struct(children) = inner.data_type() {
            let below = column_terms(children, &[parents, &[stored.name()]].concat(), mappings);
            terms.extend(below.into_iter().map(|(path, term)| (format!("{name}.{path}"), term)));
        }
        terms.insert(name.clone(), plain.term);
    }
    terms
}

/// Whole numbers become BIGINT, other numbers DOUBLE, and lists of bytes BINARY.
pub(crate) fn common_type_of(ty: &DataType) -> DataType {
    common_type(ty, &[], &[])
}

fn common_type(ty: &DataType, path: &[&str], mappings: &[Mapping]) -> DataType {
    match ty {
        DataType::List(item) if item.data_type() == &DataType::UInt8 => DataType::Binary,
        DataType::List(item) => DataType::new_list(common_type(item.data_type(), path, mappings), true),
        DataType::Struct(fields) => {
            DataType::Struct(rename(fields, path, mappings).into_iter().map(|renamed| renamed.field).collect())
        }
        ty if ty.is_integer() => DataType::Int64,
        ty if ty.is_floating() => DataType::Float64,
        other => other.clone(),
    }
}
