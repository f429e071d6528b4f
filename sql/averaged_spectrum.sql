-- The mean spectrum of a range of minutes, in bins of m/z. Each channel of the level has its own.
-- --param from=2.9 --param to=3.1 --param level=1 --param bin=0.01
WITH chosen AS (
    SELECT run, spectrum_index, channel, count(*) OVER (PARTITION BY run, channel) AS spectra
    FROM spectra
    WHERE ms_level = $level AND time BETWEEN $from AND $to
)
SELECT c.run, c.channel, sum(p.mz * p.intensity) / sum(p.intensity) AS mz, sum(p.intensity) / c.spectra AS intensity
FROM points p
JOIN chosen c ON c.run = p.run AND c.spectrum_index = p.spectrum_index
WHERE p.ms_level = $level AND p.time BETWEEN $from AND $to AND p.intensity > 0
GROUP BY c.run, c.channel, c.spectra, round(p.mz / $bin)
ORDER BY 1, 2, 3;
