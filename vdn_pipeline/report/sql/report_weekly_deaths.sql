/*
description: Deaths in each week, with and without the plan.
reads: [replay_outcomes]
columns:
  scenario: Scenario identifier.
  week: Week, from 1.
  deaths: Deaths under the plan.
  deaths_unvaccinated: Deaths without the plan.
*/
SELECT scenario, week, sum(deaths) AS deaths, sum(deaths_unvaccinated) AS deaths_unvaccinated
FROM replay_outcomes
GROUP BY ALL
ORDER BY ALL
