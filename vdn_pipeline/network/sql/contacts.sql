-- Contacts lie within the class's range, by the rank of the point's population.
WITH ranked AS (
    SELECT point, population,
        CASE WHEN count(*) OVER () = 1 THEN 0.5 ELSE percent_rank() OVER (ORDER BY population) END AS density
    FROM points
)
SELECT p.point, k.risk_class, s.scenario,
    round((k.contacts_low + p.density * (k.contacts_high - k.contacts_low)) * s.contacts_factor, 6) AS contacts
FROM ranked AS p
CROSS JOIN class_settings AS k
CROSS JOIN scenario_settings AS s
ORDER BY p.population DESC, p.point, k.position, s.position
