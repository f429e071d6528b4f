-- The strongest point of each scan over time, with its m/z.
-- --param ms_level=1
SELECT run, time, max(intensity) AS intensity, first_value(mz ORDER BY intensity DESC NULLS LAST, mz) AS base_peak_mz
FROM points
WHERE ms_level = $ms_level
GROUP BY run, spectrum_index, time
ORDER BY run, time;
