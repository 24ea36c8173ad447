SELECT p.point, k.risk_class, round(sum(c.people)) AS population
FROM class_people AS c
JOIN place_points AS j ON j.place = c.place
JOIN points AS p ON p.point = j.point
JOIN class_settings AS k ON k.risk_class = c.risk_class
GROUP BY p.point, p.population, k.risk_class, k.position
ORDER BY p.population DESC, p.point, k.position
