-- The MS2 spectra whose precursor loses a neutral mass; an unknown charge counts as 1. The example is water.
-- --param loss=18.0106 --param tolerance=0.01
SELECT p.run, p.spectrum_index, p.time, p.precursor_mz, max(p.intensity) AS intensity
FROM points p
JOIN spectra s ON s.run = p.run AND s.spectrum_index = p.spectrum_index
WHERE p.ms_level = 2 AND p.intensity > 0
  AND abs(p.precursor_mz - p.mz - CAST($loss AS DOUBLE) / abs(coalesce(s.precursor_charge, 1))) <= $tolerance
GROUP BY p.run, p.spectrum_index, p.time, p.precursor_mz
ORDER BY p.run, p.spectrum_index;
