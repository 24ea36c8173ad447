/*
description: People vaccinated by the last week, and deaths over all weeks, at each demand point.
reads: [replay_outcomes, instance_demand, instance_coverage, instance_settings, report_sites]
columns:
  scenario: Scenario identifier.
  point: Demand point identifier.
  department: Department whose centres serve the point.
  region: Region of that department.
  population: People in the risk classes.
  vaccinated_people: People with at least one dose.
  vaccinated_share: Their share of the population, 0 to 1.
  deaths: Deaths under the plan.
  deaths_unvaccinated: Deaths without the plan.
*/
WITH homes AS (
    SELECT point, min(department) AS department, min(region) AS region
    FROM instance_coverage JOIN report_sites ON site = centre GROUP BY point
),
people AS (SELECT point, sum(population) AS population FROM instance_demand GROUP BY point),
outcomes AS (
    SELECT scenario, point, sum(one_dose + two_doses) FILTER (week = weeks) AS vaccinated_people,
        sum(deaths) AS deaths, sum(deaths_unvaccinated) AS deaths_unvaccinated
    FROM replay_outcomes CROSS JOIN instance_settings GROUP BY scenario, point
)
SELECT scenario, point, department, region, population, vaccinated_people,
    vaccinated_people / nullif(population, 0) AS vaccinated_share, deaths, deaths_unvaccinated
FROM outcomes JOIN people USING (point) JOIN homes USING (point)
ORDER BY scenario, point
