-- What each codec would make of your own spectra: bytes for each value after zstd, and the largest error.
-- --param first=0 --param last=20
WITH arrays AS (
    SELECT array_agg(mz ORDER BY mz, intensity) AS mz, array_agg(intensity ORDER BY mz, intensity) AS intensity
    FROM points
    WHERE spectrum_index BETWEEN $first AND $last AND intensity >= 0
    GROUP BY run, spectrum_index
),
encoded AS (
    SELECT 'mz' AS "array", 'byte shuffle' AS codec, mz AS original, byte_shuffle_encode(mz, 'float64') AS bytes FROM arrays
    UNION ALL SELECT 'mz', 'dictionary', mz, dictionary_encode(mz, 'float64', true) FROM arrays
    UNION ALL SELECT 'mz', 'numpress linear', mz, numpress_linear_encode(mz) FROM arrays
    UNION ALL SELECT 'mz', 'numpress safe', mz, numpress_safe_encode(mz) FROM arrays
    UNION ALL SELECT 'intensity', 'byte shuffle', intensity, byte_shuffle_encode(intensity, 'float64') FROM arrays
    UNION ALL SELECT 'intensity', 'numpress slof', intensity, numpress_slof_encode(intensity) FROM arrays
    UNION ALL SELECT 'intensity', 'numpress pic', intensity, numpress_pic_encode(intensity) FROM arrays
),
decoded AS (
    SELECT "array", codec, original,
           length(encode(zstd_compress(bytes), 'hex')) / 2.0 / cardinality(original) AS bytes_per_value,
           CASE codec
               WHEN 'byte shuffle' THEN byte_shuffle_decode(bytes, 'float64')
               WHEN 'dictionary' THEN dictionary_decode(bytes, 'float64', true)
               WHEN 'numpress linear' THEN numpress_linear_decode(bytes)
               WHEN 'numpress safe' THEN numpress_safe_decode(bytes)
               WHEN 'numpress slof' THEN numpress_slof_decode(bytes)
               ELSE numpress_pic_decode(bytes)
           END AS restored
    FROM encoded
)
SELECT "array", codec, round(avg(bytes_per_value), 2) AS bytes_per_value, max(abs(before - after)) AS largest_error
FROM (SELECT "array", codec, bytes_per_value, unnest(original) AS before, unnest(restored) AS after FROM decoded)
GROUP BY 1, 2
ORDER BY 1, 2;
