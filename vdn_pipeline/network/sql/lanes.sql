SELECT j.origin, j.destination, v.vaccine,
    round(v.transport_cost / 10000 * greatest(coalesce(j.minutes / 60 * $speed_kmh, j.km), $shortest_km), 6) AS cost,
    coalesce(j.minutes / 60 * $speed_kmh, j.km) AS km
FROM journeys AS j
CROSS JOIN vaccine_settings AS v
ORDER BY v.position, j.origin, j.destination
