/*
description: The doses that each centre can expect to lose in opened vials. It is an estimate beside the plan, which allows for them only through the centre's loss_rate.
reads: [report_centre_schedules, instance_vials]
columns:
  scenario: Scenario identifier.
  centre: Centre identifier.
  vaccine: Vaccine identifier.
  doses: Doses given.
  wasted_doses: Doses left in opened vials. A session with at least a vial's people leaves (vial − 1) / 2, and a smaller one the rest of its vial.
  wasted_share: Their share of the doses in the vials that are opened, 0 to 1.
*/
WITH weekly AS (
    SELECT scenario, centre, vaccine, vial_doses, week, sum(doses) AS doses, least(sessions, round(sum(doses))) AS days
    FROM report_centre_schedules JOIN instance_vials USING (vaccine)
    GROUP BY scenario, centre, vaccine, vial_doses, sessions, week
)
SELECT scenario, centre, vaccine, sum(doses) AS doses,
    sum(CASE WHEN doses > days * vial_doses THEN days * (vial_doses - 1) / 2 ELSE days * vial_doses - doses END)
        AS wasted_doses,
    wasted_doses / (wasted_doses + sum(doses)) AS wasted_share
FROM weekly
WHERE days > 0
GROUP BY scenario, centre, vaccine
ORDER BY ALL
