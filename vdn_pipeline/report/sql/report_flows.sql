/*
description: Doses sent along each lane, over all vaccines and weeks.
reads: [plan_shipments]
columns:
  scenario: Scenario identifier.
  origin: Site that sends.
  destination: Site that receives.
  doses: Doses as sent, before loss.
*/
SELECT scenario, origin, destination, sum(doses) AS doses
FROM plan_shipments
GROUP BY ALL
ORDER BY ALL
