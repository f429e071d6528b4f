-- The b and y ions of each precursor in `report`, which is DIA-NN's, at the scan of its window nearest to its apex.
-- --param ppm=20 --param q=0.01 --param minutes=0.1
WITH precursors_found AS (
    SELECT run, "Modified.Sequence" AS peptide, "Precursor.Charge" AS charge, "RT" AS apex,
           peptide_mz("Modified.Sequence", "Precursor.Charge") AS mz
    FROM report
    WHERE "Q.Value" <= $q
),
identified AS (
    SELECT i.run, arg_min(s.spectrum_index, abs(s.time - i.apex)) AS spectrum_index, i.peptide, i.charge
    FROM precursors_found i
    JOIN spectra s ON s.run = i.run AND abs(s.time - i.apex) <= $minutes
                  AND i.mz BETWEEN s.isolation_lower_mz AND s.isolation_upper_mz
    WHERE s.ms_level = 2
    GROUP BY i.run, i.peptide, i.charge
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
