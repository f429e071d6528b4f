//! The numbers that a spectrum or a chromatogram has one of, and how stored columns give them.

use datafusion::arrow::array::{ArrayRef, AsArray, RecordBatch};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::DataType;

use super::conform::floats;
use super::kinds::Kind;
use crate::base::error::Result;

/// A number that a spectrum has one of.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Attribute {
    Time,
    MsLevel,
    Polarity,
    IsCentroid,
    ScanNumber,
    PrecursorMz,
    PrecursorCharge,
    IsolationLower,
    IsolationUpper,
    CollisionEnergy,
    ProductMz,
}

impl Attribute {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Time => "time",
            Self::MsLevel => "ms_level",
            Self::Polarity => "polarity",
            Self::IsCentroid => "is_centroid",
            Self::ScanNumber => "scan_number",
            Self::PrecursorMz => "precursor_mz",
            Self::PrecursorCharge => "precursor_charge",
            Self::IsolationLower => "isolation_lower_mz",
            Self::IsolationUpper => "isolation_upper_mz",
            Self::CollisionEnergy => "collision_energy",
            Self::ProductMz => "product_mz",
        }
    }

    pub(crate) fn data_type(self) -> DataType {
        match self {
            Self::MsLevel | Self::Polarity | Self::ScanNumber | Self::PrecursorCharge => DataType::Int64,
            Self::IsCentroid => DataType::Boolean,
            _ => DataType::Float64,
        }
    }

    /// The single columns that may hold it. The first that has a value counts.
    pub(super) fn stored_in(self) -> &'static [(Kind, &'static str)] {
        match self {
            Self::Time => {
                &[(Kind::Metadata, "time"), (Kind::Metadata, "scan_start_time"), (Kind::Scans, "scan_start_time")]
            }
            Self::MsLevel => &[(Kind::Metadata, "ms_level")],
            Self::Polarity => &[(Kind::Metadata, "scan_polarity")],
            Self::IsCentroid => &[(Kind::Metadata, "spectrum_representation")],
            Self::ScanNumber => &[(Kind::Metadata, "scan_number"), (Kind::Metadata, "id")],
            Self::CollisionEnergy => &[(Kind::Metadata, "collision_energy")],
            Self::ProductMz => &[(Kind::Metadata, "product_mz")],
            Self::PrecursorMz | Self::PrecursorCharge | Self::IsolationLower | Self::IsolationUpper => &[],
        }
    }

    /// Its values from the stored column `name`, with NaN for NULL.
    pub(super) fn interpret(self, name: &str, column: &ArrayRef) -> Result<Vec<f64>> {
        let by_text = |value: fn(&str) -> Option<f64>| {
            let texts = cast(column, &DataType::Utf8)?;
            Ok(texts.as_string::<i32>().iter().map(|text| text.and_then(value).unwrap_or(f64::NAN)).collect())
        };
        match self {
            Self::ScanNumber if name == "id" => by_text(scan_number),
            Self::IsCentroid => by_text(|term| match term {
                "MS:1000127" => Some(1.0),
                "MS:1000128" => Some(0.0),
                _ => None,
            }),
            Self::Polarity if column.data_type() == &DataType::Utf8 => by_text(|term| match term {
                "MS:1000130" => Some(1.0),
                "MS:1000129" => Some(-1.0),
                _ => None,
            }),
            Self::Polarity => Ok(numbers(column)?.into_iter().map(|sign| unless_zero(sign).signum()).collect()),
            _ => numbers(column),
        }
    }
}

/// A column of numbers, with NaN for NULL.
pub(super) fn numbers(column: &ArrayRef) -> Result<Vec<f64>> {
    Ok(floats(column)?.iter().map(|value| value.unwrap_or(f64::NAN)).collect())
}

/// The same for a column that `batch` may lack.
pub(super) fn numbers_in(batch: &RecordBatch, name: &str) -> Result<Vec<f64>> {
    batch.column_by_name(name).map_or_else(|| Ok(vec![f64::NAN; batch.num_rows()]), numbers)
}

/// Writers store an absent m/z, charge or polarity as 0.
pub(super) fn unless_zero(value: f64) -> f64 {
    if value == 0.0 { f64::NAN } else { value }
}

/// The number in a native identifier.
fn scan_number(id: &str) -> Option<f64> {
    let whole = |text: &str| text.parse::<u64>().ok().filter(|&number| number < 1 << 53).map(|number| number as f64);
    let after = |key: &str| id.split_whitespace().find_map(|word| whole(word.strip_prefix(key)?));
    ["scan=", "scanId=", "spectrum="].into_iter().find_map(after).or_else(|| whole(id.trim()))
}
