-- The most intense MS2 spectrum of each peak in `areas`, which is from quantify. With -o best.mgf each has its target's NAME.
-- --param ppm=20
WITH ranked AS (
    SELECT s.run, s.spectrum_index, a.name, s.time, s.precursor_mz,
           row_number() OVER (
               PARTITION BY a.run, a.name, a.mz, a.channel
               ORDER BY s.total_ion_current DESC NULLS LAST, abs(s.time - a.apex_time), s.spectrum_index
           ) AS rank
    FROM areas a
    JOIN spectra s ON s.run = a.run AND within_ppm(s.precursor_mz, a.mz, $ppm)
    WHERE s.ms_level = 2
      AND s.time BETWEEN a.start_time AND a.end_time
      AND coalesce(a.flags, '') NOT LIKE '%not_found%'
)
SELECT run, spectrum_index, name, time, precursor_mz
FROM ranked
WHERE rank = 1
ORDER BY run, name, spectrum_index;
