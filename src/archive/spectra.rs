//! What a scan needs to know about each spectrum: a few numbers, each loaded and cached on its own.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, Float64Array, RecordBatch};
use datafusion::arrow::datatypes::{DataType, Int64Type};

use super::dialect::{Pairing, conform};
use super::facet::floats;
use super::kinds::{Entity, Kind};
use super::open::Archive;
use crate::error::{At, Result, bad_content};
use crate::store::{Io, Weigh};

const BATCH: usize = 32_768;

/// A number that a spectrum has one of.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Attribute {
    Time,
    MsLevel,
    Polarity,
    IsCentroid,
    PrecursorMz,
    PrecursorCharge,
    IsolationLower,
    IsolationUpper,
}

impl Attribute {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Time => "time",
            Self::MsLevel => "ms_level",
            Self::Polarity => "polarity",
            Self::IsCentroid => "is_centroid",
            Self::PrecursorMz => "precursor_mz",
            Self::PrecursorCharge => "precursor_charge",
            Self::IsolationLower => "isolation_lower_mz",
            Self::IsolationUpper => "isolation_upper_mz",
        }
    }

    pub(crate) fn data_type(self) -> DataType {
        match self {
            Self::MsLevel | Self::Polarity | Self::PrecursorCharge => DataType::Int64,
            Self::IsCentroid => DataType::Boolean,
            _ => DataType::Float64,
        }
    }

    fn stored_in(self) -> (Kind, &'static str) {
        match self {
            Self::Time => (Kind::Metadata, "time"),
            Self::MsLevel => (Kind::Metadata, "ms_level"),
            Self::Polarity => (Kind::Metadata, "scan_polarity"),
            Self::IsCentroid => (Kind::Metadata, "spectrum_representation"),
            Self::PrecursorMz => (Kind::SelectedIons, "selected_ion_mz"),
            Self::PrecursorCharge => (Kind::SelectedIons, "charge_state"),
            Self::IsolationLower | Self::IsolationUpper => (Kind::Precursors, "isolation_window"),
        }
    }

    /// The attribute's values from its stored column.
    pub(crate) fn interpret(self, column: &ArrayRef) -> Result<Vec<f64>> {
        let by_term = |[yes, no]: [&str; 2], otherwise: f64| {
            let value = move |term: Option<&str>| match term {
                Some(term) if term == yes => 1.0,
                Some(term) if term == no => otherwise,
                _ => f64::NAN,
            };
            Ok(column.as_string::<i32>().iter().map(value).collect())
        };
        let numbers =
            |keep: fn(f64) -> f64| Ok(floats(column)?.iter().map(|value| value.map_or(f64::NAN, keep)).collect());
        match (self, column.data_type()) {
            (Self::IsCentroid, DataType::Utf8) => by_term(["MS:1000127", "MS:1000128"], 0.0),
            (Self::IsCentroid, ty) if !ty.is_null() => {
                bad_content!("it is from a prototype of the format, before January 2026; convert the run again")
            }
            (Self::Polarity, DataType::Utf8) => by_term(["MS:1000130", "MS:1000129"], -1.0),
            (Self::Polarity, _) => numbers(|sign| if sign == 0.0 { f64::NAN } else { sign.signum() }),
            // Writers store an absent m/z or charge as 0.
            (Self::PrecursorMz | Self::PrecursorCharge, _) => {
                numbers(|value| if value == 0.0 { f64::NAN } else { value })
            }
            (Self::IsolationLower, _) => Ok(isolation_bounds(column)?.into_iter().map(|[_, lower, _]| lower).collect()),
            (Self::IsolationUpper, _) => Ok(isolation_bounds(column)?.into_iter().map(|[.., upper]| upper).collect()),
            _ => numbers(|value| value),
        }
    }
}

/// The target, lower and upper m/z of each isolation window, with NaN for those that it lacks.
pub(crate) fn isolation_bounds(windows: &ArrayRef) -> Result<Vec<[f64; 3]>> {
    let part =
        |name: &str| windows.as_struct_opt().and_then(|windows| windows.column_by_name(name)).map(floats).transpose();
    let parts = [
        part("isolation_window_target_mz")?,
        part("isolation_window_lower_offset")?,
        part("isolation_window_upper_offset")?,
    ];
    let bounds = |row: usize| {
        let value = |part: &Option<Float64Array>| {
            part.as_ref()
                .filter(|part| windows.is_valid(row) && part.is_valid(row))
                .map_or(f64::NAN, |part| part.value(row))
        };
        match parts.each_ref().map(value) {
            [target, ..] if target.is_nan() || target == 0.0 => [f64::NAN; 3],
            // Until June 2026 the reference writer stored absolute m/z under the names of offsets.
            [target, lower, upper] if lower <= target && target <= upper => [target, lower, upper],
            [target, lower, upper] => [target, target - lower, target + upper],
        }
    };
    Ok((0..windows.len()).map(bounds).collect())
}

/// The spacing polynomial of each spectrum.
#[derive(Debug, Default)]
pub(crate) struct SpacingModels {
    spans: Vec<(u32, u32)>,
    coefficients: Vec<f64>,
    /// For each power, the largest size of its coefficient: a bound on every model's step.
    pub(crate) steepest: Vec<f64>,
}

impl SpacingModels {
    pub(crate) fn of(&self, position: Option<usize>) -> &[f64] {
        position
            .and_then(|position| self.spans.get(position))
            .map_or(&[], |&(start, end)| &self.coefficients[start as usize..end as usize])
    }
}

impl Weigh for SpacingModels {
    fn weight(&self) -> usize {
        self.spans.weight() + self.coefficients.weight()
    }
}

/// The spectra or chromatograms that an archive describes, in the order of their indexes.
/// Values are kept by position in that order.
#[derive(Debug, Clone)]
pub(crate) struct SpectrumCatalog {
    archive: Arc<Archive>,
    entity: Entity,
    id: String,
    pub(crate) indexes: Arc<Vec<i64>>,
}

impl SpectrumCatalog {
    pub(crate) async fn load(io: &Io, archive: &Arc<Archive>, entity: Entity) -> Result<Self> {
        let id = format!("{}#{}", archive.container.version(), entity.name());
        let mut catalog = Self { archive: Arc::clone(archive), entity, id, indexes: Arc::default() };
        let load = async {
            let mut indexes = Vec::new();
            let collect = |batch: &RecordBatch| {
                indexes.extend(batch.column(0).as_primitive::<Int64Type>().values());
                Ok(())
            };
            catalog.each_batch(io, Kind::Metadata, None, collect).await?;
            indexes.sort_unstable();
            if let Some(pair) = indexes.windows(2).find(|pair| pair[0] == pair[1]) {
                bad_content!("{}: its metadata describes {} {} twice", archive.location, entity.name(), pair[0]);
            }
            Ok(indexes)
        };
        catalog.indexes = io.cached(format!("{}#indexes", catalog.id), load).await?;
        Ok(catalog)
    }

    #[inline]
    pub(crate) fn position(&self, index: i64) -> Option<usize> {
        // Indexes nearly always count from 0 without gaps.
        let guess = usize::try_from(index).ok().filter(|&position| self.indexes.get(position) == Some(&index));
        guess.or_else(|| self.indexes.binary_search(&index).ok())
    }

    /// Visits batches of the key and `column`, and returns whether the archive has that column.
    async fn each_batch(
        &self,
        io: &Io,
        kind: Kind,
        column: Option<&str>,
        mut visit: impl FnMut(&RecordBatch) -> Result,
    ) -> Result<bool> {
        let facet = self.archive.facet(io, self.entity, kind).await?;
        let Some(facet) = facet.filter(|facet| column.is_none_or(|name| facet.has(name))) else { return Ok(false) };
        let mut reader = facet.read(io, column.as_slice(), BATCH).await?;
        while let Some(batch) = reader.next_batch()? {
            visit(&batch).at(&facet.member.place)?;
        }
        Ok(true)
    }

    fn positions(&self, batch: &RecordBatch) -> impl Iterator<Item = Option<usize>> {
        batch.column(0).as_primitive::<Int64Type>().values().iter().map(|&index| self.position(index))
    }

    /// The value of `attribute` in each position, with NaN for NULL. Of several rows the first counts.
    pub(crate) async fn attribute(&self, io: &Io, attribute: Attribute) -> Result<Arc<Vec<f64>>> {
        let load = async {
            let mut values = vec![f64::NAN; self.indexes.len()];
            let mut seen = vec![false; self.indexes.len()];
            let mut collect = |batch: &RecordBatch| {
                for (position, value) in self.positions(batch).zip(attribute.interpret(batch.column(1))?) {
                    if let Some(position) = position.filter(|&position| !std::mem::replace(&mut seen[position], true)) {
                        values[position] = value;
                    }
                }
                Ok(())
            };
            let (kind, column) = attribute.stored_in();
            if !self.each_batch(io, kind, Some(column), &mut collect).await? && attribute == Attribute::Time {
                self.each_batch(io, Kind::Scans, Some("scan_start_time"), collect).await?;
            }
            Ok(values)
        };
        io.cached(format!("{}#{}", self.id, attribute.name()), load).await
    }

    pub(crate) async fn models(&self, io: &Io) -> Result<Arc<SpacingModels>> {
        let load = async {
            let mut models = SpacingModels { spans: vec![(0, 0); self.indexes.len()], ..SpacingModels::default() };
            let collect = |batch: &RecordBatch| {
                let lists = conform(batch.column(1), &DataType::new_list(DataType::Float64, true), Pairing::ByName)?;
                let lists = lists.as_list::<i32>();
                let values = floats(lists.values())?;
                for (row, position) in self.positions(batch).enumerate().filter(|(row, _)| lists.is_valid(*row)) {
                    let model = &values.values()[lists.offsets()[row] as usize..lists.offsets()[row + 1] as usize];
                    let Some(position) = position.filter(|_| model.iter().all(|coefficient| coefficient.is_finite()))
                    else {
                        continue;
                    };
                    let start = models.coefficients.len() as u32;
                    models.coefficients.extend(model);
                    models.spans[position] = (start, models.coefficients.len() as u32);
                    models.steepest.resize(models.steepest.len().max(model.len()), 0.0);
                    models
                        .steepest
                        .iter_mut()
                        .zip(model)
                        .for_each(|(most, coefficient)| *most = most.max(coefficient.abs()));
                }
                Ok(())
            };
            self.each_batch(io, Kind::Metadata, Some("mz_delta_model"), collect).await?;
            Ok(models)
        };
        io.cached(format!("{}#models", self.id), load).await
    }
}
