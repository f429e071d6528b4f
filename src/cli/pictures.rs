//! The plots of the command line as text, for a notebook.

use datafusion::dataframe::DataFrame;
use datafusion::prelude::SessionContext;
use futures::TryStreamExt;

use super::failure::Outcome;
use crate::engine::spectra::{QuerySpectrum, SearchOptions, numbered_hits, searchable};
use crate::engine::xic::frame;
use crate::plot::{Mirrors, Sketch, finished};
use crate::question::trace::{Integration, Output, Target, XicOptions};

/// What a plot is drawn from. Some need more than their result shows.
#[derive(Clone)]
pub enum Subject {
    Rows(Box<DataFrame>),
    Traces(Vec<Target>, XicOptions),
    Peaks(Vec<Target>, XicOptions, Integration),
    Hits(Vec<QuerySpectrum>, SearchOptions),
}

impl Subject {
    /// The SVG that `--plot` would write.
    pub async fn draw(self, ctx: &SessionContext) -> Outcome<String> {
        let traced =
            |targets: &[Target], options, output: Output| frame(ctx, targets, &options, output, output.for_plot());
        let rows = match self {
            Self::Rows(rows) => *rows,
            Self::Traces(targets, options) => traced(&targets, options, Output::Scans { hides_channels: true })?,
            Self::Peaks(targets, options, integration) => traced(&targets, options, Output::Peaks(integration))?,
            Self::Hits(spectra, options) => {
                let queries = searchable(spectra, &options)?;
                let mut mirrors = Mirrors::new(queries.clone());
                numbered_hits(ctx, queries, &options)?.collect().await?.iter().for_each(|batch| mirrors.add(batch));
                return finished(mirrors.with_spectra(ctx).await?.svg(&options));
            }
        };
        let mut batches = rows.execute_stream().await?;
        let mut sketch = Sketch::new(&batches.schema())?;
        while let Some(batch) = batches.try_next().await? {
            sketch.add(&batch)?;
        }
        sketch.svg()
    }
}
