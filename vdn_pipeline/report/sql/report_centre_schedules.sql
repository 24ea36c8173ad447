/*
description: The doses that each centre gives in each week.
reads: [plan_vaccinations]
columns:
  scenario: Scenario identifier.
  centre: Centre identifier.
  vaccine: Vaccine identifier.
  risk_class: Risk class identifier.
  dose: 1 for first doses, 2 for second doses, 3 for boosters.
  week: Week, from 1.
  doses: Doses given.
*/
SELECT scenario, centre, vaccine, risk_class, dose, week, sum(people) AS doses
FROM plan_vaccinations
GROUP BY ALL
ORDER BY ALL
