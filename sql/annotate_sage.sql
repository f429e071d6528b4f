-- The b and y ions of each identification in `psms`, which is Sage's results.sage.tsv. Spectra must have centroids.
-- --param ppm=20 --param q=0.01
WITH identified AS (
    SELECT s.run, s.spectrum_index, i.peptide, i.charge
    FROM psms i
    JOIN spectra s ON s.run = regexp_replace(i.filename, '(?i)\.(mzml|mzmlb|mzxml|mgf|d|raw)(\.gz)?$', '')
                  AND s.id = CAST(i.scannr AS VARCHAR)
    WHERE i.label = 1 AND i.rank = 1 AND i.spectrum_q <= $q
),
ions AS (
    SELECT *, unnest(peptide_fragments(peptide, 'by', least(greatest(charge - 1, 1), 2))) AS fragment FROM identified
)
SELECT i.run, i.spectrum_index, i.peptide, i.charge, i.fragment['ion'] AS ion, i.fragment['charge'] AS ion_charge,
       arg_max(p.mz, p.intensity) AS mz, max(p.intensity) AS intensity,
       arg_max(ppm_error(p.mz, i.fragment['mz']), p.intensity) AS ppm
FROM ions i
JOIN peaks p ON p.run = i.run AND p.spectrum_index = i.spectrum_index AND within_ppm(p.mz, i.fragment['mz'], $ppm)
GROUP BY ALL
ORDER BY run, spectrum_index, peptide, mz;
