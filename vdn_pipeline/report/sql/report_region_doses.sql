/*
description: Doses that the national warehouse sends to each region, beside the region's population (the paper's Figure 8).
reads: [report_flows, report_sites, report_point_coverage, instance_scenarios]
columns:
  scenario: Scenario identifier.
  region: Region identifier.
  doses: Doses sent to the region by the national warehouse.
  doses_share: Share of the doses sent to all regions, 0 to 1.
  population: People in the region's risk classes.
  population_share: Share of the people of all regions, 0 to 1.
*/
WITH sent AS (
    SELECT scenario, destination AS region, doses
    FROM report_flows JOIN report_sites ON site = origin WHERE kind = 'national'
),
people AS (SELECT scenario, region, sum(population) AS population FROM report_point_coverage GROUP BY ALL),
totals AS (
    SELECT scenario, region, coalesce(doses, 0) AS doses, coalesce(population, 0) AS population
    FROM instance_scenarios CROSS JOIN (SELECT region FROM report_sites WHERE kind = 'region')
    LEFT JOIN sent USING (scenario, region)
    LEFT JOIN people USING (scenario, region)
)
SELECT scenario, region, doses, doses / nullif(sum(doses) OVER whole, 0) AS doses_share,
    population, population / nullif(sum(population) OVER whole, 0) AS population_share
FROM totals
WINDOW whole AS (PARTITION BY scenario)
ORDER BY scenario, region
