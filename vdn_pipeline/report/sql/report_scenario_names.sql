/*
description: Each scenario's name. One that the case leaves unnamed is described by how it differs from the first.
reads: [instance_scenarios, instance_class_scenarios, instance_contacts, instance_supply, instance_vaccine_scenarios, instance_site_weeks]
columns:
  scenario: Scenario identifier.
  position: Place in the case's list of scenarios, from 1.
  name: What happens in the scenario.
*/
WITH listed AS (SELECT scenario, name, row_number() OVER () AS position FROM instance_scenarios),
traits AS (
    SELECT scenario, 1 AS rank, 'fewer contacts' AS lower, 'more contacts' AS higher, avg(contacts) AS amount
    FROM instance_contacts GROUP BY scenario
    UNION ALL
    SELECT scenario, 2, 'fewer infections', 'more infections', avg(infection_rate)
    FROM instance_class_scenarios GROUP BY scenario
    UNION ALL
    SELECT scenario, 3, 'milder disease', 'deadlier disease', avg(death_rate)
    FROM instance_class_scenarios GROUP BY scenario
    UNION ALL
    SELECT scenario, 4, 'less supply', 'more supply', sum(max_order * delivered_share)
    FROM instance_supply JOIN instance_vaccine_scenarios USING (scenario, vaccine) GROUP BY scenario
    UNION ALL
    SELECT scenario, 5, 'slower centres', 'faster centres', avg(max_doses)
    FROM instance_site_weeks GROUP BY scenario
),
differences AS (
    SELECT own.scenario,
        string_agg(if(own.amount < base.amount, own.lower, own.higher), ', ' ORDER BY own.rank) AS words
    FROM traits AS own
    JOIN traits AS base ON base.rank = own.rank AND base.scenario = (SELECT scenario FROM listed WHERE position = 1)
    WHERE abs(own.amount - base.amount) > 0.02 * base.amount
    GROUP BY own.scenario
)
SELECT scenario, position,
    CASE
        WHEN name <> scenario AND count(*) OVER (PARTITION BY name) = 1 THEN name
        WHEN name <> scenario THEN name || ' (' || scenario || ')'
        WHEN position = 1 THEN scenario || ': baseline'
        ELSE scenario || coalesce(': ' || words, '')
    END AS name
FROM listed LEFT JOIN differences USING (scenario)
ORDER BY position
