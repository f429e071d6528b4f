-- One spectrum with the b and y ions of a peptide as labels. --plot writes them above their peaks.
-- --param spectrum=95 --param peptide=YLYEIAR --param max_charge=1 --param ppm=20
WITH ions AS (
    SELECT fragment['ion'] || CASE WHEN fragment['charge'] > 1 THEN repeat('+', fragment['charge']) ELSE '' END AS label,
           fragment['mz'] AS mz
    FROM (SELECT unnest(peptide_fragments($peptide, 'by', $max_charge)) AS fragment)
)
SELECT p.run, p.mz, p.intensity, i.label
FROM points p LEFT JOIN ions i ON within_ppm(p.mz, i.mz, $ppm)
WHERE p.spectrum_index = $spectrum
ORDER BY p.run, p.mz;
