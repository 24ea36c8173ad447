-- Each department's largest place is a demand point, then the largest others.
-- Every place joins the nearest point of its own department.
WITH ranked AS (
    SELECT *, row_number() OVER (PARTITION BY department ORDER BY population DESC, place) = 1 AS is_largest
    FROM places
    WHERE in_area
),
chosen AS (
    SELECT * FROM ranked ORDER BY is_largest DESC, population DESC, place LIMIT $count
)
SELECT p.place, arg_min(c.place, (p.place <> c.place, km(p, c), c.place)) AS point
FROM ranked AS p
JOIN chosen AS c ON c.department = p.department
GROUP BY p.place
ORDER BY p.place
