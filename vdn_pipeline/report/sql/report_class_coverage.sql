/*
description: People of each risk class vaccinated by each week. The last week is the paper's Figure 10.
reads: [replay_outcomes, instance_demand, instance_uptake, instance_vaccinated, instance_eligibility, instance_settings]
columns:
  scenario: Scenario identifier.
  risk_class: Risk class identifier.
  week: Week, from 1.
  population: People in the class.
  first_dose_people: People with at least one dose.
  second_dose_people: People with two doses.
  first_dose_share: Share of the class with at least one dose, 0 to 1.
  second_dose_share: Share of the class with two doses, 0 to 1.
  willing_people: People who may be vaccinated and will come, or who came before week 1.
  willing_share: Share of those with at least one dose, 0 to 1.
  complete_people: People with a whole course, of one dose or two.
  complete_share: Share of the class with a whole course, 0 to 1.
*/
WITH earlier AS (SELECT point, risk_class, sum(one_dose + two_doses) AS came FROM instance_vaccinated GROUP BY ALL),
people AS (
    SELECT risk_class, sum(population) AS population,
        sum(greatest(
            CASE WHEN risk_class IN (SELECT risk_class FROM instance_eligibility) THEN population * coalesce(share, 1) END,
            coalesce(came, 0)
        )) AS willing_people
    FROM instance_demand LEFT JOIN instance_uptake USING (point, risk_class) LEFT JOIN earlier USING (point, risk_class)
    GROUP BY risk_class
),
reached AS (
    SELECT scenario, risk_class, week,
        sum(one_dose + two_doses) AS first_dose_people, sum(two_doses) AS second_dose_people,
        sum(course_complete) AS complete_people
    FROM replay_outcomes WHERE week <= (SELECT weeks FROM instance_settings) GROUP BY ALL
)
SELECT scenario, risk_class, week, population, first_dose_people, second_dose_people,
    first_dose_people / nullif(population, 0) AS first_dose_share,
    second_dose_people / nullif(population, 0) AS second_dose_share,
    willing_people, first_dose_people / nullif(willing_people, 0) AS willing_share,
    complete_people, complete_people / nullif(population, 0) AS complete_share
FROM reached JOIN people USING (risk_class)
ORDER BY scenario, risk_class, week
