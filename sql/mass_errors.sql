-- For each run, the median errors in ppm of the precursors and y ions in `psms`, which is Sage's results.sage.tsv.
-- --param ppm=20 --param q=0.01
WITH identified AS (
    SELECT s.run, s.spectrum_index, s.precursor_mz, i.peptide, i.charge, peptide_mz(i.peptide, i.charge) AS mz
    FROM psms i
    JOIN spectra s ON s.run = regexp_replace(i.filename, '(?i)\.(mzml|mzmlb|mzxml|mgf|d|raw)(\.gz)?$', '')
                  AND s.id = CAST(i.scannr AS VARCHAR)
    WHERE i.label = 1 AND i.rank = 1 AND i.spectrum_q <= $q
),
of_precursors AS (
    -- The instrument may have picked a heavier isotope.
    SELECT run, count(*) AS psms,
           median(ppm_error(precursor_mz, mz + round((precursor_mz - mz) * charge / 1.00335) * 1.00335 / charge)) AS precursor_ppm
    FROM identified
    GROUP BY run
),
ions AS (
    SELECT run, spectrum_index, unnest(peptide_fragments(peptide, 'y', 1)) AS fragment FROM identified
),
matched AS (
    SELECT i.run, arg_max(ppm_error(p.mz, i.fragment['mz']), p.intensity) AS ppm
    FROM ions i
    JOIN peaks p ON p.run = i.run AND p.spectrum_index = i.spectrum_index AND within_ppm(p.mz, i.fragment['mz'], $ppm)
    GROUP BY i.run, i.spectrum_index, i.fragment['ion']
)
SELECT run, psms, precursor_ppm, count(ppm) AS fragments, median(ppm) AS fragment_ppm, stddev(ppm) AS fragment_ppm_sd
FROM of_precursors LEFT JOIN matched USING (run)
GROUP BY ALL
ORDER BY run;
