//! The spectra of the runs themselves, as the queries of a molecular network.

use std::sync::Arc;

use datafusion::arrow::array::{Int64Array, StringArray};
use datafusion::execution::TaskContext;
use futures::{StreamExt, TryStreamExt, stream};

use super::options::{QuerySpectrum, SearchOptions};
use super::queries::Queries;
use crate::archive::{Attribute, Entity, SpectrumCatalog};
use crate::base::error::Result;
use crate::question::Kept;
use crate::question::by_run::{MOST_RUNS_OF_SPECTRA, Reader};
use crate::scan::{ScanMetrics, View};
use crate::store::Io;
use crate::study::{Run, spawned};

/// The centroids of the level that is searched, by run and index. Each is called `run:scan_number`, and keeps the
/// [columns of a network](super::hits::NETWORK_COLUMNS).
pub(super) async fn own_spectra(
    task: Arc<TaskContext>,
    io: Io,
    mut runs: Vec<Run>,
    options: &SearchOptions,
) -> Result<Queries> {
    runs.sort_by(|a, b| a.name.cmp(&b.name));
    let reader = Reader { task, metrics: ScanMetrics::new(Arc::clone(&io.traffic)), partitions: io.threads, io };
    let tasks: Vec<_> =
        runs.iter().map(|run| spawned(spectra_of(reader.clone(), run.clone(), options.ms_level))).collect();
    let of_runs: Vec<_> = stream::iter(tasks).buffered(reader.depth(&runs, MOST_RUNS_OF_SPECTRA)).try_collect().await?;
    let names = runs.iter().zip(&of_runs).flat_map(|(run, own)| std::iter::repeat_n(&run.name, own.len()));
    let names = StringArray::from(names.map(String::as_str).collect::<Vec<_>>());
    let (indexes, spectra): (Vec<i64>, Vec<QuerySpectrum>) = of_runs.into_iter().flatten().unzip();
    let kept = Kept(vec![Arc::new(names), Arc::new(Int64Array::from(indexes))]);
    Ok(Queries { places: (0..spectra.len() as i64).collect(), spectra, kept })
}

async fn spectra_of(reader: Reader, run: Run, level: usize) -> Result<Vec<(i64, QuerySpectrum)>> {
    let catalog = SpectrumCatalog::load(&reader.io, &run.archive, Entity::Spectrum).await?;
    let values = |attribute| catalog.attribute(&reader.io, attribute);
    let (levels, numbers, precursors, charges, polarities) = futures::try_join!(
        values(Attribute::MsLevel),
        values(Attribute::ScanNumber),
        values(Attribute::PrecursorMz),
        values(Attribute::PrecursorCharge),
        values(Attribute::Polarity),
    )?;
    let is_wanted = |&at: &usize| levels[at] == level as f64;
    let indexes = (0..levels.len()).filter(is_wanted).map(|at| catalog.indexes[at]).collect();
    let mut spectra = Vec::new();
    for points in reader.whole_spectra(&run, View::Peaks, false, indexes)?.try_concat().await? {
        let Some(at) = catalog.position(points.index).filter(is_wanted) else { continue };
        let known = |values: &[f64]| Some(values[at]).filter(|value| !value.is_nan());
        let peaks = points.mz.iter().copied().zip(points.intensities.iter().copied()).collect();
        let mut spectrum =
            QuerySpectrum::new(format!("{}:{}", run.name, numbers[at] as i64), known(&precursors), peaks);
        spectrum.charge = known(&charges).map(|charge| charge as i32);
        spectrum.polarity = known(&polarities).map(|sign| sign as i8);
        spectra.push((points.index, spectrum));
    }
    spectra.sort_by_key(|(index, _)| *index);
    Ok(spectra)
}
