/*
description: Doses lost in each week, on the way and in store.
reads: [replay_stocks]
columns:
  scenario: Scenario identifier.
  vaccine: Vaccine identifier.
  week: Week, from 1.
  transit_doses: Doses lost on arrival at a site.
  storage_doses: Doses lost from the stock of the week before.
*/
SELECT scenario, vaccine, week, sum(lost_in_transit) AS transit_doses, sum(lost_in_storage) AS storage_doses
FROM replay_stocks
GROUP BY ALL
ORDER BY ALL
