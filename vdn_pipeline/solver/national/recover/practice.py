"""Brings appointments within the rules that supplying them does not see: priority, shares and a least number of doses.

Doses are raised to the least number and to the shares before they are supplied. Afterwards they are only ever cut.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from vdn_pipeline.model.arrays import DUST, Array, Network
from vdn_pipeline.model.stock import closing_stocks
from vdn_pipeline.solver.dealing import deal
from vdn_pipeline.solver.national.formulate.assembly import cells_of, members, place, spread
from vdn_pipeline.solver.national.formulate.program import Program
from vdn_pipeline.solver.national.formulate.rows import Ties
from vdn_pipeline.solver.national.recover.highs import Lp
from vdn_pipeline.solver.national.recover.lots import as_the_centres_hold
from vdn_pipeline.solver.national.recover.matching import Appointments, fitting_all
from vdn_pipeline.solver.tuning import TUNING


def has_rules(network: Network) -> bool:
    return bool(network.rank.any() or network.least.any() or network.shares.any())


def dealt(program: Program, made: Appointments, doses: Array | None = None) -> Appointments:
    """In order of priority, with the first doses of the columns `doses` if they are given."""
    network, who, first = program.scenario.network, program.columns["who"], program.columns["first"]
    if doses is None and not network.rank.any():
        return made
    point, risk_class, vaccine, week = cells_of(who, made.who)
    at_sites = np.zeros((len(network.kind), *first.shape[1:]))
    at_sites[network.centres] = spread(made.doses(len(program.upper)) if doses is None else doses, first)
    cells = point, network.centres[cells_of(first, made.first)[0]], risk_class, vaccine, week
    (point, centre, risk_class, vaccine, week), people = deal(network, cells, made.people, program.waiting, at_sites)
    columns = who[point, risk_class, vaccine, week], first[np.searchsorted(network.centres, centre), vaccine, week]
    return Appointments(*columns, people)


def in_order(program: Program, made: Appointments, slope: Array, weeks: int | None = None) -> Appointments | None:
    """Within the rules of the first `weeks`, or of all, losing least along `slope`. None if no cut meets the shares."""
    network, count = program.scenario.network, len(program.upper)
    least = np.zeros(count)
    place(least, program.columns["first"][..., : network.firm_weeks], network.least_called[:, None])
    for _ in range(TUNING.trims):
        made = dealt(program, made)
        doses = made.doses(count)
        kept = _within_shares(program, np.where(doses < least - 1e-4, 0.0, doses), made.per_first_dose(slope), weeks)
        if kept is None or (doses - kept).max(initial=0.0) <= DUST:
            return None if kept is None else made
        made = made.filling(kept) if network.rank.any() else made * (kept / np.maximum(doses, 1e-12))[made.first]
        made = made.whole(program) if weeks else made
    return made * 0.0 if _within_shares(program, np.zeros(count), slope, weeks) is not None else None


def gathered(program: Program, made: Appointments) -> Appointments:
    """Firm first doses under the least number are raised to it if they are half-way, or their department's most."""
    network, first = program.scenario.network, program.columns["first"][..., : program.scenario.network.firm_weeks]
    if not network.least.any():
        return made
    doses, least = made.doses(len(program.upper)), np.ceil(network.least_called)[:, None]
    own, department = spread(doses, first), network.parent[network.centres]
    most = np.zeros((len(network.kind), first.shape[2]))
    np.maximum.at(most, department, own[:, network.first_courses].max(axis=1))
    is_needed = (own == most[department, None]) & (own >= 1) & network.shares.any()
    place(doses, first, np.where((own >= least / 2) | is_needed, np.maximum(own, least), 0.0))
    return dealt(program, made, doses)


def topped_up(program: Program, made: Appointments, weeks: int | None = None) -> Appointments:
    """With more first doses where an area is short of its share, since one there spares a cut of many elsewhere."""
    network, first = program.scenario.network, program.columns["first"][:, program.scenario.network.first_courses]
    if not network.shares.any():
        return made
    doses = made.doses(len(program.upper))
    own, had, is_raised = spread(doses, first), _had(program, doses), False
    ever = (own + (0.0 if program.settled is None else spread(program.settled, first))).sum(axis=2)
    for week in range(weeks or network.weeks):
        usual = 1e-9 * ever * (1 + own[..., week].sum(axis=0))  # for an area that has none that week
        pattern = (own[..., week] + usual) * (spread(program.upper, first[..., week]) > 0)
        whole = network.below(pattern.sum(axis=1)[:, None])[:, 0]
        for areas in np.tile(network.above[1:3], (TUNING.attempts, 1)):
            short = network.shares[:, week] * had[network.national, week] - had[:, week]
            if (short := np.where((short > 20 * DUST) & (whole > 0), short * (1 + TUNING.near_its_share) + 1, 0)).any():
                more = pattern * (short / np.maximum(whole, 1e-30))[areas, None]
                own[..., week] += more
                had[:, week:] += network.below(more.sum(axis=1)[:, None])
                is_raised = True
    place(doses, first, own)
    return dealt(program, made, doses) if is_raised else made


def _had(program: Program, doses: Array) -> Array:
    """[site, week]: the first doses so far, settled ones included, after the signed weeks."""
    network = program.scenario.network
    first = program.columns["first"][:, network.first_courses]
    weekly = spread(doses if program.settled is None else doses + program.settled[: len(doses)], first).sum(axis=1)
    weekly[:, : network.signed_weeks] = 0.0
    return network.below(weekly).cumsum(axis=1)


def is_tight(program: Program, doses: Array, weeks: int | None = None) -> Array:
    """By column: first doses whose loss could leave an area short of its share, in their week or later."""
    network, tight = program.scenario.network, np.zeros(len(doses), bool)
    if network.shares.any():
        had = _had(program, doses)
        near = had < (1 + TUNING.near_its_share) * network.shares * had[network.national]
        near[:, weeks or network.weeks :] = False
        near = np.maximum.accumulate(near[:, ::-1], axis=1)[:, ::-1]
        place(
            tight,
            program.columns["first"][:, network.first_courses],
            np.expand_dims(near[network.above[1:3]].any(axis=0), 1),
        )
    return tight


def _within_shares(program: Program, doses: Array, slope: Array, weeks: int | None) -> Array | None:
    network = program.scenario.network
    if not network.shares.any():
        return doses
    if weeks and weeks == network.firm_weeks < network.weeks:
        # Firm weeks in packs may fall a little short of a share, but the next week may have no doses to make that up.
        weeks += bool((network.shares[:, weeks] * 0.998 <= network.shares[:, weeks - 1]).all())
    had = _had(program, doses)
    if (network.shares * had[network.national] - had)[:, :weeks].max() <= 20 * DUST:
        return doses
    rows = members(*(family.index[..., :weeks] for family in program.families.values() if family.ties == Ties.SHARES))
    first, others = np.flatnonzero(doses), members(*(program.columns[name] for name in ("weekly", "so_far", "surplus")))
    columns, rhs = np.append(first, others), program.rhs[rows]
    matrix, upper = sparse.csc_array(program.matrix[:, columns][rows]), np.append(doses[first], program.upper[others])
    lp = Lp(matrix, np.where(program.equality[rows], rhs, -np.inf), rhs + DUST * ~program.equality[rows], upper)
    worth = np.maximum(-slope[first], 0.0)
    kept = lp.minimise(np.append(-worth - 0.01 * (worth.mean() if worth.any() else 1.0), np.zeros(len(others))))
    return None if kept is None else np.bincount(first, kept[: len(first)], len(doses)).astype(float)


def with_doses_kept(program: Program, x: Array, upper: Array, made: Appointments) -> Array | None:
    """Flows of the firm weeks, with these first doses. Those that are not given stay at their centre, if they fit."""
    network, first, firm = (
        program.scenario.network,
        program.columns["first"],
        slice(program.scenario.network.firm_weeks),
    )
    doses, stock = made.doses(len(x)), program.columns["stock"][network.centres, :, firm]
    spare = program.doses_drawn(x - doses)[..., firm]
    held = spread(x, stock) + closing_stocks(0.0, program.scenario.retention[network.centres, None, firm], spare)
    x = x.copy()
    place(x, stock, np.maximum(held, 0.0))
    place(x, first[..., firm], spread(doses, first[..., firm]))
    x = as_the_centres_hold(program, x)
    return None if (spread(x - upper, stock) > 2 * DUST).any() else x


def firm_wishes(programs: Sequence[Program], made: Appointments, slope: Array) -> Appointments:
    """The first program's firm appointments, cut to fit every scenario's centres, to whole people and to the rules."""
    lead, weeks = programs[0], programs[0].scenario.network.firm_weeks
    made = fitting_all(topped_up(lead, gathered(lead, made), weeks), programs)
    return in_order(lead, made, slope, weeks) or made * 0.0
