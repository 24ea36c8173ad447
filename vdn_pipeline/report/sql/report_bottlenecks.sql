/*
description: >-
  What easing each limit is worth with the design fixed, from the duals. Amounts are in the plan's objective,
  which is deaths unless another was chosen.
reads: [plan_shadow_prices]
columns:
  scenario: Scenario identifier.
  bottleneck: supply, storage, centre_capacity or budget.
  site: Site, where the limit has one.
  vaccine: Vaccine, where the limit has one.
  binding_weeks: Number of weeks in which the limit holds the plan back.
  best_week: Week in which one more unit is worth most; empty for the budget.
  best_week_avoided: Fall in the objective per further dose in that week alone, or per further euro.
  avoided: Fall in the objective per further dose in every week, or per further euro.
*/
SELECT scenario, "limit" AS bottleneck, nullif(site, '') AS site, nullif(vaccine, '') AS vaccine,
    count(*) FILTER (week > 0) AS binding_weeks,
    nullif(first(week ORDER BY avoided DESC, week), 0) AS best_week,
    max(avoided) AS best_week_avoided,
    sum(avoided) AS avoided
FROM plan_shadow_prices
WHERE avoided > 0
GROUP BY scenario, "limit", site, vaccine
ORDER BY scenario, bottleneck, sum(avoided) DESC, site, vaccine
