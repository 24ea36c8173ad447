"""An invented country of three regions, one of them tiny, and its admissions by the replay's simulator."""

from itertools import product

import numpy as np
import pandas as pd

import vdn_pipeline as vdn
from vdn_pipeline.ingest.common.areas import homes
from vdn_pipeline_tests.random_instances import frames

WEEKS, TAIL, DELAY = 12, 2, 2
CLASSES = {"0-59": 0.75, "60+": 0.25}
POINTS = {"1": ("R01", 9e5, 1.35), "2": ("R01", 6e5, 1.4), "3": ("R02", 1e6, 1.55), "4": ("R03", 3e3, 1.4)}
"""The region, the people and the first reproduction number of each department's one point."""
NAMES = {"R01": "Coast", "R02": "Hills", "R03": "Isle"}


def country():
    """Transmission falls by a fifth in week 6. In the scenario `variant` it rises by 30% in week 11."""
    parent = {"N": ""} | dict.fromkeys(NAMES, "N") | {f"D{p}": region for p, (region, *_) in POINTS.items()}
    parent |= {f"C{p}": f"D{p}" for p in POINTS}
    kinds, weeks = {"N": "national", "R": "region", "D": "department", "C": "centre"}, range(1, WEEKS + 1)
    scenarios, cells = ("base", "variant"), list(product(POINTS, CLASSES))
    people = {(p, k): POINTS[p][1] * CLASSES[k] for p, k in cells}
    tables = frames(
        {
            "scenarios": [(s, 0.5, 1.0) for s in scenarios],
            "vaccines": [("v", 2, 3)],
            "vaccine_scenarios": [("v", s, 0, 1.0, 0.6, 0.9) for s in scenarios],
            "offers": [("v", t, 0.0, 1.0) for t in weeks],
            "supply": [("v", t, s, 1e5) for t, s in product(weeks, scenarios)],
            "risk_classes": [(k, 0.0) for k in CLASSES],
            "class_scenarios": [(k, s, 0.001, 0.01) for k, s in product(CLASSES, scenarios)],
            "eligibility": [(k, "v", 1.0) for k in CLASSES],
            "sites": [(site, kinds[site[0]], above, "", NAMES.get(site, "")) for site, above in parent.items()],
            "site_vaccines": [(site, "v", 0.0, 0.0, 0.0) for site in parent],
            "site_levels": [(site, "v", 1, 1e6, 1.0) for site in parent],
            "site_weeks": [
                (site, t, s, 1.0, 1.0, 1e5 if site[0] == "C" else np.nan)
                for site, t, s in product(parent, weeks, scenarios)
            ],
            "lanes": [(above, site, "v", 0.01) for site, above in parent.items() if above],
            "demand": [(*cell, people[cell]) for cell in cells],
            "contacts": [(*cell, s, 5.0) for cell, s in product(cells, scenarios)],
            "coverage": [(p, f"C{p}") for p in POINTS],
            "mixing": [(*pair, n) for pair, n in zip(product(CLASSES, CLASSES), (10, 1, 3, 3), strict=True)],
            "severity": [(k, s, 1.0, r, r / 5) for k, r in zip(CLASSES, (0.01, 0.1), strict=True) for s in scenarios],
            "transmission": [
                (p, t, s, POINTS[p][2] * (0.8 if t >= 6 else 1) * (1.3 if s == "variant" and t >= 11 else 1))
                for p, t, s in product(POINTS, range(1, WEEKS + TAIL + 1), scenarios)
            ],
            "outbreak": [(*cell, 0.1, people[cell] * 0.0012, people[cell] * 0.002) for cell in cells],
        }
    )
    tables["vaccines"]["onset_weeks"], tables["scenarios"]["budget"] = 1, 1e8
    epidemic = {"latent_days": 3, "infectious_days": 5, "outside_share": 0.1, "tail_weeks": TAIL}
    return vdn.Instance.from_tables(
        tables, weeks=WEEKS, variability_weight=0.5, epidemic=epidemic, start_date="2021-01-04"
    )


def guessed(instance):
    """A third of the cases, and the first scenario's reproduction number made 1 throughout."""
    transmission, outbreak = instance["transmission"], instance["outbreak"]
    transmission["reproduction"] /= transmission.groupby(["point", "week"])["reproduction"].transform("first")
    outbreak[["latent", "infectious"]] /= 3
    return instance.replace({"transmission": transmission, "outbreak": outbreak})


def played(instance, plan=None, by=("region",), scenario="base", last=10):
    """Infections, admissions and deaths by week of infection."""
    weekly = vdn.simulate(instance, plan).weekly.query("scenario == @scenario and week <= @last")
    weekly = weekly.merge(homes(instance["coverage"], instance["sites"]))
    return weekly.groupby([*by, "week"])[["infections", "admissions", "deaths"]].sum()


def counted(truth, seed=0):
    """As hospitals would report them."""
    rows = truth["admissions"].reset_index()
    return rows.assign(week=rows["week"] + DELAY, admissions=np.random.default_rng(seed).poisson(rows["admissions"]))


def died(truth, by, plan=None, last=12, delay=None):
    """By week of death. `delay` gives the share of deaths that come so many weeks after infection."""
    expected = played(truth, plan, by, last=last)["deaths"].reset_index()
    shares = (delay or {2: 0.2, 3: 0.35, 4: 0.3, 5: 0.15}).items()
    rows = pd.concat([expected.assign(week=expected["week"] + lag, deaths=expected["deaths"] * s) for lag, s in shares])
    rows = rows.query("week <= @last").groupby([*by, "week"], as_index=False)["deaths"].sum()
    return rows.assign(deaths=np.random.default_rng(1).poisson(rows["deaths"]))


def saved(table, path):
    pd.DataFrame(table).to_csv(path, index=False)
    return path


def error(fitted, truth):
    return (fitted["admissions"] - truth["admissions"]).abs().sum() / truth["admissions"].sum()
