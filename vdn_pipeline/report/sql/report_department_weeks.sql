/*
description: The doses that the centres of each department give in each week.
reads: [report_centre_schedules, report_sites]
columns:
  scenario: Scenario identifier.
  department: The department's warehouse.
  week: Week, from 1.
  first_doses: First doses given.
  doses: All doses given.
*/
SELECT scenario, department, week, coalesce(sum(doses) FILTER (dose = 1), 0) AS first_doses, sum(doses) AS doses
FROM report_centre_schedules JOIN report_sites ON site = centre
GROUP BY ALL
ORDER BY ALL
