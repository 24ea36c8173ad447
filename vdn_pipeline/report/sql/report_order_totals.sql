/*
description: Doses of each vaccine ordered in each scenario (the paper's Figure 7).
reads: [instance_vaccine_scenarios, plan_orders]
columns:
  scenario: Scenario identifier.
  vaccine: Vaccine identifier.
  doses: Doses ordered over all weeks.
  doses_share: Share of the scenario's orders, 0 to 1.
*/
WITH totals AS (
    SELECT scenario, vaccine, coalesce(sum(doses), 0) AS doses
    FROM instance_vaccine_scenarios LEFT JOIN plan_orders USING (scenario, vaccine)
    GROUP BY ALL
)
SELECT scenario, vaccine, doses, doses / nullif(sum(doses) OVER (PARTITION BY scenario), 0) AS doses_share
FROM totals
ORDER BY ALL
