-- The MS2 spectra of one precursor, with their fragments.
-- --param mz=464.2504 --param ppm=10
SELECT run, spectrum_index, time, precursor_mz, mz, intensity
FROM points
WHERE ms_level = 2 AND within_ppm(precursor_mz, $mz, $ppm)
ORDER BY run, spectrum_index, mz;
