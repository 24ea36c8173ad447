/*
description: The doses that pass their date unused, where they then lie.
reads: [replay_stocks]
columns:
  scenario: Scenario identifier.
  site: Site identifier.
  vaccine: Vaccine identifier.
  week: Their last week, from 1.
  doses: Doses that expire.
*/
SELECT scenario, site, vaccine, week, expired AS doses
FROM replay_stocks
WHERE expired > 0.05
ORDER BY ALL
