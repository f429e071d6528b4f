-- The total ion chromatogram, summed from the points and not taken from stored summaries.
-- --param ms_level=1
SELECT run, time, sum(intensity) AS intensity
FROM points
WHERE ms_level = $ms_level
GROUP BY run, spectrum_index, time
ORDER BY run, time;
