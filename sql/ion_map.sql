-- The survey scans as a map of time by m/z, in bins of so many minutes and Th. With --plot it is a heat map.
-- --param minutes=0.1 --param th=2
SELECT run, (floor(time / $minutes) + 0.5) * $minutes AS time, (floor(mz / $th) + 0.5) * $th AS mz,
       sum(intensity) AS intensity
FROM points
WHERE ms_level = 1 AND intensity > 0
GROUP BY 1, 2, 3
ORDER BY 1, 2, 3;
