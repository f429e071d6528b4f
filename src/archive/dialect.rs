//! Plain names and common types for metadata columns, whichever writer and generation made them.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, ListArray, StructArray, new_null_array};
use datafusion::arrow::compute::{CastOptions, cast_with_options};
use datafusion::arrow::datatypes::{DataType, Field, Fields};

use super::mapping::Mapping;
use crate::error::Result;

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

/// What a time in `unit` is divided by to give minutes.
pub(crate) fn minutes_divisor(unit: Option<&str>) -> f64 {
    match unit {
        Some("UO:0000010" | "MS:1000039") => 60.0,
        Some("UO:0000028") => 60_000.0,
        Some("UO:0000032") => 1.0 / 60.0,
        _ => 1.0,
    }
}

/// How sure a name is. Where two columns claim one name, the surer one gets it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Evidence {
    Mapped,
    AccessionInName,
    Name,
}

/// A stored field under its plain name, with its unit.
#[derive(Debug, Clone)]
pub(super) struct Renamed {
    pub(super) field: Field,
    pub(super) unit: Option<String>,
}

/// Splits `MS_1000511_ms_level` into `MS:1000511` and `ms_level`.
fn split_accession(name: &str) -> Option<(String, &str)> {
    let (prefix, rest) = name.split_once(['_', ':'])?;
    let (number, rest) = rest.split_once('_').unwrap_or((rest, ""));
    let valid = !prefix.is_empty() && prefix.bytes().all(|b| b.is_ascii_uppercase()) && number.len() >= 5;
    (valid && number.bytes().skip(1).all(|b| b.is_ascii_digit())).then(|| (format!("{prefix}:{number}"), rest))
}

fn plain_name(path: &[&str], mappings: &[Mapping]) -> (Evidence, String, Option<String>) {
    let stored = path.last().copied().unwrap_or_default();
    let name = stored.strip_prefix("opt_").unwrap_or(stored);
    let named_unit = name.rsplit_once("_unit_").and_then(|(name, unit)| Some((name, split_accession(unit)?.0)));
    let (name, named_unit) = named_unit.map_or((name, None), |(name, unit)| (name, Some(unit)));
    let (named, name) = split_accession(name).map_or((None, name), |(accession, name)| (Some(accession), name));
    let mapping = mappings.iter().find(|mapping| {
        let mut parts = mapping.path.as_ref().map(|path| path.parts()).unwrap_or_default();
        parts.retain(|part| !matches!(*part, "list" | "item" | "element"));
        !parts.is_empty() && (parts.ends_with(path) || (path.len() == parts.len() + 1 && path.ends_with(&parts)))
    });
    let known =
        |accession: Option<&String>| NAMES.iter().find(|(known, ..)| Some(*known) == accession.map(String::as_str));
    let (evidence, name) = match (known(mapping.and_then(|mapping| mapping.accession.as_ref())), known(named.as_ref()))
    {
        (Some((_, name, _)), _) => (Evidence::Mapped, (*name).to_owned()),
        (_, Some((_, name, _))) => (Evidence::AccessionInName, (*name).to_owned()),
        _ => match (ALIASES.iter().find(|(alias, _)| *alias == name), name.strip_suffix("_ref")) {
            (Some((_, name)), _) => (Evidence::Name, (*name).to_owned()),
            (_, Some(stem)) => (Evidence::Name, format!("{stem}_id")),
            _ => (Evidence::Name, if name.is_empty() { stored } else { name }.to_owned()),
        },
    };
    (evidence, name, mapping.and_then(|mapping| Some(mapping.unit.as_str()?.to_owned())).or(named_unit))
}

/// `fields`, in their order, under plain names and with common types.
pub(super) fn rename(fields: &Fields, parents: &[&str], mappings: &[Mapping]) -> Vec<Renamed> {
    let paths: Vec<Vec<&str>> = fields.iter().map(|field| [parents, &[field.name()]].concat()).collect();
    let names: Vec<_> = paths.iter().map(|path| plain_name(path, mappings)).collect();
    let rename = |(at, field): (usize, &Arc<Field>)| {
        let (evidence, name, unit) = &names[at];
        let outranked =
            names.iter().enumerate().any(|(other, (theirs, same, _))| same == name && (theirs, other) < (evidence, at));
        let name = match outranked {
            true if field.name() == name => format!("{name}_{at}"),
            true => field.name().clone(),
            false => name.clone(),
        };
        Renamed {
            field: Field::new(name, common_type(field.data_type(), &paths[at], mappings), true),
            unit: unit.clone(),
        }
    };
    fields.iter().enumerate().map(rename).collect()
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

/// How the fields of two structs are paired.
#[derive(Clone, Copy)]
pub(crate) enum Pairing {
    /// In order: for a stored column and its renamed type.
    ByPosition,
    /// By name, with NULL for those that are missing: for one run's column and the union of all.
    ByName,
}

/// `array` as type `to`, through any depth of lists and structs.
pub(crate) fn conform(array: &ArrayRef, to: &DataType, pairing: Pairing) -> Result<ArrayRef> {
    Ok(match (array.data_type(), to) {
        (from, to) if from == to => Arc::clone(array),
        _ if array.logical_null_count() == array.len() => new_null_array(to, array.len()),
        (DataType::List(_), DataType::Binary) => crate::lists::to_binary(array.as_list())?,
        (DataType::Binary, DataType::List(_)) => crate::lists::from_binary(array.as_binary())?,
        (DataType::List(_), DataType::List(item)) => {
            let list = array.as_list::<i32>();
            let values = conform(list.values(), item.data_type(), pairing)?;
            Arc::new(ListArray::try_new(Arc::clone(item), list.offsets().clone(), values, list.nulls().cloned())?)
        }
        (DataType::Struct(_), DataType::Struct(fields)) => {
            let from = array.as_struct();
            let columns = fields.iter().enumerate().map(|(at, field)| {
                let column = match pairing {
                    Pairing::ByPosition => from.columns().get(at),
                    Pairing::ByName => from.column_by_name(field.name()),
                };
                column.map_or_else(
                    || Ok(new_null_array(field.data_type(), from.len())),
                    |column| conform(column, field.data_type(), pairing),
                )
            });
            Arc::new(StructArray::try_new(fields.clone(), columns.collect::<Result<_>>()?, from.nulls().cloned())?)
        }
        _ => cast_with_options(array, to, &CastOptions { safe: false, ..CastOptions::default() })?,
    })
}

/// The type of a `parameters` column.
pub(crate) fn parameters_type() -> DataType {
    DataType::new_list(parameter_type(), true)
}

/// A controlled-vocabulary term with at most one value: `value`, `accession`, `name` and `unit`.
pub(crate) fn parameter_type() -> DataType {
    let field = |name: &str, ty: DataType| Field::new(name, ty, true);
    let value = [
        ("integer", DataType::Int64),
        ("float", DataType::Float64),
        ("string", DataType::Utf8),
        ("boolean", DataType::Boolean),
    ];
    let value = field("value", DataType::Struct(value.into_iter().map(|(name, ty)| field(name, ty)).collect()));
    let texts = ["accession", "name", "unit"].map(|name| field(name, DataType::Utf8));
    DataType::Struct([value].into_iter().chain(texts).collect())
}
