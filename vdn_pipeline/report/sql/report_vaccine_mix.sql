/*
description: The vaccines that each risk class receives as a first dose (the paper's Figure 11).
reads: [plan_vaccinations]
columns:
  scenario: Scenario identifier.
  risk_class: Risk class identifier.
  vaccine: Vaccine identifier.
  first_doses: First doses given.
  first_doses_share: Share of the class's first doses, 0 to 1.
*/
SELECT scenario, risk_class, vaccine, sum(people) AS first_doses,
    sum(people) / nullif(sum(sum(people)) OVER (PARTITION BY scenario, risk_class), 0) AS first_doses_share
FROM plan_vaccinations
WHERE dose = 1
GROUP BY scenario, risk_class, vaccine
ORDER BY scenario, risk_class, vaccine
