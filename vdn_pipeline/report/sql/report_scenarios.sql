/*
description: Each scenario's deaths, doses and cost, beside the least cost of that scenario alone (the paper's Figure 5).
reads: [report_scenario_names, instance_scenarios, replay_totals, plan_scenarios, plan_orders, plan_vaccinations, plan_missed_doses]
columns:
  scenario: Scenario identifier.
  name: What happens in the scenario.
  probability: Weight of the scenario, 0 to 1.
  deaths: Deaths under the plan.
  deaths_unvaccinated: Deaths without the plan.
  deaths_avoided: The difference, in people.
  cost_euros: Cost of the plan, hospital care included.
  hospital_euros: The part of the cost that is hospital care. Under an epidemic, that of its admissions.
  campaign_euros: The rest of the cost, which buys, stores, moves and gives the doses.
  reference_cost_euros: Least cost found for this scenario alone, with its own design.
  cost_limit_euros: Most that the plan may cost; empty under a budget.
  regret_share: formula_cost_euros over reference cost, less 1.
  doses_ordered: Doses ordered.
  first_doses: First doses given.
  second_doses: Second doses given.
  owed_after_horizon_doses: Second doses that fall due after the last week.
  missed_doses: Second doses owed from before week 1 that cannot be given.
  budget_euros: Most that the campaign may cost, hospital care apart; empty under a regret limit.
  hospital_unvaccinated_euros: What hospital care would cost without the plan.
  deaths_avoided_reacting: Deaths avoided if, without the plan, people would have reacted to a larger epidemic.
  formula_cost_euros: The cost with hospital care at the paper's fixed rates, which a regret limit counts.
  booster_doses: Boosters given.
*/
WITH ordered AS (SELECT scenario, sum(doses) AS doses FROM plan_orders GROUP BY scenario),
given AS (
    SELECT scenario, sum(people) FILTER (dose = 1) AS first_doses, sum(people) FILTER (dose = 2) AS second_doses,
        sum(people) FILTER (dose = 3) AS boosters
    FROM plan_vaccinations GROUP BY scenario
),
missed AS (SELECT scenario, sum(people) AS people FROM plan_missed_doses GROUP BY scenario)
SELECT scenario, names.name, probability, deaths, deaths_unvaccinated,
    deaths_unvaccinated - deaths AS deaths_avoided,
    spending + hospital AS cost_euros,
    hospital AS hospital_euros,
    spending AS campaign_euros,
    reference_cost AS reference_cost_euros,
    coalesce(cost_limit, reference_cost * (1 + regret_limit)) AS cost_limit_euros,
    cost / nullif(reference_cost, 0) - 1 AS regret_share,
    coalesce(ordered.doses, 0) AS doses_ordered,
    coalesce(first_doses, 0) AS first_doses,
    coalesce(second_doses, 0) AS second_doses,
    owed_after_horizon AS owed_after_horizon_doses,
    coalesce(missed.people, 0) AS missed_doses,
    instance_scenarios.budget AS budget_euros,
    hospital_unvaccinated AS hospital_unvaccinated_euros,
    deaths_unvaccinated_reacting - deaths AS deaths_avoided_reacting,
    cost AS formula_cost_euros,
    coalesce(boosters, 0) AS booster_doses
FROM report_scenario_names AS names
JOIN instance_scenarios USING (scenario)
JOIN replay_totals USING (scenario)
LEFT JOIN plan_scenarios USING (scenario)
LEFT JOIN ordered USING (scenario)
LEFT JOIN given USING (scenario)
LEFT JOIN missed USING (scenario)
ORDER BY position
