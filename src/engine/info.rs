//! A summary of each run.

use super::answer::Answer;
use super::statement::Statement;
use crate::base::error::Result;
use crate::question::SessionSources;
use crate::table::Table;

const SUMMARY: &str = "
    SELECT r.run,
           coalesce(s.spectra, 0) AS spectra, coalesce(s.ms1, 0) AS ms1, coalesce(s.msn, 0) AS msn,
           s.first_time, s.last_time, coalesce(c.chromatograms, 0) AS chromatograms,
           r.instrument, r.layout, r.generation, r.format_version, r.size_bytes, r.location
    FROM source_runs() r
    LEFT JOIN (SELECT run, count(*) AS spectra,
                      count(*) FILTER (WHERE ms_level = 1) AS ms1, count(*) FILTER (WHERE ms_level > 1) AS msn,
                      round(min(time), 4) AS first_time, round(max(time), 4) AS last_time
               FROM source_spectra() GROUP BY run) s ON s.run = r.run
    LEFT JOIN (SELECT run, count(*) AS chromatograms FROM source_chromatograms() GROUP BY run) c ON c.run = r.run
    ORDER BY r.run";

impl Statement {
    /// A row for each run: its spectra and chromatograms, its times, its instrument, and how it is stored.
    pub async fn info(&self) -> Result<Answer> {
        self.doing("opening sources", async {
            let mut state = self.session().state();
            let sources = SessionSources::required(&state, Table::POINTS, "info").await?;
            for table in ["runs".parse()?, Table::SPECTRA, Table::CHROMATOGRAMS] {
                sources.offer(table, &mut state).await?;
            }
            Ok(Answer::new(self, state.create_logical_plan(SUMMARY).await?))
        })
        .await
    }
}
