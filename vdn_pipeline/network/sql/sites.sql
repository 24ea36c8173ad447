-- The tree of sites. A warehouse stands at its chief town.
WITH warehouses AS (
    SELECT 1 AS tier, 'N' AS site, 'national' AS kind, '' AS parent, 'National warehouse' AS name, place FROM area
    UNION ALL
    SELECT 2, 'R' || region, 'region', 'N', name, place FROM regions
    UNION ALL
    SELECT 3, 'D' || department, 'department', 'R' || region, name, place FROM departments
),
everything AS (
    SELECT w.*, p.latitude, p.longitude, '' AS forced, '' AS source
    FROM warehouses AS w
    JOIN places AS p ON p.place = w.place
    UNION ALL
    SELECT 4, centre, 'centre', 'D' || department, name, place, latitude, longitude, forced, source FROM centres
)
SELECT * EXCLUDE (tier) FROM everything ORDER BY tier, CASE WHEN tier = 4 THEN parent END, length(site), site
