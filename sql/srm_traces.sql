-- The stored SRM chromatograms of the precursors in a range of m/z.
-- --param from=0 --param to=2000
SELECT c.run, c.id, c.precursor_mz, c.product_mz, p.time, p.intensity
FROM chromatograms c
JOIN chromatogram_points p ON p.run = c.run AND p.chromatogram_index = c.chromatogram_index
WHERE c.precursor_mz BETWEEN $from AND $to AND c.product_mz IS NOT NULL
ORDER BY c.run, c.chromatogram_index, p.time;
