//! The subcommands `massql` and `search`.

use super::failure::Outcome;
use super::scripts::{PlannedQuery, show};
use super::session::Session;
use super::spectrum_args::{MassQl, Search};
use crate::base::error::At;
use crate::engine::spectra::{self, SearchOptions, Tolerance, numbered_hits, read_spectra, searchable};
use crate::plot::{Mirrors, PlotFile, finished};
use crate::write::result::Output;

pub async fn massql(session: Session, args: MassQl) -> Outcome {
    let frame = match &args.file {
        Some(file) => {
            let query = session.read_text(file)?;
            spectra::massql(&session.ctx, &query).at(file.display())?
        }
        None => spectra::massql(&session.ctx, &args.query.unwrap_or_default())?,
    };
    show(&session, frame, true).await
}

pub async fn search(session: Session, args: Search) -> Outcome {
    let options = SearchOptions {
        score: args.score,
        tolerance: args.ppm.map_or(Tolerance::Da(args.da), Tolerance::Ppm),
        precursor_ppm: (!args.open).then_some(args.precursor_ppm),
        intensity_power: args.intensity_power,
        min_score: args.min_score,
        min_peaks: args.min_peaks,
        top: args.top,
    };
    let queries = searchable(read_spectra(&session.ctx, &args.spectra).await?, &options).at(&args.spectra)?;
    let mirrors = session.common.plot.is_some().then(|| Mirrors::new(queries.clone()));
    let hits = PlannedQuery::new(numbered_hits(&session.ctx, queries, &options)?).await?;
    let mut plot = PlotFile::if_asked(&session, &hits.logical).await?.zip(mirrors);
    let shown: Vec<usize> = (0..hits.schema().fields().len() - 1).collect();
    let mut output = Output::begin(&session, &hits.logical, hits.schema().project(&shown)?.into(), true).await?;
    output.outlives_reader = plot.is_some();
    let reading = hits.each_batch(&session, |batch| {
        if let Some((_, mirrors)) = &mut plot {
            mirrors.add(batch);
        }
        output.write(&batch.project(&shown)?)
    });
    reading.await?;
    output.finish(&session).await?;
    match plot {
        Some((file, mirrors)) => {
            let svg = finished(mirrors.with_spectra(&session.ctx).await?.svg(&options))?;
            file.write(&svg).await
        }
        None => Ok(()),
    }
}
