-- A demand point stands at its own place and holds the people of all that joined it, of every age.
SELECT own.place AS point, own.name, own.department, own.latitude, own.longitude,
    count(*) AS places, sum(member.population) AS population
FROM place_points AS j
JOIN places AS member ON member.place = j.place
JOIN places AS own ON own.place = j.point
GROUP BY ALL
ORDER BY population DESC, point
