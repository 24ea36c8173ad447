/*
description: People of each risk class vaccinated by each week. The last week is the paper's Figure 10.
reads: [replay_outcomes, instance_demand]
columns:
  scenario: Scenario identifier.
  risk_class: Risk class identifier.
  week: Week, from 1.
  population: People in the class.
  first_dose_people: People with at least one dose.
  second_dose_people: People with two doses.
  first_dose_share: Share of the class with at least one dose, 0 to 1.
  second_dose_share: Share of the class with two doses, 0 to 1.
*/
WITH people AS (SELECT risk_class, sum(population) AS population FROM instance_demand GROUP BY risk_class),
reached AS (
    SELECT scenario, risk_class, week,
        sum(one_dose + two_doses) AS first_dose_people, sum(two_doses) AS second_dose_people
    FROM replay_outcomes GROUP BY ALL
)
SELECT scenario, risk_class, week, population, first_dose_people, second_dose_people,
    first_dose_people / nullif(population, 0) AS first_dose_share,
    second_dose_people / nullif(population, 0) AS second_dose_share
FROM reached JOIN people USING (risk_class)
ORDER BY scenario, risk_class, week
