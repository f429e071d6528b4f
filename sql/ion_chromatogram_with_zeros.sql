-- The signal at one m/z over time, with 0 for each survey scan that has none, as integrating a peak needs.
-- --param mz=464.2504 --param ppm=10
WITH signal AS (
    SELECT run, spectrum_index, sum(intensity) AS intensity
    FROM points
    WHERE ms_level = 1 AND within_ppm(mz, $mz, $ppm)
    GROUP BY run, spectrum_index
)
SELECT s.run, s.time, coalesce(signal.intensity, 0) AS intensity
FROM spectra s
LEFT JOIN signal ON signal.run = s.run AND signal.spectrum_index = s.spectrum_index
WHERE s.ms_level = 1
ORDER BY s.run, s.time;
