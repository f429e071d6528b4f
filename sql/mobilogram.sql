-- The signal at one m/z over ion mobility, in bins. The run needs an ion mobility array.
-- --param mz=464.2504 --param ppm=15 --param bin=0.01
SELECT run, round(round(ion_mobility / $bin) * $bin, 9) AS ion_mobility, sum(intensity) AS intensity
FROM points
WHERE ms_level = 1 AND within_ppm(mz, $mz, $ppm) AND ion_mobility IS NOT NULL
GROUP BY 1, 2
ORDER BY 1, 2;
