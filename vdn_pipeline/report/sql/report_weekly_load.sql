/*
description: Doses given in each week, against what all open centres can give.
reads: [report_centre_load]
columns:
  scenario: Scenario identifier.
  week: Week, from 1.
  doses: First and second doses given.
  max_doses: Most doses that the open centres can give.
  full_centres: Number of centres at 99% of their capacity or more.
*/
SELECT scenario, week, sum(doses) AS doses, sum(max_doses) AS max_doses,
    count(*) FILTER (load_share >= 0.99) AS full_centres
FROM report_centre_load
GROUP BY scenario, week
ORDER BY scenario, week
