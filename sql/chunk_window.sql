-- The stored chunks that overlap a window, decoded by hand. Only those rows are read and decoded.
-- --param first=60 --param last=66 --param low=464.2 --param high=464.3
SELECT run, spectrum_index, mz_chunk_start, mz_chunk_end, chunk_encoding,
       fill_nulls(chunk_decode(chunk_encoding, mz_chunk_start, mz_chunk_values, mz_numpress_linear_bytes),
                  mz_delta_model) AS mz
FROM chunks
WHERE spectrum_index BETWEEN $first AND $last AND mz_chunk_start <= $high AND mz_chunk_end >= $low
ORDER BY run, spectrum_index, mz_chunk_start;
