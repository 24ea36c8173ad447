"""The firm weeks, which are the same in every scenario and go in whole packs."""

from collections.abc import Iterator

import pyomo.environ as pyo

from vdn_pipeline.model.equations.terms import Model

CALLED = {"first": 1, "booster": 3}
"""The variables of the doses that people are called for, and their numbers."""


def firm_decisions(m: Model) -> Iterator[tuple[str, tuple]]:
    """Each variable of the firm weeks: its name, and its indices after the scenario, which end in vaccine and week."""
    weeks = [t for t in m.weeks if t <= m.given.instance.firm_weeks]
    yield from (("order", (v, t)) for v in m.vaccines for t in weeks)
    yield from (("ship", (*lane, t)) for lane in m.lanes for t in weeks)
    yield from (("lot_ship", key) for key in m.lots_sent if key[-1] in weeks)
    yield from (("first", (*route, t)) for route in m.routes for t in weeks)
    yield from (("booster", (*route, t)) for route in m.booster_routes for t in weeks)
    yield from (("missed", key) for key in m.owed if key[-1] in weeks)


def firm_weeks(m: Model) -> None:
    """In the firm weeks every scenario does what the first does. Second doses follow."""
    lead, *others = m.scenarios
    m.firm = pyo.ConstraintList()
    for name, key in firm_decisions(m):
        for s in others:
            m.firm.add(m.component(name)[s, *key] == m.component(name)[lead, *key])


def signed_weeks(m: Model) -> None:
    """Their shipments and first doses are as signed. The solvers first amend what cannot be kept."""
    g, lead = m.given, m.scenarios.first()
    called, signed = g.rows("signed_appointments", "people"), {"ship": g.rows("signed_shipments", "doses")}
    for name, dose in CALLED.items():
        signed[name] = {key[:-1]: people for key, people in called.items() if key[-1] == dose}
    m.as_signed = pyo.ConstraintList()
    for name, key in firm_decisions(m):
        if name in signed and key[-1] <= g.instance.signed_weeks:
            m.as_signed.add(m.component(name)[lead, *key] == signed[name].get(key, 0))


def whole_packs(m: Model) -> None:
    """In the firm weeks, a vaccine that comes in packs is ordered and sent in whole ones, and given to whole people."""
    pack, lead = m.given.rows("vaccines", "pack_doses"), m.scenarios.first()
    m.packs, m.whole_people = (pyo.VarList(within=pyo.NonNegativeIntegers) for _ in range(2))
    m.whole = pyo.ConstraintList()
    for name, key in firm_decisions(m):
        if key[-2] in pack and (name in ("order", "missed") or key[-1] > m.given.instance.signed_weeks):
            whole = m.whole_people.add() if name in (*CALLED, "missed") else pack[key[-2]] * m.packs.add()
            m.whole.add(m.component(name)[lead, *key] == (m.given.owed[key] - whole if name == "missed" else whole))


FAMILIES = (firm_weeks, signed_weeks, whole_packs)
