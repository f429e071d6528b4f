-- Each target's spread in the QC runs, the worst first. `areas` is from quantify; `samples` has run and type.
-- --param most_percent=20
-- The spread is the coefficient of variation: of the ratio where a target has a standard, and else of the net area.
WITH spreads AS (
    SELECT a.name, a.mz, a.channel, count(*) AS qc_runs,
           count(*) FILTER (WHERE a.flags LIKE '%not_found%' OR a.flags LIKE '%not_acquired%') AS missing,
           100 * stddev(a.net_area) / nullif(avg(a.net_area), 0) AS area_cv_percent,
           100 * stddev(TRY_CAST(a.ratio AS DOUBLE)) / nullif(avg(TRY_CAST(a.ratio AS DOUBLE)), 0) AS ratio_cv_percent,
           max(a.apex_time) - min(a.apex_time) AS time_range
    FROM areas a
    JOIN samples s ON s.run = a.run
    WHERE lower(s.type) = 'qc'
    GROUP BY a.name, a.mz, a.channel
)
SELECT *, coalesce(missing = 0 AND coalesce(ratio_cv_percent, area_cv_percent) <= $most_percent, false) AS passes
FROM spreads
ORDER BY coalesce(ratio_cv_percent, area_cv_percent) DESC NULLS FIRST, name, mz, channel;
