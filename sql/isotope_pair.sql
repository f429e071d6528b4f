-- An ion and its heavier partner in the same scans, with their ratio. The example is one carbon-13 at charge 2.
-- --param mz=464.2504 --param shift=0.50168 --param ppm=10
SELECT run, time, light, heavy, heavy / light AS ratio
FROM (
    SELECT run, time,
           sum(CASE WHEN within_ppm(mz, $mz, $ppm) THEN intensity END) AS light,
           sum(CASE WHEN within_ppm(mz, CAST($mz AS DOUBLE) + $shift, $ppm) THEN intensity END) AS heavy
    FROM points
    WHERE ms_level = 1 AND (within_ppm(mz, $mz, $ppm) OR within_ppm(mz, CAST($mz AS DOUBLE) + $shift, $ppm))
    GROUP BY run, spectrum_index, time
)
WHERE light > 0 AND heavy > 0
ORDER BY run, time;
