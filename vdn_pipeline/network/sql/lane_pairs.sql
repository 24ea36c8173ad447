-- Lanes run from parent to child, between regions, and between the departments of one region.
WITH ends AS (
    SELECT parent AS origin, site AS destination FROM sites WHERE kind <> 'national'
    UNION ALL
    SELECT a.site, b.site
    FROM sites AS a
    JOIN sites AS b ON b.parent = a.parent AND b.site <> a.site
    WHERE a.kind IN ('region', 'department') AND b.kind IN ('region', 'department')
)
SELECT origin, a.place AS origin_place, destination, b.place AS destination_place, km(a, b) AS km
FROM ends
JOIN sites AS a ON a.site = origin
JOIN sites AS b ON b.site = destination
