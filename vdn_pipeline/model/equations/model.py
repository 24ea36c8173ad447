"""Puts the Pyomo model together: its sets and variables, then the rows of each subject."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd
import pyomo.environ as pyo

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.model.equations import firm_weeks, limits, lots, people, practice, stock
from vdn_pipeline.model.equations.cost import add_cost, add_cost_limits
from vdn_pipeline.model.equations.objective import OUTCOMES, add_outcomes, add_robust_objective
from vdn_pipeline.model.equations.parameters import Parameters
from vdn_pipeline.model.equations.terms import Model
from vdn_pipeline.model.instance import Instance

FAMILIES = tuple(
    family for subject in (stock, lots, people, limits, practice, firm_weeks) for family in subject.FAMILIES
)


def build_model(
    instance: Instance,
    objective: str = "linear",
    cost_limits: Mapping[str, float] | None = None,
    missed: pd.DataFrame | None = None,
    write_offs: pd.DataFrame | bool | None = None,
    may_miss: Mapping[str, float] | None = None,
    *,
    relaxed: bool = False,
    scenario: str | None = None,
) -> Model:
    """The whole model. Its objective is `model.scale` times the robust `linear`, `paper`, `deaths` or `cost`.

    `cost_limits` are euros by scenario; budgets always hold. `missed` is a plan's missed_doses table: owed doses that
    are not given. With `may_miss` in its place, the model chooses up to so many in each scenario. `write_offs` is True
    to let it throw doses away wherever the replay would, or a plan's table of that name for the most that it may.
    `deaths` needs a solver that takes non-convex quadratic constraints. A `relaxed` model has neither priority nor
    min_doses. That of one `scenario` leaves the firm weeks to the caller, but for those that are signed.
    """
    if objective not in OUTCOMES:
        raise InputError(f"objective is {objective!r}. Choose one of {', '.join(OUTCOMES)}.")
    m = pyo.ConcreteModel("vaccine_distribution")
    own = instance if scenario is None else replace(instance.only(scenario), firm_weeks=instance.signed_weeks)
    m.given = Parameters(own, missed, write_offs, may_miss, instance.firm_weeks)
    m.priced = {}
    add_sets(m)
    add_variables(m)
    lots.add_lot_variables(m)
    for family in FAMILIES if relaxed else (*FAMILIES, *practice.NOT_LINEAR):
        family(m)
    add_cost(m)
    add_cost_limits(m, {**(cost_limits or {}), **m.given.budget})
    add_outcomes(m, objective)
    add_robust_objective(m)
    return m


def add_sets(m: Model) -> None:
    g = m.given
    m.scenarios = pyo.Set(initialize=list(g.probability))
    m.weeks = pyo.Set(initialize=range(1, g.instance.weeks + 1))
    m.vaccines = pyo.Set(initialize=list(g.doses))
    m.classes = pyo.Set(initialize=list(g.hospital_cost))
    m.points = pyo.Set(initialize=list(g.point_population))
    m.sites = pyo.Set(initialize=list(g.kind))
    m.centres = pyo.Set(initialize=[n for n in m.sites if g.kind[n] == "centre"])
    m.levels = pyo.Set(dimen=3, initialize=list(g.capacity), doc="site, vaccine, level")
    m.lanes = pyo.Set(dimen=3, initialize=list(g.lanes), doc="origin, destination, vaccine")
    # (18)-(20): a dose has a variable only where the centre covers the point and the class may take the vaccine.
    routes = [(i, c, k, v) for i in m.points for c in g.centres_of[i] for k, v in g.dose_cost]
    m.routes = pyo.Set(dimen=4, initialize=routes, doc="point, centre, class, vaccine")
    m.second_routes = pyo.Set(dimen=4, initialize=[route for route in routes if g.doses[route[3]] == 2])
    boosted = [route for route in routes if route[3] in g.boosters and (route[0], route[2]) in g.falling_due]
    m.booster_routes = pyo.Set(dimen=4, initialize=boosted)


def add_variables(m: Model) -> None:
    amount = pyo.NonNegativeReals
    m.level = pyo.Var(m.levels, within=pyo.Binary)
    m.order_week = pyo.Var(m.vaccines, m.weeks, within=pyo.Binary)
    m.order = pyo.Var(m.scenarios, m.vaccines, m.weeks, within=amount)
    m.ship = pyo.Var(m.scenarios, m.lanes, m.weeks, within=amount)
    m.stock = pyo.Var(m.scenarios, m.sites, m.vaccines, m.weeks, within=amount)
    m.write_off = pyo.Var(list(m.given.write_offs), bounds=lambda m, *key: (0, m.given.write_offs[key]))
    owed = [key for key in m.given.owed if key[-1] in m.weeks] if m.given.may_miss else []
    m.owed = pyo.Set(dimen=5, initialize=owed, doc="point, centre, class, vaccine, week")
    m.missed = pyo.Var(m.scenarios, m.owed, bounds=lambda m, s, *key: (0, m.given.owed[key]))
    m.first = pyo.Var(m.scenarios, m.routes, m.weeks, within=amount)
    m.second = pyo.Var(m.scenarios, m.second_routes, m.weeks, within=amount)
    m.booster = pyo.Var(m.scenarios, m.booster_routes, m.weeks, within=amount)
    m.one_dose = pyo.Var(m.scenarios, m.points, m.classes, m.vaccines, m.weeks, within=pyo.Reals)
    m.two_doses = pyo.Var(m.scenarios, m.points, m.classes, m.vaccines, m.weeks, within=pyo.Reals)
    m.unvaccinated = pyo.Var(m.scenarios, m.points, m.classes, m.weeks, within=pyo.Reals)
    m.exposed = pyo.Var(m.scenarios, m.points, m.classes, m.weeks, within=pyo.Reals)
