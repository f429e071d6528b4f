-- The signal at one m/z over time. Scans with no point in the window are left out.
-- --param mz=464.2504 --param ppm=10
SELECT run, time, sum(intensity) AS intensity
FROM points
WHERE ms_level = 1 AND within_ppm(mz, $mz, $ppm)
GROUP BY run, spectrum_index, time
ORDER BY run, time;
