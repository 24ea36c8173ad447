-- The supply table's row for the week comes first, then its row for every week, then the vaccine's own figure.
SELECT v.vaccine, w.week,
    round(coalesce(weekly.order_cost, always.order_cost, v.order_cost) * a.national_share, 2) AS order_cost,
    coalesce(weekly.price, always.price, v.price) AS price
FROM vaccine_settings AS v
CROSS JOIN range(1, $weeks + 1) AS w(week)
CROSS JOIN area AS a
LEFT JOIN supply_rows AS weekly ON weekly.vaccine = v.vaccine AND weekly.scenario = '' AND weekly.week = w.week
LEFT JOIN supply_rows AS always ON always.vaccine = v.vaccine AND always.scenario = '' AND always.week IS NULL
ORDER BY v.position, w.week
