-- Adds the listed travel time to each pair, null where there is none. A site's own row comes before its place's,
-- and a time holds both ways unless the way back has its own row.
WITH times AS (
    SELECT origin, destination, arg_min(minutes, is_reversed) AS minutes
    FROM (
        SELECT origin, destination, minutes, false AS is_reversed FROM travel_times
        UNION ALL
        SELECT destination, origin, minutes, true FROM travel_times
    )
    GROUP BY ALL
)
SELECT p.*, coalesce(a.minutes, b.minutes, c.minutes, d.minutes) AS minutes
FROM pairs AS p
LEFT JOIN times AS a ON a.origin = p.origin AND a.destination = p.destination
LEFT JOIN times AS b ON b.origin = p.origin_place AND b.destination = p.destination
LEFT JOIN times AS c ON c.origin = p.origin AND c.destination = p.destination_place
LEFT JOIN times AS d ON d.origin = p.origin_place AND d.destination = p.destination_place
