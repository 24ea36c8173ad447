"""Small seeded instances that exercise every table."""

from functools import cache
from itertools import pairwise, permutations, product

import numpy as np
import pandas as pd

from vdn_pipeline.model.first_weeks import FirstWeeks
from vdn_pipeline.model.format.tables import INSTANCE_TABLES
from vdn_pipeline.model.instance import Instance

PRACTICE_FROM = 1000
"""The seeds of `varied_instance` that also draw the rules of practice."""
DATES_FROM = 2000
"""Those that draw lots, shelf life, thawing and transit, and the rules of practice for one in four."""
BOOSTERS_FROM = 3000
"""Those that also have an epidemic with boosters. Every other one has dates."""
AS_IF_LARGE = {"branch_up_to": 0, "small_up_to": 0}
"""The tuning under which a small instance goes the way of a large one."""


def frames(rows):
    """Tables from tuples, whose fields follow the declared columns."""
    return {
        name: pd.DataFrame(values, columns=[c.name for c in INSTANCE_TABLES[name].columns][: len(values[0])])
        for name, values in rows.items()
        if values
    }


@cache
def random_instance(seed, **knobs):
    """A valid instance in which every scenario alone has a plan. Knobs that are left out are drawn from the seed.

    Counts: weeks, scenarios, vaccines, classes, regions, departments, levels. Switches: stock, transshipment,
    weekly_costs, zero_population, forced, state (vaccinated, owed, arrivals, installed). Numbers: equity_floor,
    variability_weight, regret_limit (a small one may admit no common design) and fixed_costs (a multiplier).
    Owed doses can all be given, unless `shortage` is set.

    `limits` draws uptake, staff and budgets, and `firm` draws firm weeks, packs and signed orders.
    `practice` draws pace, priority, dates, shares and least doses.
    """
    limits, firm, practice = (knobs.pop(name, False) for name in ("limits", "firm", "practice"))
    if practice:
        return with_practice(random_instance(seed, limits=limits, firm=firm, **knobs), np.random.default_rng([seed, 4]))
    instance = _paper_instance(seed, **knobs)
    instance = with_limits(instance, np.random.default_rng([seed, 1])) if limits else instance
    return with_firm_weeks(instance, np.random.default_rng([seed, 2])) if firm else instance


def varied_instance(seed):
    """Every switch drawn from the seed, with tight limits, shortages and gluts among them."""
    rng = np.random.default_rng([seed, 3])
    knobs = {name: bool(rng.random() < chance) for name, chance in (("limits", 0.4), ("firm", 0.4), ("shortage", 0.4))}
    knobs["practice"] = seed >= PRACTICE_FROM and (seed < DATES_FROM or seed % 4 == 0)
    if rng.random() < 0.3:
        knobs |= {"regret_limit": float(rng.choice([0.01, 0.03])), "fixed_costs": int(rng.choice([3, 10]))}
    instance = random_instance(seed, **knobs)
    instance = with_glut(instance, rng) if rng.random() < 0.3 else instance
    instance = with_dates(instance, rng) if seed >= DATES_FROM and (seed < BOOSTERS_FROM or seed % 2) else instance
    return with_immunity(instance, rng) if seed >= BOOSTERS_FROM else instance


def with_dates(instance, rng):
    def some(values, chances):
        return np.where(rng.random(len(values)) < rng.choice(chances), values, np.nan)

    vaccines, stocks, lanes, weeks = instance["vaccines"], instance["site_vaccines"], instance["lanes"], instance.weeks
    lots = stocks.merge(instance["sites"].query("forced != 'shut'"))[["site", "vaccine"]].merge(
        pd.DataFrame({"week": range(4)}), "cross"
    )
    lots["use_by"] = some(lots["week"].clip(lower=1) + rng.integers(0, weeks, len(lots)), [0.9])
    lots["doses"] = rng.uniform(20, 400, len(lots)) * np.where(lots["site"] == "N", 6, 1)
    shut = lanes[["origin", "destination"]].drop_duplicates().assign(week=lambda t: rng.integers(1, weeks, len(t)))
    tables = {
        "vaccines": vaccines.assign(shelf_weeks=some(rng.integers(1, 5, len(vaccines)), [0.6])),
        "site_vaccines": stocks.assign(keep_weeks=some(rng.integers(1, 4, len(stocks)), [0, 0.2, 0.6])),
        "lanes": lanes.assign(transit_weeks=some(rng.choice([0, 1, 1, 2], len(lanes)), [0, 0.15, 0.4])),
        "lots": lots[rng.random(len(lots)) < rng.choice([0, 0.05, 0.2])],
        "shut_lanes": shut[rng.random(len(shut)) < 0.1],
    }
    return instance.replace(tables)


def with_glut(instance, rng):
    """Some sites open with more than their smallest level holds, and holding is dear."""
    sites = instance["site_vaccines"].merge(instance["site_levels"].query("level == 1"))
    is_open = ~sites["site"].isin(instance["sites"].query("forced == 'shut'")["site"])
    extra = sites["capacity"] * rng.uniform(0.5, 4, len(sites)) * (rng.random(len(sites)) < 0.3) * is_open
    sites = sites.assign(initial_stock=sites["initial_stock"] + extra, holding_cost=10 * sites["holding_cost"])
    return instance.replace({"site_vaccines": sites[instance["site_vaccines"].columns]})


def with_limits(instance, rng):
    """Each budget covers the compulsory storage and a part of the doses, and some scenarios keep their regret limit."""
    sites, scenarios = instance["sites"], instance["scenarios"]
    uptake = instance["demand"][["point", "risk_class"]].assign(share=lambda t: rng.uniform(0.05, 0.9, len(t)))
    staff = sites.loc[sites["kind"] != "centre", ["site"]].merge(
        instance["offers"][["week"]].drop_duplicates(), "cross"
    )
    size = staff["site"].str[0].map({"N": 1500, "R": 1000, "D": 600})
    staff["max_doses"] = size * rng.uniform(0.2, 1.5, len(staff))
    storage = instance["site_levels"].query("level == 1")["fixed_cost"].sum()
    budget = (storage + rng.uniform(2e4, 1.5e5, len(scenarios))) * np.where(rng.random(len(scenarios)) < 0.7, 1, np.nan)
    return instance.replace(
        {
            "uptake": uptake[rng.random(len(uptake)) < 0.7],
            "staff": staff[rng.random(len(staff)) < 0.6],
            "scenarios": scenarios.assign(budget=budget),
        }
    )


def with_firm_weeks(instance, rng):
    vaccines = instance["vaccines"]
    vaccines["pack_doses"] = rng.choice([np.nan, np.nan, 1, 6, 10], len(vaccines))
    signed = instance["offers"][["vaccine", "week"]].assign(doses=lambda t: 30.0 * rng.integers(0, 20, len(t)))
    tables = {"vaccines": vaccines, "signed_orders": signed[rng.random(len(signed)) < 0.1]}
    return instance.replace(tables, firm_weeks=int(rng.integers(1, 5)))


def with_practice(instance, rng):
    def some(values):
        return np.where(rng.random(len(values)) < 0.7, values, np.nan)

    classes, allowed, vaccines, sites = (
        instance[name] for name in ("risk_classes", "eligibility", "vaccines", "sites")
    )
    areas = sites.loc[sites["kind"].isin(["region", "department"]), ["site"]]
    shares = areas.assign(share=rng.uniform(0, 0.7, len(areas)) / len(areas)).merge(
        instance["offers"][["week"]].drop_duplicates(), "cross"
    )
    tables = {
        "risk_classes": classes.assign(
            pace=some(rng.uniform(0.03, 0.5, len(classes))), priority=some(rng.integers(1, 4, len(classes)))
        ),
        "eligibility": allowed.assign(
            from_week=some(rng.choice([1, 1, 2, 3], len(allowed))), to_week=some(rng.integers(4, 9, len(allowed)))
        ),
        "vaccines": vaccines.assign(min_doses=some(rng.choice([5, 25, 60], len(vaccines)))),
        "min_shares": shares[rng.random(len(shares)) < rng.choice([0.6, 1])],
    }
    return instance.replace(tables)


def with_signed(instance, plan, weeks):
    """The instance in which a plan's first weeks and its storage are signed."""
    own = {
        name: table[table["week"] <= weeks]
        for name, table in plan.only(instance.scenarios[0]).tables.items()
        if "week" in table
    }
    orders = instance["offers"].query("week <= @weeks").merge(own["orders"], how="left").fillna({"doses": 0})
    tables = {
        "signed_weeks": pd.DataFrame({"week": range(1, weeks + 1)}),
        "signed_orders": pd.concat([orders, instance["signed_orders"].query("week > @weeks")]),
        "signed_shipments": FirstWeeks.of(weeks, own["orders"], own["shipments"], own["vaccinations"]).shipments,
        "signed_appointments": own["vaccinations"],
        "signed_levels": plan["levels"],
    }
    return instance.replace(tables)


def _paper_instance(seed, **knobs):
    rng = np.random.default_rng(seed)
    drawn = {
        "weeks": rng.integers(4, 8),
        "scenarios": rng.integers(2, 4),
        "vaccines": rng.integers(1, 3),
        "classes": rng.integers(1, 4),
        "regions": rng.integers(1, 3),
        "departments": rng.integers(2, 4),
        "levels": rng.integers(1, 4),
        **{name: rng.random() < 0.4 for name in ("stock", "weekly_costs", "zero_population", "forced", "state")},
        "transshipment": rng.random() < 0.7,
        "equity_floor": rng.choice([0, 0, 0.5, 0.9]),
        "variability_weight": rng.choice([0, 0.3, 0.5]),
        "regret_limit": rng.choice([0.1, 0.2, 0.4]),
        "fixed_costs": rng.choice([0.3, 1, 3]),
        "shortage": False,
    }
    if unknown := set(knobs) - set(drawn):
        raise TypeError(f"Unknown knobs: {sorted(unknown)}")
    knob = drawn | knobs
    between = rng.uniform

    def names(prefix, count):
        return [f"{prefix}{n + 1}" for n in range(knob[count])]

    weeks = range(1, knob["weeks"] + 1)
    scenarios, vaccines, classes = names("s", "scenarios"), names("v", "vaccines"), names("k", "classes")
    regions, departments = names("R", "regions"), names("D", "departments")
    parent = {"N": "", **dict.fromkeys(regions, "N")}
    parent |= {d: regions[n % len(regions)] for n, d in enumerate(departments)}
    coverage = []
    for department in departments:
        centres = [f"C{department[1:]}-{n + 1}" for n in range(rng.integers(1, 3))]
        parent |= dict.fromkeys(centres, department)
        for n in range(rng.integers(1, 3)):
            near = rng.choice(centres, rng.integers(1, len(centres) + 1), replace=False)
            coverage += [(f"0{department[1:]}{n}", str(centre)) for centre in near]
    points = list(dict.fromkeys(point for point, _ in coverage))
    kind = {site: {"N": "national", "R": "region", "D": "department", "C": "centre"}[site[0]] for site in parent}
    centres = [site for site in parent if kind[site] == "centre"]
    forced = dict(zip(rng.permutation(centres), ("shut", "open"), strict=False)) if knob["forced"] else {}

    two_doses = {v: bool(rng.random() < 0.6 or (v == "v1" and knob["state"])) for v in vaccines}
    gap = {v: int(rng.integers(1, 4)) * two_doses[v] for v in vaccines}
    eligible = [(k, v) for k, v in product(classes, vaccines) if k == "k1" or rng.random() < 0.8]
    population = {key: float(rng.integers(300, 6000)) for key in product(points, classes)}
    if knob["zero_population"]:
        population |= {(points[-1], k): 0.0 for k in classes} | {(points[0], classes[-1]): 0.0}
    size = {"national": 4000, "region": 1500, "department": 800, "centre": 600}
    smallest = {key: size[kind[key[0]]] * between(0.5, 1.5) for key in product(parent, vaccines)}
    stock = {
        key: capacity * between(0, 0.3) * (knob["stock"] and forced.get(key[0]) != "shut")
        for key, capacity in smallest.items()
    }
    lanes = [(above, site) for site, above in parent.items() if above]
    if knob["transshipment"]:
        lanes += [(a, b) for a, b in permutations(regions + departments, 2) if parent[a] == parent[b]]
    severity = {s: between(0.3, 3) for s in scenarios}
    cuts = [0, *np.sort(between(0.05, 0.95, len(scenarios) - 1)), 1]

    rows = {
        "scenarios": [(s, b - a, knob["regret_limit"]) for s, (a, b) in zip(scenarios, pairwise(cuts), strict=True)],
        "vaccines": [(v, 1 + two_doses[v], gap[v]) for v in vaccines],
        "vaccine_scenarios": [
            (v, s, rng.integers(0, 3), between(0.5, 1), first := between(0.4, 0.8), first + 0.15 * two_doses[v])
            for v, s in product(vaccines, scenarios)
        ],
        "offers": [
            (v, t, between(200, 3000) * knob["fixed_costs"], between(4, 30)) for v, t in product(vaccines, weeks)
        ],
        "supply": [(*key, between(300, 4000) * (rng.random() < 0.9)) for key in product(vaccines, weeks, scenarios)],
        "risk_classes": [(k, between(1000, 5000)) for k in classes],
        "class_scenarios": [
            (k, s, between(0.002, 0.01) * severity[s], between(0.005, 0.2)) for k, s in product(classes, scenarios)
        ],
        "eligibility": [(k, v, between(2, 5)) for k, v in eligible],
        "sites": [(site, kind[site], parent[site], forced.get(site, "")) for site in parent],
        "site_levels": [
            (site, v, n + 1, capacity * (1 + n), capacity * (1 + n) ** 0.8 * between(2, 4) * knob["fixed_costs"])
            for (site, v), capacity in smallest.items()
            for n in range(knob["levels"])
        ],
        "site_weeks": [
            (site, t, s, between(0.95, 1), between(0.8, 1), between(300, 1200) if site in centres else np.nan)
            for site, t, s in product(parent, weeks, scenarios)
        ],
        "lanes": [(*lane, v, between(0.01, 0.5)) for lane, v in product(lanes, vaccines)],
        "demand": [(*key, people) for key, people in population.items()],
        "contacts": [(*key, between(1, 40)) for key in product(points, classes, scenarios)],
        "coverage": coverage,
    }
    if knob["weekly_costs"]:
        rows["holding_weeks"] = [
            (*key, between(0, 2)) for key in product(parent, vaccines, weeks) if rng.random() < 0.3
        ]
        rows["lane_weeks"] = [
            (*lane, v, t, between(0, 3)) for lane, v, t in product(lanes, vaccines, weeks) if rng.random() < 0.3
        ]
    if knob["state"]:
        had = {(i, k, v): population[i, k] * between(0.05, 0.2) for i, (k, v) in product(points, eligible)}
        rows["vaccinated"] = [(*key, people, people / 2 * two_doses[key[2]]) for key, people in had.items()]
        rows["owed"] = []
        for (i, c), t in product(coverage, (1, 2, len(weeks) + 1)):
            if knob["shortage"] or forced.get(c) != "shut":
                people = min(had[i, "k1", "v1"] / 6, between(10, 40))
                rows["owed"].append((i, c, "k1", "v1", t, people))
                stock[c, "v1"] += 0 if knob["shortage"] or t > 2 else 1.15 * people
        rows["arrivals"] = [(v, rng.integers(1, 4), smallest["N", v] * between(0.1, 0.4)) for v in vaccines]
        rows["installed"] = [(*key, rng.integers(1, knob["levels"] + 1)) for key in smallest if rng.random() < 0.5]
    rows["site_vaccines"] = [(*key, between(0, 0.15), between(0.01, 0.2), doses) for key, doses in stock.items()]
    return Instance.from_tables(
        frames(rows),
        weeks=len(weeks),
        variability_weight=knob["variability_weight"],
        equity_floor=knob["equity_floor"],
    )


def with_immunity(instance, rng):
    """An epidemic, in which a third of the people have a fading course, and a variant arrives."""
    vaccines, demand, weeks = instance["vaccines"], instance["demand"], instance.weeks
    cells, scenarios = demand[["point", "risk_class"]], instance["scenarios"][["scenario"]]
    classes, every = instance["risk_classes"][["risk_class"]], pd.DataFrame({"week": range(1, weeks + 4)})
    had = instance["vaccinated"]
    if had.empty:
        had = cells.assign(vaccine="v1", one_dose=0.0, two_doses=0.0)
        had[["one_dose", "two_doses"][vaccines["doses"].iloc[0] - 1]] = demand["population"] / 3
    last = pd.concat(
        had.assign(dose=dose, week=week - 2 * (dose - 1), people=had[name] / 2)
        for dose, name in ((1, "one_dose"), (2, "two_doses"))
        for week in (-int(rng.integers(0, 3)), -int(rng.integers(4, 12)))
    )
    curves = [
        (v, dose, since, share * top, min(share * top + 0.2, 1) * (share > 0))
        for v, doses in zip(vaccines["vaccine"], vaccines["doses"], strict=True)
        if v == "v1" or rng.random() < 0.6
        for dose in (1, 2, 3)
        if (top := rng.uniform(0.5, 0.7) + 0.1 * dose) and (dose != 2 or doses == 2)
        for since, share in ((0, 0.5 * (dose > 1)), (2, 1.0), (12, 0.4))
    ]
    variant = scenarios.merge(every[2:], "cross").assign(infection_factor=0.6, severe_factor=0.9, severity_factor=1.4)
    tables = {
        "vaccinated": had,
        "last_doses": last[last["people"] > 0],
        **frames({"protection": curves}),
        "variant": variant[variant["scenario"] != "s1"],
        "uptake": instance["uptake"].assign(booster_share=lambda t: rng.uniform(0.3, 1, len(t))),
        "mixing": classes.merge(classes.set_axis(["contact_class"], axis=1), "cross").assign(
            contacts=lambda t: rng.uniform(1, 5, len(t))
        ),
        "severity": classes.merge(scenarios, "cross").assign(
            susceptibility=1.0, admission_ratio=0.1, fatality_ratio=lambda t: rng.uniform(0.002, 0.05, len(t))
        ),
        "transmission": cells[["point"]].drop_duplicates().merge(every, "cross").merge(scenarios, "cross"),
        "outbreak": cells.assign(immune_share=0.1, latent=0.0, infectious=demand["population"] / 200),
    }
    tables["transmission"]["reproduction"] = rng.uniform(1.3, 2)
    epidemic = {"latent_days": 3, "infectious_days": 5, "outside_share": 0.1, "tail_weeks": 3, "immunity_days": 200}
    return instance.replace(tables, epidemic=epidemic, booster_after_weeks=int(rng.integers(4, 9)))
