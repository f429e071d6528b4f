//! The spectra that a search looks for.

use datafusion::arrow::array::AsArray;
use datafusion::arrow::datatypes::Int64Type;

use super::options::{QuerySpectrum, SearchOptions};
use crate::base::error::{Result, bad_usage};
use crate::base::statement::StatementContext;
use crate::method::centroid::HOW_TO_GET_CENTROIDS;
use crate::question::Kept;

/// Some spectra of a file or a table.
#[derive(Debug, Clone, Default)]
pub(crate) struct Queries {
    pub(crate) spectra: Vec<QuerySpectrum>,
    /// The place of each among all that were given, also those that are left out. They ascend.
    pub(crate) places: Vec<i64>,
    /// With a row for each.
    pub(crate) kept: Kept,
}

/// The spectra of a file or a table that cannot be searched for.
#[derive(Default)]
pub(super) struct LeftOut {
    pub(super) profiles: usize,
    pub(super) empty: usize,
}

impl LeftOut {
    pub(super) fn warn(&self, statement: &StatementContext, source: impl std::fmt::Display) {
        let profiles = format!("are profiles with no centroids; {HOW_TO_GET_CENTROIDS}");
        for (count, reason) in [(self.profiles, &*profiles), (self.empty, "have no peaks")] {
            if count > 0 {
                statement.warn(format!("{source}: {count} spectra are left out, since they {reason}"));
            }
        }
    }
}

impl Queries {
    pub(crate) fn of_spectra(spectra: Vec<QuerySpectrum>, options: &SearchOptions) -> Result<Self> {
        if !options.keep.is_empty() {
            bad_usage!("keep needs the query spectra as a file or a table");
        }
        Ok(Self { places: (0..spectra.len() as i64).collect(), spectra, kept: Kept::default() })
    }

    pub(crate) fn at_place(&self, place: i64) -> Option<&QuerySpectrum> {
        self.spectra.get(self.places.binary_search(&place).ok()?)
    }

    /// In a network, the run and the index of a query.
    pub(super) fn origin(&self, query: usize) -> Option<(&str, i64)> {
        let [runs, indexes] = &self.kept.0[..] else { return None };
        Some((runs.as_string_opt::<i32>()?.value(query), indexes.as_primitive_opt::<Int64Type>()?.value(query)))
    }

    fn warn_of_unstated(&self, options: &SearchOptions, statement: &StatementContext) {
        let lacking = |stated: fn(&QuerySpectrum) -> i32| self.spectra.iter().filter(|own| stated(own) == 0).count();
        let counts = [
            ("polarity", options.same_polarity, lacking(|own| own.polarity.unwrap_or(0).into())),
            ("charge", options.same_charge, lacking(|own| own.charge.unwrap_or(0))),
        ];
        for (what, _, count) in counts.into_iter().filter(|&(_, is_compared, count)| is_compared && count > 0) {
            statement.warn(format!("{count} query spectra state no {what}, so their hits may have any"));
        }
    }

    /// Those that can be looked for with `options`. A warning counts the others.
    pub(crate) fn searchable(self, options: &SearchOptions, statement: &StatementContext) -> Result<Self> {
        self.warn_of_unstated(options, statement);
        let is_searchable = |spectrum: &QuerySpectrum| {
            !options.needs_precursors() || spectrum.precursor_mz.is_some_and(|mz| mz > 0.0 && mz.is_finite())
        };
        let stay: Vec<usize> = (0..self.spectra.len()).filter(|&at| is_searchable(&self.spectra[at])).collect();
        match self.spectra.iter().find(|spectrum| !is_searchable(spectrum)) {
            Some(_) if stay.is_empty() => {
                bad_usage!(
                    "no query spectrum has a precursor m/z; only an open search by cosine or entropy does without, and {} \
                     searches spectra that have none, as in GC-EI",
                    statement.spelling().number("ms_level", 1)
                )
            }
            Some(first) => statement.warn(format!(
                "{} query spectra have no precursor m/z and are left out; the first is '{:.60}'",
                self.spectra.len() - stay.len(),
                first.name
            )),
            None if stay.is_empty() => bad_usage!("there is no spectrum to search for"),
            None => return Ok(self),
        }
        Ok(Self {
            places: stay.iter().map(|&at| self.places[at]).collect(),
            kept: self.kept.rows(stay.into_iter())?,
            spectra: self.spectra.into_iter().filter(is_searchable).collect(),
        })
    }
}
