"""A program's solution as the tables of a plan."""

from typing import Any

import numpy as np
import pandas as pd

from vdn_pipeline.base.columns import Columns
from vdn_pipeline.base.frames import Cells, text_of
from vdn_pipeline.model.arrays import DUST, Array, Network, positions
from vdn_pipeline.model.plan import Plan, price_table
from vdn_pipeline.solver.national.formulate.assembly import cells_of, shifted, spread
from vdn_pipeline.solver.national.formulate.design import Menu
from vdn_pipeline.solver.national.formulate.goal import Goal
from vdn_pipeline.solver.national.formulate.program import Program
from vdn_pipeline.solver.national.recover.lots import named
from vdn_pipeline.solver.national.recover.matching import Appointments
from vdn_pipeline.solver.national.recover.recovery import Flows


def design_plan(network: Network, menu: Menu, design: Array, flows: Plan | None = None) -> Plan:
    """The design as a plan's tables, with those of `flows`."""
    site, vaccine = np.nonzero(design[menu.storage])
    slot = menu.storage[site, vaccine]
    ordered, week = np.nonzero(design[menu.ordering])
    levels = _rows(network, site=site, vaccine=vaccine).assign(level=menu.level[slot, design[slot]])
    return (flows or Plan({})).with_tables(
        {"levels": levels, "order_weeks": _rows(network, vaccine=ordered, week=week)}
    )


def scenario_plan(program: Program, flows: Flows, prices: pd.DataFrame | None) -> Plan:
    """The scenario's rows of a plan, without the design."""
    network = program.scenario.network
    orders, shipments = spread(flows.x, program.columns["order"]), spread(flows.x, program.columns["ship"])
    orders += network.signed
    shipments += network.on_lanes(network.kept.shipments)
    tables = flow_tables(network, orders, shipments)
    lost = spread(flows.x, program.columns["write_off"])
    site, vaccine, week = cells = np.nonzero(lost > DUST)
    tables["write_offs"] = _rows(network, site=site, vaccine=vaccine, week=week).assign(doses=lost[cells])
    tables["vaccinations"] = _vaccinations(program, flows)
    own = {name: t.assign(scenario=text_of(program.scenario.name, len(t))) for name, t in tables.items() if len(t)}
    return named(
        program, flows.x, flows.lots, Plan({} if prices is None else {"shadow_prices": prices}).with_tables(own)
    )


def flow_tables(network: Network, orders: Array, shipments: Array, dust: float = DUST) -> dict[str, Columns]:
    """From arrays by vaccine and week, and by lane and week."""
    vaccine, week = np.nonzero(orders > dust)
    ordered = _rows(network, vaccine=vaccine, week=week).assign(doses=orders[vaccine, week])
    lane, week = np.nonzero(shipments > dust)
    ends = {"origin": network.lane_origin[lane], "destination": network.lane_destination[lane]}
    sent = _rows(network, **ends, vaccine=network.lane_vaccine[lane], week=week).assign(doses=shipments[lane, week])
    return {"orders": ordered, "shipments": sent}


def appointment_table(program: Program, made: Appointments) -> pd.DataFrame:
    """First doses and boosters, with a row for each point, centre, class, vaccine, week and dose."""
    network, kept = program.scenario.network, made.people > 1e-6
    point, risk_class, course, week = cells_of(program.columns["who"], made.who[kept])
    centre, vaccine = (
        network.centres[cells_of(program.columns["first"], made.first[kept])[0]],
        network.course_vaccine[course],
    )
    rows = _rows(network, point=point, centre=centre, risk_class=risk_class, vaccine=vaccine, week=week)
    rows = rows.assign(dose=1 + 2 * network.is_booster[course], people=made.people[kept])
    return rows.table.groupby(rows.names[:-1], as_index=False).sum()


def _vaccinations(program: Program, flows: Flows) -> Columns:
    network, made = program.scenario.network, flows.appointments
    if network.kept.weeks:
        made += Appointments.of(program, network.kept.appointments)
    kept = made.people > 1e-6
    point, risk_class, course, week = cells_of(program.columns["who"], made.who[kept])
    centre, vaccine = (
        network.centres[cells_of(program.columns["first"], made.first[kept])[0]],
        network.course_vaccine[course],
    )
    first = np.array([point, centre, risk_class, vaccine, week, 2 * network.is_booster[course]])
    second = np.array([point, centre, risk_class, vaccine, week + network.second_after[course], 0 * week + 1])
    keys, owed, in_time = (
        ("point", "centre", "risk_class", "vaccine"),
        Columns(program.scenario.owed),
        second[4] < network.weeks,
    )
    owed = owed.where(owed["people"] > 1e-7)
    rows = np.hstack(
        [first, second[:, in_time], [*positions(owed, network.axes, *keys, "week"), np.ones(len(owed), int)]]
    )
    people = np.concatenate([made.people[kept], made.people[kept][in_time], owed["people"]])
    ranks = [
        np.argsort(network.axes[key].to_numpy().argsort()) for key in keys
    ]  # rows come in the order of their identifiers
    code = np.ravel_multi_index([*map(np.take, ranks, rows), *rows[4:]], [*map(len, ranks), network.weeks, 3])
    *places, dose = rows[:, np.unique(code, return_index=True)[1]]
    sums = pd.Series(people).groupby(code).sum().to_numpy()
    return _rows(network, **dict(zip((*keys, "week"), places, strict=True))).assign(dose=dose + 1, people=sums)


def shadow_prices(goal: Goal, menu: Menu, design: Array, y: Array, euro: float) -> pd.DataFrame:
    """What one more unit of each limit would avoid. A limit that is a column's bound has its reduced cost as price."""
    program, scenario, network = goal.program, goal.program.scenario, goal.program.scenario.network
    gain = np.maximum(-(goal.objective.slope + euro * program.cost.slope + program.matrix.T @ y), 0.0)
    capacity, usable = menu.capacity_of(design), scenario.capacity_factor[:, None, :]
    stored = spread(gain, program.columns["stock"])
    into_centre = network.kind[network.lane_destination] == "centre"
    inbound = (network.lane_destination[into_centre], network.lane_vaccine[into_centre])
    np.add.at(stored, inbound, spread(gain, shifted(program.columns["ship"], network.transit[:, None])[into_centre]))

    ordered = spread(gain, program.columns["order"]) * capacity[menu.ordering]
    supply_binds = scenario.max_order <= (capacity[menu.storage][..., None] * usable)[network.national]
    stored[network.national] += ordered * ~supply_binds
    stored *= usable * (design[menu.storage] > 0)[..., None]

    least, parts = 1e-3 * goal.dose_size, []
    vaccine, week = cells = np.nonzero(ordered * supply_binds > least)
    parts.append(_prices(network, "supply", ordered[cells], vaccine=vaccine, week=week))
    site, vaccine, week = cells = np.nonzero(stored > least)
    parts.append(_prices(network, "storage", stored[cells], site=site, vaccine=vaccine, week=week))
    for family in program.families.values():
        if (price := family.price) is not None:
            worth = spread(y, family.index) * price.per
            if price.repeated_in is not None:
                worth += spread(gain, price.repeated_in).reshape(*worth.shape, -1).max(axis=-1, initial=0.0)
            priced = (worth > least) & np.asarray(price.counts)
            if priced.any():
                keys = {key: np.broadcast_to(at, worth.shape)[priced] for key, at in price.keys.items()}
                parts.append(_prices(network, price.limit, worth[priced], **keys))
    if euro > 0:
        parts.append(_prices(network, "budget", np.array([euro])))
    return price_table(scenario.name, network.firm_weeks, parts)


def _prices(network: Network, limit: str, avoided: Array, **keys: Array) -> dict[str, Any]:
    labels = {key: np.asarray(cells) for key, cells in _labels(network, keys).items()}
    return labels | {"limit": limit, "avoided": avoided}


def _rows(network: Network, **keys: Array) -> Columns:
    return Columns(_labels(network, keys))


def _labels(network: Network, keys: dict[str, Array]) -> dict[str, Cells]:
    return {key: at + np.int64(1) if key == "week" else network.axes[key].array.take(at) for key, at in keys.items()}
