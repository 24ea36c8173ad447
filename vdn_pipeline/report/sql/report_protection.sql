/*
description: The share of each class that doses protect against severe illness from that week's variants. Empty under other objectives than epidemic.
reads: [replay_epidemic, instance_demand]
columns:
  scenario: Scenario identifier.
  risk_class: Risk class identifier.
  week: Week, from 1 to the end of the tail.
  protected_share: Under the plan, 0 to 1.
  protected_unvaccinated_share: Without the plan's doses, 0 to 1.
*/
SELECT scenario, risk_class, week,
    coalesce(sum(protected) / nullif(sum(population), 0), 0) AS protected_share,
    coalesce(sum(protected_unvaccinated) / nullif(sum(population), 0), 0) AS protected_unvaccinated_share
FROM replay_epidemic JOIN instance_demand USING (point, risk_class)
GROUP BY ALL
ORDER BY ALL
