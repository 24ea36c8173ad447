-- More candidate sites than can be picked: every place offers somewhat more than its share of $count.
WITH offered AS (
    SELECT *, unnest(range(1, 3 + (2 * $count * population / sum(population) OVER ())::BIGINT)) AS nth
    FROM places
    WHERE in_area
),
numbered AS (
    SELECT *,
        row_number() OVER (PARTITION BY department ORDER BY claim(population, nth) DESC, place, nth) AS number
    FROM offered
)
SELECT 'C' || department || '-' || number AS centre,
    name || ' (candidate' || CASE WHEN nth > 1 THEN ' ' || nth ELSE '' END || ')' AS name,
    place, department, latitude, longitude, '' AS forced, '' AS storage_levels, 'candidate' AS source, nth AS position
FROM numbered
WHERE number <= CASE WHEN $one_each THEN 1 ELSE $count END
    AND department NOT IN (SELECT department FROM listed)
ORDER BY department, number
