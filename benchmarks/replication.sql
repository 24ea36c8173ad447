-- Our figures for the findings of the paper's sections 6 and 7. The letter before a title is its key in
-- docs/replication.md. Scenarios s1 to s8 are the paper's Sc1 to Sc8.

-- A: Cost of the robust plan over each scenario's least cost
select scenario, name, round(reference_cost_euros / 1e6) as least_cost_meur, round(cost_euros / 1e6) as cost_meur,
    round(100 * regret_share, 1) as over_pct, round(100 * hospital_euros / cost_euros) as hospital_pct,
    cost_euros > 0.999 * cost_limit_euros as limit_binds
from report_scenarios order by scenario;

-- B: Change in cost from one scenario to another
select change, base.scenario as base, other.scenario as other,
    round(100 * (other.cost_euros / base.cost_euros - 1), 1) as change_pct
from (
    values ('lockdown', 's1', 's5'), ('lockdown', 's2', 's6'), ('lockdown', 's3', 's7'), ('lockdown', 's4', 's8'),
    ('disruption', 's1', 's2'), ('disruption', 's3', 's4'), ('disruption', 's5', 's6'), ('disruption', 's7', 's8')
) as pairs (change, first, second)
join report_scenarios as base on base.scenario = first
join report_scenarios as other on other.scenario = second
order by change desc, base;

-- C: Centres opened, and equipment at level 2, in each least-cost design and the robust one
with levels as (from reference_levels union all by name select 'robust' as scenario, * from plan_levels)
select scenario,
    round(100 * count(distinct site) filter (kind = 'centre')
        / (select count(*) from instance_sites where kind = 'centre'), 1) as centres_pct,
    round(100 * count(distinct site) filter (kind = 'centre' and level = 2)
        / count(distinct site) filter (kind = 'centre'), 1) as centres_with_level_2_pct,
    round(100 * avg((level = 2)::int) filter (kind = 'centre'), 1) as centre_cabinets_level_2_pct,
    round(100 * avg((level = 2)::int) filter (kind <> 'centre'), 1) as warehouse_level_2_pct
from levels join instance_sites using (site) group by scenario order by scenario;

-- D: Orders, and each vaccine's share of them
select scenario, round(sum(doses) / 1e6, 2) as million_doses,
    round(sum(doses) filter (week <= 8) / 1e6, 2) as in_weeks_1_to_8,
    round(100 * sum(doses) filter (vaccine = 'pfizer') / sum(doses), 1) as pfizer_pct,
    round(100 * sum(doses) filter (vaccine = 'moderna') / sum(doses), 1) as moderna_pct,
    round(100 * sum(doses) filter (vaccine = 'astrazeneca') / sum(doses), 1) as astrazeneca_pct,
    round(100 * sum(doses) filter (vaccine = 'janssen') / sum(doses), 1) as janssen_pct
from plan_orders group by scenario order by scenario;

-- E: Each region's share of doses, lowest and highest over the scenarios
select name, round(100 * max(population_share), 1) as population_pct, round(100 * min(doses_share), 1) as lowest_pct,
    round(100 * max(doses_share), 1) as highest_pct
from report_region_doses as doses join report_sites on site = doses.region group by name order by highest_pct desc;

-- F: How doses follow population and contacts
with contacts as (
    select scenario, point, sum(contacts * population) / sum(population) as contacts
    from instance_contacts join instance_demand using (point, risk_class) group by all
), regions as (
    select scenario, region, sum(contacts * population) / sum(population) as contacts
    from contacts join report_point_coverage using (scenario, point) group by all
)
select scenario, round(corr(doses, population), 3) as doses_with_population,
    round(corr(doses / population, contacts), 2) as doses_a_head_with_contacts,
    round(50 * sum(abs(doses_share - population_share)), 1) as doses_off_population_pct
from report_region_doses join regions using (scenario, region) group by scenario order by scenario;

-- G: Transshipment
with sent as (
    select scenario, origin, vaccine, doses, source.kind, source.kind = target.kind as sideways
    from plan_shipments
    join instance_sites as source on source.site = origin
    join instance_sites as target on target.site = destination
)
select scenario,
    round(100 * coalesce(sum(doses) filter (sideways), 0) / sum(doses) filter (kind = 'national'), 2) as sideways_pct,
    count(distinct origin) filter (sideways and kind = 'department') as departments_that_send,
    count(distinct origin) filter (sideways and kind = 'region') as regions_that_send,
    round(100 * sum(doses) filter (sideways and vaccine in ('pfizer', 'moderna')) / sum(doses) filter (sideways)) as mrna_pct
from sent group by scenario order by scenario;

-- H: Each class with a first dose by the last week (%), and the mean week of that dose
pivot (
    select scenario, risk_class,
        format('{:.0f}% in week {:.1f}', 100 * sum(people) / any_value(population), sum(people * week) / sum(people)) as cell
    from plan_vaccinations
    join (select risk_class, sum(population) as population from instance_demand group by all) using (risk_class)
    where dose = 1 group by all
) on risk_class using any_value(cell) order by scenario;

-- I: Pfizer and Moderna's share of first doses
select scenario,
    round(100 * sum(first_doses) filter (vaccine in ('pfizer', 'moderna')) / sum(first_doses), 1) as mrna_pct
from report_vaccine_mix group by scenario order by scenario;

-- J: Sensitivity of expected deaths
select input, number as factor, round(deaths) as deaths, round(100 * deaths_change_share, 1) as change_pct, status
from study_sensitivity_points where input like 'scale.%' order by input, factor;

-- K: Sensitivity of each class's expected first-dose coverage (%)
pivot (
    select input, number as factor, risk_class, round(100 * coverage_share) as covered from study_sensitivity_classes
    where input in ('scale.storage', 'scale.delivered_share', 'scale.dose_gap')
) on risk_class using any_value(covered) order by input, factor;
