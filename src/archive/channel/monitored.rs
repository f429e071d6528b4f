//! The chromatograms that an instrument acquired as such: selected reaction and selected ion monitoring (SRM and SIM).

use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;

use super::settings::texts_in;
use crate::archive::attribute::Attribute;
use crate::archive::kinds::{Entity, Kind};
use crate::archive::open::Archive;
use crate::archive::spectra::SpectrumCatalog;
use crate::base::error::Result;
use crate::store::Io;

const SIM: &str = "MS:1001472";
/// The total ion and the base peak chromatogram.
const SUMMARIES: [&str; 2] = ["MS:1000235", "MS:1000628"];

/// A stored chromatogram that has a precursor.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Monitored {
    pub(crate) index: i64,
    pub(crate) polarity: Option<i64>,
    pub(crate) q1: f64,
    /// `None` for selected ion monitoring.
    pub(crate) q3: Option<f64>,
}

impl Monitored {
    /// By ascending index. Beside spectra, one with no product must be called SIM, or else it was extracted from them.
    pub(crate) async fn load(io: &Io, archive: &Arc<Archive>, has_spectra: bool) -> Result<Vec<Self>> {
        if archive.member_size(Entity::Chromatogram, Kind::Metadata) == 0 {
            return Ok(Vec::new());
        }
        let catalog = SpectrumCatalog::load(io, archive, Entity::Chromatogram).await?;
        let mut is_sim = vec![false; catalog.indexes.len()];
        let mut summaries = 0;
        let note_types = |rows: &RecordBatch, _| {
            for (position, kind) in catalog.positions(rows).zip(&texts_in(rows, "chromatogram_type")?) {
                summaries += usize::from(kind.is_some_and(|kind| SUMMARIES.contains(&kind)));
                position.into_iter().for_each(|position| is_sim[position] = kind == Some(SIM));
            }
            Ok(())
        };
        catalog.each_batch(io, Kind::Metadata, &["chromatogram_type"], note_types).await?;
        if has_spectra && summaries == is_sim.len() {
            return Ok(Vec::new());
        }
        let polarities = catalog.attribute(io, Attribute::Polarity).await?;
        let precursors = catalog.attribute(io, Attribute::PrecursorMz).await?;
        let products = catalog.attribute(io, Attribute::ProductMz).await?;
        let known = |value: f64| (!value.is_nan()).then_some(value);
        let monitored = |(at, &index): (usize, &i64)| {
            let polarity = known(polarities[at]).map(|sign| sign as i64);
            let own = Self { index, polarity, q1: known(precursors[at])?, q3: known(products[at]) };
            (!has_spectra || own.q3.is_some() || is_sim[at]).then_some(own)
        };
        Ok(catalog.indexes.iter().enumerate().filter_map(monitored).collect())
    }
}
