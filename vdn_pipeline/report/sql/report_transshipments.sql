/*
description: Doses passed sideways, between regions and between departments (the paper's Figure 9).
reads: [plan_shipments, instance_sites, instance_vaccine_scenarios]
columns:
  scenario: Scenario identifier.
  kind: region or department.
  vaccine: Vaccine identifier.
  doses: Doses sent from one warehouse of that kind to another.
  doses_share: Their share of all doses, of any vaccine, sent to warehouses of that kind, 0 to 1.
*/
WITH sent AS (
    SELECT scenario, receiver.kind, vaccine, sum(doses) AS inbound,
        sum(doses) FILTER (sender.kind = receiver.kind) AS sideways
    FROM plan_shipments
    JOIN instance_sites AS sender ON sender.site = origin
    JOIN instance_sites AS receiver ON receiver.site = destination
    GROUP BY scenario, receiver.kind, vaccine
)
SELECT scenario, kind, vaccine, coalesce(sideways, 0) AS doses,
    coalesce(sideways / nullif(sum(inbound) OVER (PARTITION BY scenario, kind), 0), 0) AS doses_share
FROM instance_vaccine_scenarios CROSS JOIN (VALUES ('region'), ('department')) AS tiers (kind)
LEFT JOIN sent USING (scenario, kind, vaccine)
ORDER BY scenario, kind, vaccine
