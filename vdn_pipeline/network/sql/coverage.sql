-- A centre serves the points within reach and its nearest point. A point also has its nearest centre that may open.
WITH measured AS (
    SELECT origin AS point, destination AS centre, km, minutes, is_shut,
        CASE WHEN $by_time THEN coalesce(minutes, km / $speed_kmh * 60) ELSE km END AS length,
        $only_listed AND minutes IS NULL AND origin_place <> destination_place AS is_unreachable
    FROM journeys
)
SELECT point, centre, round(km, 3) AS km, minutes, length <= $reach AND NOT is_unreachable AS within_reach
FROM measured
QUALIFY within_reach
    OR row_number() OVER (PARTITION BY point ORDER BY is_shut, is_unreachable, length, centre) = 1
    OR row_number() OVER (PARTITION BY centre ORDER BY is_unreachable, length, point) = 1
ORDER BY point, centre
