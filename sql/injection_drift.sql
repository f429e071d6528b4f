-- Net areas corrected by a line through the QC runs in the order of injection. `areas` is from quantify; `samples` has run, type, injection.
--
-- A corrected area is what it would have been in the middle of the QC runs. It takes three of those that have the peak.
WITH ordered AS (
    SELECT a.run, a.name, a.mz, a.channel, a.apex_time, a.net_area, a.flags, lower(s.type) AS type, s.injection
    FROM areas a
    JOIN samples s ON s.run = a.run
), trends AS (
    SELECT name, mz, channel, avg(net_area) AS level, regr_slope(net_area, injection) AS slope,
           regr_intercept(net_area, injection) AS intercept, regr_slope(apex_time, injection) AS time_slope
    FROM ordered
    WHERE type = 'qc' AND net_area > 0 AND injection IS NOT NULL AND coalesce(flags, '') NOT LIKE '%not_found%'
    GROUP BY name, mz, channel
    HAVING count(*) >= 3
)
SELECT o.run, o.name, o.mz, o.channel, o.type, o.injection, o.net_area,
       CASE WHEN t.intercept + t.slope * o.injection > 0
            THEN o.net_area * t.level / (t.intercept + t.slope * o.injection) END AS corrected_area,
       100 * t.slope / t.level AS percent_per_injection, t.time_slope AS minutes_per_injection, o.flags
FROM ordered o
LEFT JOIN trends t ON t.name = o.name AND t.mz = o.mz AND t.channel = o.channel
ORDER BY o.name, o.mz, o.channel, o.injection;
