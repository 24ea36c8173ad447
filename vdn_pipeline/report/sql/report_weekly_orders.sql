/*
description: Every order, with its price and its delivery.
reads: [plan_orders, instance_offers, instance_supply, instance_vaccine_scenarios]
columns:
  scenario: Scenario identifier.
  vaccine: Vaccine identifier.
  week: Week in which the order is placed.
  doses: Doses ordered.
  max_order_doses: Most that could be ordered that week.
  price_euros: Price of one dose.
  delivery_week: Week in which the order reaches the national warehouse.
  delivered_share: Share of the order that is delivered, 0 to 1.
*/
SELECT scenario, vaccine, week, doses, max_order AS max_order_doses, price AS price_euros,
    week + lead_weeks AS delivery_week, delivered_share
FROM plan_orders
JOIN instance_offers USING (vaccine, week)
JOIN instance_supply USING (scenario, vaccine, week)
JOIN instance_vaccine_scenarios USING (scenario, vaccine)
ORDER BY ALL
