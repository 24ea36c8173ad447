-- A row that names a scenario is taken as it stands. Any other figure is multiplied by the scenario's factor.
WITH given AS (
    SELECT vaccine, scenario, coalesce(week, 0) AS week, max_order FROM supply_rows
)
SELECT v.vaccine, w.week, s.scenario,
    round(a.national_share * coalesce(
        own_weekly.max_order,
        own_always.max_order,
        s.supply_factor * coalesce(weekly.max_order, always.max_order, v.max_order)
    )) AS max_order
FROM vaccine_settings AS v
CROSS JOIN range(1, $weeks + 1) AS w(week)
CROSS JOIN scenario_settings AS s
CROSS JOIN area AS a
LEFT JOIN given AS own_weekly
    ON own_weekly.vaccine = v.vaccine AND own_weekly.scenario = s.scenario AND own_weekly.week = w.week
LEFT JOIN given AS own_always
    ON own_always.vaccine = v.vaccine AND own_always.scenario = s.scenario AND own_always.week = 0
LEFT JOIN given AS weekly ON weekly.vaccine = v.vaccine AND weekly.scenario = '' AND weekly.week = w.week
LEFT JOIN given AS always ON always.vaccine = v.vaccine AND always.scenario = '' AND always.week = 0
ORDER BY v.position, s.position, w.week
