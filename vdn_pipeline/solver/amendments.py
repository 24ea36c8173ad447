"""Changes the signed weeks as little as the records demand, and says why. The search then takes them as given."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from vdn_pipeline.base.errors import SolverError
from vdn_pipeline.model.arrays import Array, Network, network_arrays, positions, scenario_arrays
from vdn_pipeline.model.cost_limits import budgets
from vdn_pipeline.model.first_weeks import KEYS, FirstWeeks
from vdn_pipeline.model.format.tables import PLAN_TABLES
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.levels import level_choices
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.records import SOMEBODY
from vdn_pipeline.model.stock import arriving
from vdn_pipeline.solver.national.formulate.design import design_menu, design_of
from vdn_pipeline.solver.national.formulate.program import MOVED
from vdn_pipeline.solver.national.search.idle import owing_whole_people
from vdn_pipeline.solver.national.search.nearest import Nearest, nearest

GONE = "The case no longer allows it, or no dose can be there by then."
SHUT = "The lane is shut that week, or the doses would arrive after the last one."
MONEY = "The budget has run out."
FEWER_PEOPLE = "Fewer people are still to come than were called."
NO_STAFF = "The centre or its staff cannot give that many."
NO_DOSES = "There are too few doses for it and for the second doses that must follow or are owed."
NO_ROOM = "The site has no room for it."
NO_STOCK = "The sender has fewer doses than was expected, or needs them for other appointments."
MAKES_UP = "It makes up for doses that are lacking there, so that appointments are kept."
NOT_DUE = "The first doses on record make another number of second doses due."
MISSED = "These second doses are owed, but the doses, the staff or the money are lacking."

_AMENDED = PLAN_TABLES["amendments"].key_names


@dataclass(frozen=True)
class Amended:
    """`instance` has signed weeks that can be kept. `reasons` has the keys of the table amendments, and a reason."""

    instance: Instance
    reasons: pd.DataFrame
    flows: Mapping[str, Array]
    """Firm orders and shipments that keep them."""


def amended(instance: Instance, design: Plan | None = None, within: Amended | None = None) -> Amended:
    """Under the largest design, unless one is given. `within` is the same without budgets, and asks to keep those."""
    network, target = network_arrays(instance), FirstWeeks.signed(instance)
    free = replace(network, kept=replace(target, weeks=0))
    menu = design_menu(instance, network)
    menu = menu if design is None else menu.only(design_of(design, network, menu))
    least = menu.capacity_of(menu.holding(0 * menu.most))
    in_place = pd.concat([instance["installed"], instance["signed_levels"]])
    capacity = menu.most
    slots = menu.storage[positions(in_place, network.axes, "site", "vaccine")]
    capacity[slots] = least[slots]
    scenarios = [scenario_arrays(instance, free, name, may_miss=math.inf) for name in instance.scenarios]
    scenarios = [*map(owing_whole_people, scenarios)]
    limits = [budgets(instance).get(name, math.inf) for name in instance.scenarios] if within else None
    found = nearest(scenarios, menu, target, capacity, limits)
    if found is None:
        raise SolverError("HiGHS failed to work out how much of the signed weeks can be kept.")
    kept = found.weeks
    tables = {
        "signed_shipments": kept.shipments,
        "signed_appointments": kept.appointments[kept.appointments["people"] > 0],
        "signed_levels": _levels_for(instance, kept),
    }
    result = Amended(
        instance.replace(tables), _reasons(network, target, found), {name: found.flows[0][name] for name in MOVED}
    )
    return result if within is None else replace(result, reasons=_for_money(within, result))


def _levels_for(instance: Instance, kept: FirstWeeks) -> pd.DataFrame:
    """The signed levels, with the smallest that takes each centre's deliveries (13) in every scenario."""
    keys = ["site", "vaccine"]
    sent = arriving(kept.shipments, instance).groupby(["destination", "vaccine", "week"], as_index=False)["doses"].sum()
    centres = instance["sites"].query("kind == 'centre'")[["site"]]
    sent = sent.rename(columns={"destination": "site"}).merge(centres).merge(instance["site_weeks"])
    needed = sent.eval("needed = (doses - 1e-4) / capacity_factor").groupby(keys, as_index=False)["needed"].max()
    levels = level_choices(instance).merge(needed).query("capacity >= needed").sort_values("capacity", kind="stable")
    return pd.concat([levels[[*keys, "level"]], instance["signed_levels"]]).drop_duplicates(keys)


def _rows(shipments: pd.DataFrame, appointments: pd.DataFrame) -> pd.DataFrame:
    """Both tables under the keys of amendments, with their amounts as `doses`."""
    sent = shipments.rename(columns={"destination": "site"}).assign(point="", risk_class="", dose=0)
    given = appointments.rename(columns={"centre": "site", "people": "doses"}).assign(origin="")
    return pd.concat([sent, given], ignore_index=True)


def _reasons(network: Network, target: FirstWeeks, found: Nearest) -> pd.DataFrame:
    stages, people, kept = found.stages, target.appointments["people"], found.weeks.appointments["people"]
    left = np.column_stack([people, stages["known"], stages["waiting"], stages["fitting"], kept])
    called = target.appointments.assign(
        reason=np.array([GONE, FEWER_PEOPLE, NO_STAFF, NO_DOSES])[np.diff(left).argmin(axis=1)]
    )
    sent = target.shipments.merge(found.weeks.shipments, "outer", KEYS["shipments"], suffixes=("_signed", "")).fillna(0)
    site, vaccine, week = positions(sent, network.axes, "destination", "vaccine", "week")
    lane = network.lanes_of(sent)
    causes = [
        lane < 0,
        ~network.lane_open[lane, week],
        sent["doses"] > sent["doses_signed"],
        found.full[site, vaccine, week],
    ]
    sent["reason"] = np.select(causes, [GONE, SHUT, MAKES_UP, NO_ROOM], NO_STOCK)
    return _rows(sent, called)[[*_AMENDED, "reason"]]


def _for_money(free: Amended, within: Amended) -> pd.DataFrame:
    """What would be otherwise with more money has that as its reason."""
    rich, poor = (
        _rows(one.instance["signed_shipments"], one.instance["signed_appointments"]) for one in (free, within)
    )
    both = rich.merge(poor, "outer", _AMENDED).fillna(0)
    lacking = both.loc[both["doses_x"] - both["doses_y"] > SOMEBODY, _AMENDED].assign(reason=MONEY)
    return pd.concat([lacking, within.reasons]).drop_duplicates(_AMENDED)


def with_amendments(instance: Instance, plan: Plan, reasons: pd.DataFrame | None) -> Plan:
    """The plan with a list of all that differs from what `instance` has signed."""
    if not instance.signed_weeks or reasons is None:
        return plan
    own = plan.only(instance.scenarios[0])
    signed = _rows(instance["signed_shipments"], instance["signed_appointments"]).rename(columns={"doses": "signed"})
    planned = _rows(own["shipments"], own["vaccinations"]).rename(columns={"doses": "planned"})
    rows = pd.concat([signed, planned]).groupby(_AMENDED, as_index=False)[["signed", "planned"]].sum()
    rows = rows[(rows["week"] <= instance.signed_weeks) & (abs(rows["signed"] - rows["planned"]) > SOMEBODY / 2)]
    rows = rows[(rows["dose"] != 2) | (signed["dose"] == 2).any()]
    missed = _rows(own["shipments"][:0], own["missed_doses"].assign(dose=2))[_AMENDED].assign(reason=MISSED)
    rows = rows.merge(pd.concat([reasons, missed]), how="left").fillna({"reason": NOT_DUE})
    return plan.with_tables({"amendments": rows}, plan.summary)
