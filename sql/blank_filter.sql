-- The peaks of samples that are so many times as large as in any blank. `areas` is from quantify; `samples` has run and type.
-- --param times=3
-- A blank that has no peak counts with its noise where the other runs have theirs.
WITH blanks AS (
    SELECT a.name, a.mz, a.channel, max(a.net_area) AS blank_area
    FROM areas a
    JOIN samples s ON s.run = a.run
    WHERE lower(s.type) = 'blank'
    GROUP BY a.name, a.mz, a.channel
)
SELECT a.run, a.name, a.mz, a.channel, a.net_area, b.blank_area, a.flags
FROM areas a
JOIN samples s ON s.run = a.run
LEFT JOIN blanks b ON b.name = a.name AND b.mz = a.mz AND b.channel = a.channel
WHERE lower(s.type) = 'sample'
  AND coalesce(a.flags, '') NOT LIKE '%not_found%'
  AND a.net_area >= $times * coalesce(b.blank_area, 0)
ORDER BY a.run, a.name, a.mz, a.channel;
