/*
description: Centres opened at each storage level, in the plan and in each scenario's least-cost design (the paper's Figure 6).
reads: [instance_sites, plan_levels, reference_levels]
columns:
  design: robust for the plan, reference for a scenario's least-cost design.
  scenario: Scenario of a reference design; empty for the plan.
  level: The centre's highest storage level over all vaccines; 0 for a centre that stays shut.
  centres: Number of centres.
  centres_share: Share of all centres, 0 to 1.
*/
WITH designs AS (
    SELECT 'robust' AS design, NULL::VARCHAR AS scenario
    UNION SELECT 'reference', scenario FROM reference_levels
),
levels AS (
    SELECT NULL::VARCHAR AS scenario, site, level FROM plan_levels
    UNION ALL SELECT scenario, site, level FROM reference_levels
),
highest AS (
    SELECT design, designs.scenario, centre.site, coalesce(max(level), 0) AS level
    FROM designs CROSS JOIN instance_sites AS centre
    LEFT JOIN levels ON levels.site = centre.site AND levels.scenario IS NOT DISTINCT FROM designs.scenario
    WHERE centre.kind = 'centre'
    GROUP BY ALL
)
SELECT design, scenario, level, count(*) AS centres,
    count(*) / sum(count(*)) OVER (PARTITION BY design, scenario) AS centres_share
FROM highest
GROUP BY design, scenario, level
ORDER BY scenario NULLS FIRST, level
