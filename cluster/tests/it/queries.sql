-- One query on each line. Rows are compared in order where the query ends in ORDER BY.

-- Scans
SELECT * FROM points
SELECT * FROM peaks WHERE mz BETWEEN 400 AND 500 AND intensity > 50000
SELECT * FROM chunks WHERE mz_chunk_start <= 464.3 AND mz_chunk_end >= 464.2
SELECT * FROM spectra
SELECT * FROM precursors WHERE batch = 1
SELECT * FROM runs
SELECT run, count(*) FROM scans GROUP BY run
SELECT * FROM chromatogram_points WHERE run = 'nowhere' -- no rows
SELECT count(*) FROM points
SELECT count(*) FROM points WHERE run = 'nowhere'
SELECT count(*) FROM points WHERE intensity > mz
SELECT run, time, sum(intensity) FROM points WHERE ms_level = 1 AND within_ppm(mz, 464.2504, 10) GROUP BY run, time ORDER BY run, time
SELECT run, mz FROM points WHERE (mz < 110 OR mz > 890) AND spectrum_index IN (3, 4, 9) AND abs(time - 0.5) < 0.6
SELECT run, count(*) FROM points WHERE run LIKE 'r%' AND (precursor_mz = 425 OR batch = 0) GROUP BY run
SELECT count(*) FROM read_mzpeak('s3://lab/study/batch=1/*.mzpeak', 'peaks')

-- Functions
SELECT run, spectrum_index, chunk_decode(chunk_encoding, mz_chunk_start, mz_chunk_values) FROM chunks WHERE spectrum_index = 1
SELECT run, spectrum_index, numpress_linear_decode(numpress_linear_encode(array_agg(mz ORDER BY mz))) FROM points WHERE spectrum_index < 2 GROUP BY run, spectrum_index
SELECT run, byte_shuffle_decode(byte_shuffle_encode([spectrum_index], 'int64'), 'int64'), byte_shuffle_decode(byte_shuffle_encode([spectrum_index], 'int32'), concat('int', '32')) FROM spectra
SELECT run, peptide_mz('YLYEIAR', ms_level), unnest([1, spectrum_index]) FROM spectra WHERE spectrum_index < 2

-- Sorts, limits, aggregates and windows
SELECT run, spectrum_index, mz, intensity FROM points ORDER BY intensity DESC, run, spectrum_index, mz LIMIT 7 OFFSET 3
SELECT run, spectrum_index, mz FROM points ORDER BY mz, run, spectrum_index
SELECT count(*) FROM (SELECT 1 FROM points LIMIT 1000)
SELECT count(*) FROM (SELECT mz FROM points WHERE intensity > 10 LIMIT 25 OFFSET 5)
SELECT count(*) FROM (SELECT DISTINCT run FROM points LIMIT 4)
SELECT ms_level, count(DISTINCT run), median(intensity), first_value(mz ORDER BY mz) FROM points GROUP BY ms_level
SELECT batch, ms_level, count(*) FROM points GROUP BY ROLLUP (batch, ms_level)
SELECT run, max(intensity) AS top FROM points GROUP BY run ORDER BY top DESC LIMIT 2
SELECT DISTINCT ON (run) run, mz FROM points ORDER BY run, intensity DESC, mz
SELECT run, spectrum_index, sum(time) OVER (PARTITION BY run ORDER BY spectrum_index), rank() OVER (ORDER BY time) FROM spectra
SELECT * FROM (SELECT run, mz, row_number() OVER (PARTITION BY run ORDER BY intensity DESC, mz) AS n FROM points) WHERE n <= 2
SELECT run, sum(n) FROM (SELECT run, spectrum_index, count(*) AS n FROM points GROUP BY run, spectrum_index ORDER BY n DESC, run, spectrum_index LIMIT 30) GROUP BY run

-- Window joins
SELECT t.id, p.run, p.spectrum_index, p.mz FROM points p JOIN t ON p.mz BETWEEN t.low AND t.high
SELECT t.id, count(p.mz), sum(p.intensity) FROM t LEFT JOIN points p ON within_ppm(p.mz, t.mz, 100) GROUP BY t.id ORDER BY t.id
SELECT p.run, t.id, p.mz, t.run AS wanted FROM points p RIGHT JOIN t ON abs(p.mz - t.mz) <= 0.5 AND p.run = t.run
SELECT count(*) FROM t LEFT JOIN points p ON p.mz BETWEEN t.low AND t.high
SELECT t.id FROM t WHERE EXISTS (SELECT 1 FROM points p WHERE p.mz BETWEEN t.low AND t.high)
SELECT t.* FROM t WHERE NOT EXISTS (SELECT 1 FROM points p WHERE p.mz BETWEEN t.low AND t.high)
SELECT p.run, p.spectrum_index, p.mz FROM points p WHERE EXISTS (SELECT 1 FROM t WHERE p.mz BETWEEN t.low AND t.high)
SELECT t.id, s.run, s.spectrum_index FROM t LEFT JOIN spectra s ON s.precursor_mz BETWEEN t.low AND t.high
SELECT t.id, count(*) FROM points p JOIN runs r ON r.run = p.run JOIN t ON p.mz BETWEEN t.low AND t.high GROUP BY t.id
SELECT s.m, count(p.mz) FROM (SELECT DISTINCT precursor_mz AS m FROM spectra) s LEFT JOIN points p ON within_ppm(p.mz, s.m, 200) GROUP BY s.m
SELECT t.id, p.mz FROM (SELECT * FROM t WHERE id > 99) t LEFT JOIN points p ON p.mz BETWEEN t.low AND t.high -- no rows
SELECT t.id, p.mz FROM t LEFT JOIN (SELECT * FROM points WHERE run = 'nowhere') p ON p.mz BETWEEN t.low AND t.high
SELECT a.id, b.id AS other, count(*) FROM points p JOIN t a ON p.mz BETWEEN a.low AND a.high JOIN t b ON p.mz BETWEEN b.low AND b.high GROUP BY 1, 2

-- Other joins
SELECT s.id, count(*) FROM points p JOIN spectra s USING (run, spectrum_index) GROUP BY s.id
SELECT p.run, p.spectrum_index, p.mz FROM spectra s JOIN points p USING (run, spectrum_index) WHERE s.id = 'scan=3' ORDER BY p.mz, p.run
SELECT t.id, count(s.run) FROM t LEFT JOIN spectra s ON s.run = t.run GROUP BY t.id
SELECT t.id, s.run, s.spectrum_index FROM t FULL JOIN spectra s ON s.run = t.run AND s.spectrum_index = t.id
SELECT t.id, s.run, s.spectrum_index FROM t FULL JOIN spectra s ON s.time > t.id * 2
SELECT t.id, count(s.run) FROM t LEFT JOIN spectra s ON s.time > t.id GROUP BY t.id
SELECT t.id, count(p.mz) FROM t FULL JOIN points p ON p.mz BETWEEN t.low AND t.high GROUP BY t.id
SELECT id FROM t WHERE run IN (SELECT run FROM points)
SELECT id FROM t WHERE run NOT IN (SELECT run FROM points)
SELECT id FROM t WHERE mz NOT IN (SELECT precursor_mz FROM spectra) -- no rows
SELECT id, count(*) FROM t WHERE low + 1 NOT IN (SELECT precursor_mz FROM spectra WHERE precursor_mz > 0) GROUP BY id
SELECT id FROM t WHERE NOT EXISTS (SELECT 1 FROM spectra s WHERE s.time > t.id)
SELECT id FROM t WHERE id = 7 OR EXISTS (SELECT 1 FROM spectra s WHERE s.run = t.run)
SELECT count(*) FROM points WHERE spectrum_index IN (SELECT spectrum_index FROM spectra WHERE id = 'scan=4')
SELECT count(*) FROM spectra, t
SELECT count(*) FROM spectra a, spectra b
SELECT a.run, b.run AS other FROM runs a JOIN runs b ON a.run < b.run ORDER BY b.run, a.run
SELECT b.run, count(*) FROM (SELECT run, spectrum_index FROM points WHERE mz < 150) a JOIN (SELECT run, spectrum_index FROM points WHERE mz > 850) b ON a.run = b.run AND a.spectrum_index = b.spectrum_index GROUP BY b.run
SELECT r.run, x.n FROM runs r LEFT JOIN (SELECT run, count(*) AS n FROM points WHERE mz > 1000 GROUP BY run) x ON x.run = r.run ORDER BY r.run

-- Subqueries and unions
SELECT run, mz FROM points WHERE intensity = (SELECT max(intensity) FROM points)
SELECT (SELECT count(*) FROM points), (SELECT intensity FROM points WHERE mz < 0), (SELECT max(id) FROM t WHERE id < (SELECT count(*) FROM runs))
SELECT run, (SELECT count(*) FROM points p WHERE p.run = r.run) FROM runs r
SELECT run, count(*) FROM points GROUP BY run HAVING count(*) > (SELECT count(*) / 6 FROM points)
SELECT run FROM spectra UNION ALL SELECT run FROM t UNION ALL SELECT run FROM runs UNION ALL SELECT 'x'
SELECT run, count(*) FROM points GROUP BY run UNION ALL SELECT run, count(*) FROM spectra GROUP BY run
SELECT count(*) FROM points UNION ALL SELECT count(*) FROM peaks UNION ALL SELECT id FROM t
SELECT p.mz FROM points p JOIN t ON p.mz BETWEEN t.low AND t.high UNION ALL SELECT s.time FROM spectra s JOIN t ON s.run = t.run UNION ALL SELECT t.mz FROM t LEFT JOIN peaks p ON within_ppm(p.mz, t.mz, 5)
SELECT x, sum(n) FROM (SELECT run AS x, count(*) AS n FROM points GROUP BY run UNION ALL SELECT id, max(ms_level) FROM spectra GROUP BY id) GROUP BY x
SELECT run, spectrum_index, mz FROM points WHERE mz < 120 UNION ALL SELECT id, ms_level, time FROM spectra UNION ALL SELECT 'x', 1, NULL ORDER BY mz, run, spectrum_index LIMIT 400
SELECT run FROM points UNION SELECT run FROM t UNION SELECT 'x' WHERE false
WITH a AS (SELECT array_agg(mz ORDER BY mz) AS v FROM points GROUP BY run, spectrum_index) SELECT k, count(*), max(x) FROM (SELECT 1 AS k, unnest(v) AS x FROM a UNION ALL SELECT 2, unnest(v) FROM a UNION ALL SELECT 3, cardinality(v) FROM a) GROUP BY k
SELECT run FROM t EXCEPT SELECT run FROM spectra
SELECT run FROM spectra INTERSECT SELECT run FROM t
SELECT value, count(*) FROM generate_series(1, 3) JOIN spectra ON ms_level = value GROUP BY value

-- Work by spectrum
SELECT run, floor(mz / 100), avg(intensity), count(*) FILTER (WHERE ms_level = 2) FROM points WHERE intensity > 500 GROUP BY 1, 2
SELECT run, spectrum_index, sum(intensity), max(intensity) FROM points GROUP BY 1, 2
SELECT run, spectrum_index, median(intensity), array_agg(mz ORDER BY mz DESC)[1] FROM points GROUP BY 1, 2
SELECT run, sum(intensity) FROM (SELECT *, rank() OVER (PARTITION BY run, spectrum_index ORDER BY intensity DESC) AS place FROM points) WHERE place <= 2 GROUP BY run
SELECT run, spectrum_index, array_length(mz), array_max(intensity) FROM spectrum_arrays WHERE ms_level = 2
SELECT intensity FROM points ORDER BY intensity DESC LIMIT 7
SELECT run, spectrum_index, arg_max(mz, intensity), arg_min(mz, intensity, 2) FROM points GROUP BY 1, 2
SELECT ms_level, max_by(run, intensity) FROM points GROUP BY 1
SELECT floor(mz * 100), count(*) FROM points WHERE intensity > 100 GROUP BY 1
SELECT * FROM (SELECT run, ms_level, intensity FROM points) PIVOT (max(intensity) FOR ms_level IN (1, 2))

-- Joins by spectrum, and on windows under keys
SELECT i.run, count(*), max(mz) FROM points JOIN (SELECT run, spectrum_index FROM spectra WHERE spectrum_index % 10 = 3) i USING (run, spectrum_index) GROUP BY i.run
SELECT i.run, i.spectrum_index, count(p.mz) FROM (SELECT run, spectrum_index, 'YLYEIAR' AS peptide FROM spectra WHERE spectrum_index % 5 = 0) i LEFT JOIN points p ON p.run = i.run AND p.spectrum_index = i.spectrum_index AND abs(p.mz - fragment_mz(i.peptide, 'y' || (1 + i.spectrum_index % 6), 1)) < 30 GROUP BY 1, 2
SELECT p.run, count(*), count(t.mz) FROM points p LEFT JOIN (VALUES (464.25), (651.35)) t(mz) ON abs(ppm_error(p.mz, t.mz)) < 50 GROUP BY 1
SELECT a.run, a.spectrum_index, count(*) FROM spectra a JOIN spectra b ON a.run = b.run AND abs(a.time - b.time) < 0.11 GROUP BY 1, 2
SELECT count(*), count(s.time) FROM (SELECT run, value / 1e5 AS t, repeat('x', 999) || value AS wide FROM runs, generate_series(1, 20000)) m LEFT JOIN points s ON s.run = m.run AND abs(s.mz - m.t - 464.2) < 1e-4 AND length(m.wide) > s.ms_level

-- In these, an operator cannot be sent as it is
SELECT run, spectrum_index, last_value(precursor_mz) IGNORE NULLS OVER (PARTITION BY run ORDER BY spectrum_index) FROM spectra
SELECT run, count(*) FILTER (WHERE ms_level = 1) OVER (PARTITION BY run) FROM spectra
SELECT run, spectrum_index, lag(time) OVER (ORDER BY run, spectrum_index) AS a, lag(time, 2) OVER (ORDER BY run DESC, spectrum_index DESC) AS b, nth_value(time, 2) OVER (ORDER BY run DESC, spectrum_index DESC) AS c FROM spectra
SELECT run, sum(n) FILTER (WHERE ms_level = 1) OVER (PARTITION BY run, ms_level) FROM (SELECT run, ms_level, count(*) AS n FROM points GROUP BY 1, 2)
SELECT count(*) FROM (SELECT mz FROM points WHERE intensity > 5 LIMIT 4294967298)
WITH RECURSIVE n AS (SELECT 464.0 AS m UNION ALL SELECT m + 0.25 FROM n WHERE m < 465) SELECT m, count(mz) FROM n LEFT JOIN points ON abs(mz - m) < 0.01 GROUP BY m
WITH RECURSIVE n AS (SELECT run, 0 AS i FROM runs UNION ALL SELECT s.run, s.spectrum_index FROM n JOIN spectra s ON s.run = n.run AND s.spectrum_index = i + 1 WHERE i < 2) SELECT * FROM n
SELECT table_name, run FROM information_schema.tables, runs WHERE table_name = 't'

-- Plans that the guards rewrite
SELECT run, spectrum_index FROM spectra a WHERE precursor_mz NOT IN (SELECT precursor_mz FROM spectra b WHERE b.run = a.run AND b.ms_level = 2 AND b.time < 1)
SELECT run, ms_level FROM spectra EXCEPT ALL SELECT run, ms_level FROM spectra WHERE time > 0.5
SELECT b.ms_level, count(*) FROM spectra a LEFT JOIN (SELECT * FROM spectra WHERE ms_level = 2) b USING (run, spectrum_index) GROUP BY 1
SELECT min(time), max(intensity / 1e6) FROM points
SELECT run, min(x), max(x) FROM (SELECT run, CASE WHEN spectrum_index = 2 THEN 'NaN'::DOUBLE ELSE time END AS x FROM spectra) GROUP BY run
SELECT run, spectrum_index, sum(time) OVER (PARTITION BY run ORDER BY spectrum_index ROWS 2 PRECEDING) FROM spectra
SELECT run, spectrum_index FROM (SELECT * FROM spectra ORDER BY run, spectrum_index OFFSET 5)
SELECT run, ms_level, count(*) FROM spectra GROUP BY ROLLUP (run, ms_level) HAVING run IS NULL
SELECT count(*) FROM points p JOIN precursors c ON p.spectrum_index = c.precursor_index JOIN scans x ON x.spectrum_index = p.spectrum_index JOIN spectra s ON s.spectrum_index = c.spectrum_index WHERE s.time < 2

-- These read no archive, and run on the client
SELECT 1 + 1
SELECT count(*) FROM t
