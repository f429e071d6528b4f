//! What a scan needs to know about each spectrum: a few numbers, each loaded and cached on its own.

use std::sync::Arc;

use datafusion::arrow::array::{Array, AsArray, RecordBatch};
use datafusion::arrow::datatypes::{DataType, Int64Type};

use super::activation::{ACTIVATION_COLUMNS, collision_energies};
use super::attribute::{Attribute, numbers};
use super::conform::{Pairing, conform, floats};
use super::isolation::{Isolation, isolation_windows};
use super::kinds::{Entity, Kind};
use super::open::Archive;
use super::parameters::TermLists;
use super::precursors::FirstPrecursors;
use crate::base::error::{At, Result, bad_content};
use crate::store::{Io, Weigh};

const BATCH: usize = 32_768;

/// The spacing polynomial of each spectrum.
#[derive(Debug, Default)]
pub(crate) struct SpacingModels {
    /// The spectra that the metadata describes, and for each where its coefficients are.
    indexes: Arc<Vec<i64>>,
    spans: Vec<(u32, u32)>,
    coefficients: Vec<f64>,
    /// For each power, the largest size of its coefficient: a bound on every model's step.
    pub(crate) steepest: Vec<f64>,
}

impl SpacingModels {
    pub(crate) fn lack_metadata(&self) -> bool {
        self.indexes.is_empty()
    }

    pub(crate) fn of(&self, spectrum: i64) -> &[f64] {
        position_among(&self.indexes, spectrum)
            .and_then(|position| self.spans.get(position))
            .map_or(&[], |&(start, end)| &self.coefficients[start as usize..end as usize])
    }
}

impl Weigh for SpacingModels {
    fn weight(&self) -> usize {
        self.spans.weight() + self.coefficients.weight()
    }
}

/// Two attributes that one pass over the precursors gives.
struct PrecursorIons {
    mz: Arc<Vec<f64>>,
    charges: Arc<Vec<f64>>,
}

impl Weigh for PrecursorIons {
    fn weight(&self) -> usize {
        self.mz.weight() + self.charges.weight()
    }
}

/// The spectra or chromatograms that an archive describes, in the order of their indexes.
/// Values are kept by position in that order.
#[derive(Debug, Clone)]
pub(crate) struct SpectrumCatalog {
    pub(super) archive: Arc<Archive>,
    entity: Entity,
    /// What its entries in the cache begin with.
    pub(super) id: String,
    pub(crate) indexes: Arc<Vec<i64>>,
}

impl SpectrumCatalog {
    pub(crate) async fn load(io: &Io, archive: &Arc<Archive>, entity: Entity) -> Result<Self> {
        let id = format!("{}#{}", archive.version(), entity.name());
        let mut catalog = Self { archive: Arc::clone(archive), entity, id, indexes: Arc::default() };
        let load = async {
            let mut indexes = Vec::new();
            let collect = |batch: &RecordBatch, _| {
                indexes.extend(batch.column(0).as_primitive::<Int64Type>().values());
                Ok(())
            };
            catalog.each_batch(io, Kind::Metadata, &[], collect).await?;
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
        position_among(&self.indexes, index)
    }

    /// Visits batches of the key and those of `columns` that a facet has, and tells whether it is packed.
    /// A facet that has none of them is not read.
    pub(super) async fn each_batch(
        &self,
        io: &Io,
        kind: Kind,
        columns: &[&str],
        mut visit: impl FnMut(&RecordBatch, bool) -> Result,
    ) -> Result {
        let Some(facet) = self.archive.facet(io, self.entity, kind).await? else { return Ok(()) };
        if !columns.is_empty() && !columns.iter().any(|name| facet.has(name)) {
            return Ok(());
        }
        let mut reader = facet.read(io, columns, BATCH).await?;
        while let Some(batch) = reader.next_batch()? {
            visit(&batch, facet.is_packed()).at(&facet.member.place)?;
        }
        Ok(())
    }

    pub(super) fn positions(&self, batch: &RecordBatch) -> impl Iterator<Item = Option<usize>> {
        batch.column(0).as_primitive::<Int64Type>().values().iter().map(|&index| self.position(index))
    }

    /// The value of `attribute` in each position, with NaN for NULL.
    pub(crate) async fn attribute(&self, io: &Io, attribute: Attribute) -> Result<Arc<Vec<f64>>> {
        let key = || format!("{}#{}", self.id, attribute.name());
        match attribute {
            Attribute::PrecursorMz => Ok(Arc::clone(&self.precursor_ions(io).await?.mz)),
            Attribute::PrecursorCharge => Ok(Arc::clone(&self.precursor_ions(io).await?.charges)),
            _ => io.cached(key(), Box::pin(self.load_attribute(io, attribute))).await,
        }
    }

    async fn load_attribute(&self, io: &Io, attribute: Attribute) -> Result<Vec<f64>> {
        let mut values = vec![f64::NAN; self.indexes.len()];
        for &(kind, name) in attribute.stored_in() {
            let interpret = |batch: &RecordBatch, _| attribute.interpret(name, batch.column(1));
            self.fill(io, kind, &[name], &mut values, interpret).await?;
        }
        match attribute {
            Attribute::ScanNumber => fill_gaps(&mut values, self.indexes.iter().map(|&index| index as f64 + 1.0)),
            Attribute::IsolationLower => {
                self.fill_from_windows(io, Kind::Precursors, &mut values, |window| window.lower).await?
            }
            Attribute::IsolationUpper => {
                self.fill_from_windows(io, Kind::Precursors, &mut values, |window| window.upper).await?
            }
            Attribute::ProductMz => {
                self.fill_from_windows(io, Kind::Products, &mut values, |window| window.target).await?
            }
            Attribute::CollisionEnergy => {
                let energies = |batch: &RecordBatch, _| numbers(&(Arc::new(collision_energies(batch)?) as _));
                self.fill(io, Kind::Precursors, &ACTIVATION_COLUMNS, &mut values, energies).await?;
            }
            Attribute::Time | Attribute::MsLevel | Attribute::Polarity | Attribute::IsCentroid => {}
            // `precursor_ions` has these.
            Attribute::PrecursorMz | Attribute::PrecursorCharge => {}
        }
        Ok(values)
    }

    /// The ion mobility of each spectrum's first selected ion, or else of its first scan. NaN for none.
    pub(crate) async fn mobilities(&self, io: &Io) -> Result<Vec<f64>> {
        /// How converters of timsTOF data state it.
        const PRODUCT_ION_MOBILITY: &str = "product ion mobility";
        let among_terms = |batch: &RecordBatch, _| {
            let terms = TermLists::new(batch.column(1))?;
            let of_row = |row| terms.number(terms.of_row(row).find(|&term| terms.name(term) == PRODUCT_ION_MOBILITY)?);
            Ok((0..batch.num_rows()).map(|row| of_row(row).unwrap_or(f64::NAN)).collect())
        };
        let mut values = vec![f64::NAN; self.indexes.len()];
        self.fill(io, Kind::SelectedIons, &["parameters"], &mut values, among_terms).await?;
        for kind in [Kind::SelectedIons, Kind::Scans] {
            self.fill(io, kind, &["ion_mobility_value"], &mut values, |batch, _| numbers(batch.column(1))).await?;
        }
        Ok(values)
    }

    /// Fills the gaps of `values` from a facet. Of a spectrum's rows the first counts.
    async fn fill(
        &self,
        io: &Io,
        kind: Kind,
        columns: &[&str],
        values: &mut [f64],
        read: impl Fn(&RecordBatch, bool) -> Result<Vec<f64>>,
    ) -> Result {
        let mut is_open: Vec<bool> = values.iter().map(|value| value.is_nan()).collect();
        if !is_open.contains(&true) {
            return Ok(());
        }
        let collect = |batch: &RecordBatch, is_packed: bool| {
            for (position, value) in self.positions(batch).zip(read(batch, is_packed)?) {
                if let Some(position) = position
                    && std::mem::take(&mut is_open[position])
                {
                    values[position] = value;
                }
            }
            Ok(())
        };
        self.each_batch(io, kind, columns, collect).await
    }

    async fn fill_from_windows(&self, io: &Io, kind: Kind, values: &mut [f64], part: fn(&Isolation) -> f64) -> Result {
        let read = |batch: &RecordBatch, is_packed| Ok(isolation_windows(batch, is_packed)?.iter().map(part).collect());
        self.fill(io, kind, &["isolation_window"], values, read).await
    }

    async fn precursor_ions(&self, io: &Io) -> Result<Arc<PrecursorIons>> {
        let load = async {
            let first = self.first_precursors(io).await?;
            Ok(PrecursorIons { mz: Arc::new(first.mz().collect()), charges: Arc::new(first.charges().collect()) })
        };
        io.cached(format!("{}#precursor ions", self.id), load).await
    }

    async fn first_precursors(&self, io: &Io) -> Result<FirstPrecursors> {
        let mut first = FirstPrecursors::new(self.indexes.len());
        let add = |batch: &RecordBatch, is_packed| first.add_precursors(self.positions(batch), batch, is_packed);
        self.each_batch(io, Kind::Precursors, &FirstPrecursors::PRECURSOR_COLUMNS, add).await?;
        let add = |batch: &RecordBatch, _| first.add_ions(self.positions(batch), batch);
        self.each_batch(io, Kind::SelectedIons, &FirstPrecursors::ION_COLUMNS, add).await?;
        Ok(first)
    }

    pub(crate) async fn models(&self, io: &Io) -> Result<Arc<SpacingModels>> {
        let load = async {
            let spans = vec![(0, 0); self.indexes.len()];
            let mut models = SpacingModels { indexes: Arc::clone(&self.indexes), spans, ..SpacingModels::default() };
            let collect = |batch: &RecordBatch, _| {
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
            self.each_batch(io, Kind::Metadata, &["mz_delta_model"], collect).await?;
            Ok(models)
        };
        io.cached(format!("{}#models", self.id), load).await
    }
}

#[inline]
fn position_among(indexes: &[i64], index: i64) -> Option<usize> {
    // Indexes nearly always count from 0 without gaps.
    let guess = usize::try_from(index).ok().filter(|&position| indexes.get(position) == Some(&index));
    guess.or_else(|| indexes.binary_search(&index).ok())
}

fn fill_gaps(values: &mut [f64], others: impl Iterator<Item = f64>) {
    for (value, other) in values.iter_mut().zip(others).filter(|(value, _)| value.is_nan()) {
        *value = other;
    }
}
