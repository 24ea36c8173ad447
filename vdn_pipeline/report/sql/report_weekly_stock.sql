/*
description: Doses in store at the end of each week, in each tier of the network.
reads: [replay_stocks, instance_sites]
columns:
  scenario: Scenario identifier.
  kind: national, region, department or centre.
  vaccine: Vaccine identifier.
  week: Week, from 1.
  stock_doses: Closing stock.
*/
SELECT scenario, kind, vaccine, week, sum(stock) AS stock_doses
FROM replay_stocks JOIN instance_sites USING (site)
GROUP BY ALL
ORDER BY ALL
