-- One spectrum, by the scan number that the instrument gave it.
-- --param scan=61
SELECT s.run, s.id, s.is_centroid, p.mz, p.intensity
FROM spectra s
JOIN points p ON p.run = s.run AND p.spectrum_index = s.spectrum_index
WHERE s.scan_number = $scan
ORDER BY s.run, s.spectrum_index, p.mz;
