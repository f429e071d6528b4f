//! `mzpeak-sql info`: a summary of each run, as SQL over the tables.

use super::{Outcome, Session};

const SUMMARY: &str = "
    SELECT r.run,
           coalesce(s.spectra, 0) AS spectra, coalesce(s.ms1, 0) AS ms1, coalesce(s.msn, 0) AS msn,
           s.first_time, s.last_time, coalesce(c.chromatograms, 0) AS chromatograms,
           r.instrument, r.layout, r.generation, r.format_version, r.size_bytes, r.location
    FROM runs r
    LEFT JOIN (SELECT run, count(*) AS spectra,
                      count(*) FILTER (WHERE ms_level = 1) AS ms1, count(*) FILTER (WHERE ms_level > 1) AS msn,
                      round(min(time), 4) AS first_time, round(max(time), 4) AS last_time
               FROM spectra GROUP BY run) s ON s.run = r.run
    LEFT JOIN (SELECT run, count(*) AS chromatograms FROM chromatograms GROUP BY run) c ON c.run = r.run
    ORDER BY r.run";

pub async fn run(session: &Session) -> Outcome {
    session.run_scripts(&[SUMMARY.to_owned()]).await
}
