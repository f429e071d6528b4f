-- One fragment over time, in the scans whose isolation window holds a precursor.
-- --param precursor=464.2504 --param fragment=651.3461 --param ppm=20
SELECT run, time, sum(intensity) AS intensity
FROM points
WHERE ms_level = 2 AND isolation_lower_mz <= $precursor AND isolation_upper_mz >= $precursor
  AND within_ppm(mz, $fragment, $ppm)
GROUP BY run, spectrum_index, time
ORDER BY run, time;
