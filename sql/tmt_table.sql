-- The TMT or TMTpro reporters of each identification in `psms`, which is Sage's, not corrected for isotopes. For SPS-MS3, ms_level=3.
-- --param ppm=20 --param q=0.01 --param channels=10 --param ms_level=2
WITH identified AS (
    SELECT s.run, s.spectrum_index, i.peptide, i.proteins
    FROM psms i
    JOIN spectra s ON s.run = regexp_replace(i.filename, '(?i)\.(mzml|mzmlb|mzxml|mgf|d|raw)(\.gz)?$', '')
                  AND s.id = CAST(i.scannr AS VARCHAR)
    WHERE i.label = 1 AND i.rank = 1 AND i.spectrum_q <= $q
),
reporters (reporter, mz) AS (
    SELECT * FROM (VALUES
        ('126', 126.127726), ('127N', 127.124761), ('127C', 127.131081), ('128N', 128.128116), ('128C', 128.134436),
        ('129N', 129.131471), ('129C', 129.137790), ('130N', 130.134825), ('130C', 130.141145), ('131N', 131.138180),
        ('131C', 131.144500), ('132N', 132.141535), ('132C', 132.147855), ('133N', 133.144890), ('133C', 133.151210),
        ('134N', 134.148245), ('134C', 134.154565), ('135N', 135.151600))
    QUALIFY row_number() OVER (ORDER BY column2) <= $channels
),
measured AS (
    SELECT *, spectrum_index AS reporter_scan FROM identified WHERE $ms_level = 2
    UNION
    SELECT i.*, c.spectrum_index FROM identified i
    JOIN precursors c ON c.run = i.run AND c.precursor_index = i.spectrum_index
    WHERE $ms_level = 3
),
heights AS (
    SELECT m.run, m.spectrum_index, m.peptide, m.proteins, r.reporter, p.intensity
    FROM measured m CROSS JOIN reporters r
    LEFT JOIN peaks p ON p.run = m.run AND p.spectrum_index = m.reporter_scan AND within_ppm(p.mz, r.mz, $ppm)
)
PIVOT heights ON reporter IN (SELECT reporter FROM reporters ORDER BY mz) USING max(intensity)
ORDER BY run, spectrum_index;
