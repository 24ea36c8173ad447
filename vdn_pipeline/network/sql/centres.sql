-- Picks $count centres from the pool: those forced open, one in each department, then the rest by population.
-- People claim centres for their department, within it for their demand point, and within that for their place.
-- Centres forced shut are kept besides, so that plans and reports can name them. One with no name takes its place's.
WITH in_place AS (
    SELECT c.*, j.point, coalesce(p.population, 0) AS place_people, c.forced = 'open' AS is_open,
        row_number() OVER (PARTITION BY c.place ORDER BY c.forced = 'open' DESC, c.position, c.centre) AS nth_in_place
    FROM pool AS c
    LEFT JOIN places AS p ON p.place = c.place
    LEFT JOIN place_points AS j ON j.place = c.place
    WHERE c.forced <> 'shut'
),
in_point AS (
    SELECT *, row_number() OVER (
        PARTITION BY point ORDER BY is_open DESC, claim(place_people, nth_in_place) DESC, nth_in_place, centre
    ) AS nth_in_point
    FROM in_place
),
in_department AS (
    SELECT c.*, row_number() OVER (
        PARTITION BY c.department
        ORDER BY is_open DESC, claim(coalesce(p.population, 0), nth_in_point) DESC, nth_in_point, centre
    ) AS nth
    FROM in_point AS c
    LEFT JOIN points AS p ON p.point = c.point
),
department_people AS (
    SELECT department, sum(population) AS people FROM points GROUP BY department
),
picked AS (
    SELECT centre
    FROM in_department
    JOIN department_people USING (department)
    QUALIFY is_open OR nth = 1
        OR row_number() OVER (ORDER BY is_open OR nth = 1 DESC, claim(people, nth) DESC, centre) <= $count
)
SELECT * EXCLUDE (position, place_name)
    REPLACE (
        coalesce(medical, chance($seed, 'medical', centre) >= $non_medical_share) AS medical,
        coalesce(nullif(name, ''), place_name || ' (centre ' || row_number() OVER (
            PARTITION BY place, name ORDER BY position, centre
        ) || ')', centre) AS name
    )
FROM pool LEFT JOIN (SELECT place, name AS place_name FROM places) USING (place)
WHERE forced = 'shut' OR centre IN (SELECT centre FROM picked)
ORDER BY department, length(centre), centre
