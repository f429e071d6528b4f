-- The MS2 spectra that show a diagnostic fragment. The example is the immonium ion of tyrosine.
-- --param mz=136.0757 --param ppm=20 --param least_intensity=100
SELECT run, spectrum_index, time, precursor_mz, max(intensity) AS intensity
FROM points
WHERE ms_level = 2 AND within_ppm(mz, $mz, $ppm) AND intensity >= $least_intensity
GROUP BY run, spectrum_index, time, precursor_mz
ORDER BY run, spectrum_index;
