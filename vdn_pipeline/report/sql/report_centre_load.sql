/*
description: Doses that each open centre gives in each week, against the most that its queue allows.
reads: [plan_vaccinations, instance_site_weeks, report_sites]
columns:
  scenario: Scenario identifier.
  centre: Centre identifier.
  week: Week, from 1.
  doses: First and second doses given.
  max_doses: Most doses that the centre can give that week.
  load_share: Doses over max_doses, 0 to 1.
*/
WITH given AS (SELECT scenario, centre AS site, week, sum(people) AS people FROM plan_vaccinations GROUP BY ALL)
SELECT scenario, site AS centre, week, coalesce(people, 0) AS doses, max_doses,
    coalesce(people, 0) / nullif(max_doses, 0) AS load_share
FROM instance_site_weeks
JOIN report_sites USING (site)
LEFT JOIN given USING (scenario, site, week)
WHERE kind = 'centre' AND opened
ORDER BY scenario, centre, week
