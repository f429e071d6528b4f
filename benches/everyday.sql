-- Everyday questions, in SQL that DuckDB takes too. Each has its name on the line before it.

-- window
SELECT sum(intensity) FROM points WHERE mz BETWEEN 810.40 AND 810.43;
-- total ion chromatogram
SELECT run, time, sum(intensity) FROM points WHERE ms_level = 1 GROUP BY run, spectrum_index, time ORDER BY run, time;
-- base peak chromatogram
SELECT run, time, max(intensity) FROM points WHERE ms_level = 1 GROUP BY run, spectrum_index, time ORDER BY run, time;
-- signal of each run
SELECT run, sum(intensity) FROM points GROUP BY run;
-- fragment
SELECT run, spectrum_index, max(intensity) FROM points
WHERE ms_level = 2 AND mz BETWEEN 736.5 AND 736.8 AND intensity > 100 GROUP BY 1, 2 ORDER BY 1, 2;
-- neutral loss
SELECT run, spectrum_index, max(intensity) FROM points
WHERE ms_level = 2 AND intensity > 0 AND abs(precursor_mz - mz - 18.0106) <= 0.3 GROUP BY 1, 2 ORDER BY 1, 2;
-- fragment against the base peak
SELECT count(*) FROM (
    SELECT max(intensity) AS top, max(CASE WHEN mz BETWEEN 736.5 AND 736.8 THEN intensity END) AS fragment
    FROM points WHERE ms_level = 2 GROUP BY run, spectrum_index)
WHERE fragment > 0.05 * top;
-- averaged spectrum
SELECT floor(mz * 100) AS bin, sum(intensity) FROM points
WHERE ms_level = 1 AND intensity > 0 AND time BETWEEN 20 AND 30 GROUP BY 1 ORDER BY 1;
-- heat map
SELECT floor(time) AS t, floor(mz) AS m, sum(intensity) FROM points WHERE ms_level = 1 AND intensity > 0 GROUP BY 1, 2 ORDER BY 1, 2;
-- strongest points
SELECT spectrum_index, mz, intensity FROM points ORDER BY intensity DESC LIMIT 100;
-- points above a threshold
SELECT count(*) FROM points WHERE intensity > 1500000;
-- five strongest fragments of each spectrum
SELECT count(*), sum(intensity) FROM (
    SELECT intensity, row_number() OVER (PARTITION BY run, spectrum_index ORDER BY intensity DESC) AS place
    FROM points WHERE ms_level = 2 AND intensity > 0)
WHERE place <= 5;
-- all points
SELECT count(*), sum(mz), sum(intensity) FROM points;
