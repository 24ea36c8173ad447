-- The people of each class at the points that each centre covers.
SELECT c.centre, d.risk_class, sum(d.population) AS people
FROM coverage AS c
JOIN demand AS d ON d.point = c.point
GROUP BY ALL
