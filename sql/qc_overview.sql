-- A row for each run in the order of injection, to spot drift and failed injections. Runs with no start time come last.
--
WITH counts AS (
    SELECT run, count(*) FILTER (WHERE ms_level = 1) AS ms1, count(*) FILTER (WHERE ms_level > 1) AS msn,
           max(time) AS last_time
    FROM spectra
    GROUP BY run
), signal AS (
    SELECT run, max(intensity) AS highest, sum(intensity) AS total
    FROM points
    WHERE ms_level = 1
    GROUP BY run
)
SELECT row_number() OVER (ORDER BY TRY_CAST(r.start_time AS TIMESTAMP) NULLS LAST, r.run) AS injection,
       r.run, r.start_time, coalesce(c.ms1, 0) AS ms1, coalesce(c.msn, 0) AS msn, c.last_time,
       s.highest AS highest_intensity, s.total AS total_intensity,
       s.total / nullif(median(s.total) OVER (), 0) AS share_of_median
FROM runs r
LEFT JOIN counts c ON c.run = r.run
LEFT JOIN signal s ON s.run = r.run
ORDER BY injection;
