-- A level costs its cabinets. A centre with levels of its own has only those.
WITH offered AS (
    SELECT s.site, s.kind, l.level, l.capacity, l.cabinets
    FROM sites AS s
    JOIN tier_levels AS l ON l.kind = s.kind
    WHERE s.site NOT IN (SELECT site FROM own_levels)
    UNION ALL
    SELECT site, 'centre', level, capacity, cabinets FROM own_levels
),
scaled AS (
    SELECT o.*,
        CASE WHEN o.kind = 'national' THEN a.national_share ELSE 1 END AS scale,
        CASE WHEN NOT c.medical THEN $non_medical_factor ELSE 1 END AS surcharge
    FROM offered AS o
    CROSS JOIN area AS a
    LEFT JOIN centres AS c ON c.centre = o.site
)
SELECT site, v.vaccine, level, ceil(capacity * scale) AS capacity,
    round(cabinets * scale * surcharge * v.cabinet_cost, 2) AS fixed_cost
FROM scaled
CROSS JOIN vaccine_settings AS v
ORDER BY site, v.position, level
