-- One spectrum, by its index.
-- --param spectrum=60
SELECT run, mz, intensity
FROM points
WHERE spectrum_index = $spectrum
ORDER BY run, mz;
