-- Concentrations from a line through the standards, weighted by 1/x^power. `areas` is from quantify; `samples` has run, type, concentration.
-- --param power=2
-- The response is the ratio where a target has a standard, and else the net area. A peak that was not found is no point
-- of the curve, and has no concentration.
WITH responses AS (
    SELECT a.run, a.name, a.mz, a.channel, lower(s.type) AS type, a.flags,
           TRY_CAST(s.concentration AS DOUBLE) AS nominal,
           CASE WHEN a.flags LIKE '%not_found%' THEN NULL
                WHEN count(a.ratio) OVER (PARTITION BY a.name, a.mz, a.channel) > 0 THEN TRY_CAST(a.ratio AS DOUBLE)
                ELSE a.net_area END AS response
    FROM areas a
    LEFT JOIN samples s ON s.run = a.run
), points AS (
    SELECT name, mz, channel, nominal AS x, response AS y, power(nominal, -CAST($power AS DOUBLE)) AS w
    FROM responses
    WHERE type = 'standard' AND nominal > 0 AND response IS NOT NULL
), means AS (
    SELECT name, mz, channel, sum(w * x) / sum(w) AS x, sum(w * y) / sum(w) AS y
    FROM points
    GROUP BY name, mz, channel
), spreads AS (
    SELECT p.name, p.mz, p.channel, m.x, m.y, min(p.x) AS lowest, max(p.x) AS highest,
           sum(w * (p.x - m.x) * (p.x - m.x)) AS xx, sum(w * (p.x - m.x) * (p.y - m.y)) AS xy,
           sum(w * (p.y - m.y) * (p.y - m.y)) AS yy
    FROM points p
    JOIN means m ON m.name = p.name AND m.mz = p.mz AND m.channel = p.channel
    GROUP BY p.name, p.mz, p.channel, m.x, m.y
), curves AS (
    SELECT name, mz, channel, lowest, highest, xy / xx AS slope, y - x * xy / xx AS intercept,
           xy * xy / (xx * nullif(yy, 0)) AS r_squared
    FROM spreads
    WHERE lowest < highest
), calculated AS (
    SELECT r.*, c.slope, c.intercept, c.r_squared, c.lowest, c.highest,
           (r.response - c.intercept) / nullif(c.slope, 0) AS concentration
    FROM responses r
    LEFT JOIN curves c ON c.name = r.name AND c.mz = r.mz AND c.channel = r.channel
)
SELECT run, name, mz, channel, type, response, concentration, 100 * concentration / nullif(nominal, 0) AS accuracy_percent,
       concentration NOT BETWEEN lowest AND highest AND coalesce(type <> 'standard', true) AS is_extrapolated,
       slope, intercept, r_squared, flags
FROM calculated
ORDER BY name, mz, channel, run;
