-- Questions across many runs of sparse spectra, in SQL that DuckDB takes too. `psms` and `ions` stand for the results
-- of a search engine: every tenth spectrum, and its stronger peaks.

-- signal of each run
SELECT run, sum(intensity) FROM points GROUP BY run ORDER BY run;
-- a neutral loss
SELECT run, count(*) FROM points WHERE abs(precursor_mz - mz - 9.0053) <= 0.01 GROUP BY run ORDER BY run;
-- the points of identified spectra
SELECT count(*), sum(intensity) FROM points JOIN psms USING (run, spectrum_index);
-- annotate fragments
SELECT count(*), sum(p.intensity) FROM ions i JOIN points p
ON p.run = i.run AND p.spectrum_index = i.spectrum_index AND abs(p.mz - i.ion_mz) <= 0.01;
-- find each identification's spectrum by its time
SELECT count(*), sum(s.spectrum_index) FROM psms m JOIN spectra s ON s.run = m.run AND abs(s.time - m.rt) < 0.0001;
-- the commonest fragments
SELECT floor(mz * 100) AS fragment, count(*) AS n FROM points WHERE intensity > 5000 GROUP BY 1 ORDER BY n DESC, fragment LIMIT 20;
