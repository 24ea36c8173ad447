/*
description: What becomes of each lot that is on hand or arrives within the plan. The last five amounts add up to its doses.
reads: [replay_lots]
columns:
  scenario: Scenario identifier.
  site: Where it is, or arrives.
  vaccine: Vaccine identifier.
  arrival_week: Week in which it arrives, from 1; 0 if it is on hand.
  use_by: Its last week; empty if it has no date.
  doses: Doses in the lot.
  given_doses: Doses given.
  expired_doses: Doses that pass their date.
  lost_doses: Doses lost on the way or in store.
  written_off_doses: Doses that fit nowhere, and are thrown away.
  left_doses: Doses in stock after the last week.
*/
SELECT scenario, site, vaccine, week AS arrival_week, use_by, doses, given AS given_doses, expired AS expired_doses,
    lost AS lost_doses, written_off AS written_off_doses, "left" AS left_doses
FROM replay_lots
ORDER BY ALL
