/*
description: Where each scenario's doses come from and what becomes of them. The first three amounts add up to the rest.
reads: [instance_vaccine_scenarios, instance_site_vaccines, instance_arrivals, instance_lots, instance_settings, plan_orders, plan_vaccinations, plan_write_offs, replay_stocks]
columns:
  scenario: Scenario identifier.
  vaccine: Vaccine identifier.
  ordered_doses: Doses ordered.
  opening_doses: Doses in stock before the first week.
  arriving_doses: Doses of earlier orders and of lots that are on their way.
  given_doses: Doses given.
  undelivered_doses: Doses ordered that the maker fails to deliver.
  lost_doses: Doses lost on the way or in store.
  written_off_doses: Doses that fit nowhere, and are thrown away.
  left_doses: Doses in stock or still on their way after the last week.
  expired_doses: Doses that pass their date.
*/
WITH parts AS (
    SELECT scenario, vaccine, doses AS ordered, doses * (1 - delivered_share) AS undelivered,
        doses * delivered_share * (week + lead_weeks > weeks)::INT AS remaining
    FROM plan_orders JOIN instance_vaccine_scenarios USING (scenario, vaccine) CROSS JOIN instance_settings
    UNION ALL BY NAME
    SELECT scenario, vaccine, initial_stock AS opening
    FROM instance_site_vaccines JOIN instance_vaccine_scenarios USING (vaccine)
    UNION ALL BY NAME
    SELECT scenario, vaccine, doses AS arriving, doses * (week > weeks)::INT AS remaining
    FROM instance_arrivals JOIN instance_vaccine_scenarios USING (vaccine) CROSS JOIN instance_settings
    UNION ALL BY NAME
    SELECT scenario, vaccine, doses * (week = 0)::INT AS opening, doses * (week > 0)::INT AS arriving,
        doses * (week > weeks)::INT AS remaining
    FROM instance_lots JOIN instance_vaccine_scenarios USING (vaccine) CROSS JOIN instance_settings
    UNION ALL BY NAME
    SELECT scenario, vaccine, people AS given FROM plan_vaccinations
    UNION ALL BY NAME
    SELECT scenario, vaccine, doses AS written_off FROM plan_write_offs
    UNION ALL BY NAME
    SELECT scenario, vaccine, lost_in_transit + lost_in_storage AS lost, expired, stock * (week = weeks)::INT AS remaining
    FROM replay_stocks CROSS JOIN instance_settings
)
SELECT scenario, vaccine,
    coalesce(sum(ordered), 0) AS ordered_doses,
    coalesce(sum(opening), 0) AS opening_doses,
    coalesce(sum(arriving), 0) AS arriving_doses,
    coalesce(sum(given), 0) AS given_doses,
    coalesce(sum(undelivered), 0) AS undelivered_doses,
    coalesce(sum(lost), 0) AS lost_doses,
    coalesce(sum(written_off), 0) AS written_off_doses,
    coalesce(sum(remaining), 0) AS left_doses,
    coalesce(sum(expired), 0) AS expired_doses
FROM parts
GROUP BY ALL
ORDER BY ALL
