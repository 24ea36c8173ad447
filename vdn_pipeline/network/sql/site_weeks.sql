-- stock_retention is 1 − θ(1 − κ) and capacity_factor is 1 − ϑ(1 − ϰ).
WITH disrupted AS (
    SELECT t.site, s.scenario, s.position,
        least(1, s.stock_hit_factor * draw($stock_hit, $seed, 'stock hit', t.site)) AS stock_hit,
        least(1, s.stock_saved_factor * draw($stock_saved, $seed, 'stock saved', t.site)) AS stock_saved,
        least(1, s.capacity_hit_factor * draw($capacity_hit, $seed, 'capacity hit', t.site)) AS capacity_hit,
        least(1, s.capacity_saved_factor * draw($capacity_saved, $seed, 'capacity saved', t.site)) AS capacity_saved
    FROM sites AS t
    CROSS JOIN scenario_settings AS s
)
SELECT d.site, w.week, d.scenario,
    round(1 - stock_hit * (1 - stock_saved), 6) AS stock_retention,
    round(1 - capacity_hit * (1 - capacity_saved), 6) AS capacity_factor,
    c.max_doses
FROM disrupted AS d
LEFT JOIN centre_capacity AS c ON c.centre = d.site AND c.scenario = d.scenario
CROSS JOIN range(1, $weeks + 1) AS w(week)
ORDER BY d.site, d.position, w.week
