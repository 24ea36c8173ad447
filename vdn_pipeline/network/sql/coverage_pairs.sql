-- Every point with every centre of its department.
SELECT p.point AS origin, p.point AS origin_place, c.centre AS destination, c.place AS destination_place,
    km(p, c) AS km, c.forced = 'shut' AS is_shut
FROM points AS p
JOIN centres AS c ON c.department = p.department
