-- The signal at one m/z in each pixel of an imaging run, whose scans have the columns position_x and position_y.
-- --param mz=464.2504 --param ppm=10
WITH signal AS (
    SELECT run, spectrum_index, sum(intensity) AS intensity
    FROM points
    WHERE within_ppm(mz, $mz, $ppm)
    GROUP BY run, spectrum_index
)
SELECT s.run, s.position_x AS x, s.position_y AS y, coalesce(sum(signal.intensity), 0) AS intensity
FROM scans s
LEFT JOIN signal ON signal.run = s.run AND signal.spectrum_index = s.spectrum_index
GROUP BY 1, 2, 3
ORDER BY s.run, y, x;
