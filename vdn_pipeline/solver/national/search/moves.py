"""The firm weeks that move the fewest doses from a target, and still do nearly as much good as the best plan's.

A small program is solved whole, with its objective as a row. A large one is solved for the firm weeks alone, which are
held to hand over to the later weeks what the best plan does, or a blend of it and another.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from vdn_pipeline.model.arrays import Array
from vdn_pipeline.model.first_weeks import FirstWeeks
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.solver.national.formulate.assembly import members, spread
from vdn_pipeline.solver.national.formulate.design import design_gates
from vdn_pipeline.solver.national.formulate.objectives import CURVED, linear_objective
from vdn_pipeline.solver.national.formulate.program import FIRM, HELD, Affine, Program
from vdn_pipeline.solver.national.formulate.rows import Ties
from vdn_pipeline.solver.national.formulate.stack import Stack
from vdn_pipeline.solver.national.recover.highs import Lp
from vdn_pipeline.solver.national.recover.matching import Appointments, appointments
from vdn_pipeline.solver.national.recover.tables import appointment_table, flow_tables
from vdn_pipeline.solver.national.search.all_scenarios import AllScenarios
from vdn_pipeline.solver.national.search.nearest import MOVES, wanted_flows
from vdn_pipeline.solver.tuning import TUNING


class Moves:
    """The columns are the stack's, for what is done besides the target, and then the target's own rows."""

    def __init__(self, scenarios: AllScenarios, design: Array, target: FirstWeeks, best: Plan) -> None:
        self.scenarios, self.design, self.network = scenarios, design, scenarios.network
        self.stack, self.lead = Stack(scenarios.programs), scenarios.programs[0]
        self.is_whole = self.stack.count <= TUNING.small_up_to
        tangents, values = zip(*(self._tangent(program, best) for program in scenarios.programs), strict=True)
        weights = scenarios.weights(np.array(values)).clip(0)
        self.slope = self.stack.total([tangent.slope * q for tangent, q in zip(tangents, weights, strict=True)])
        self.best = float(sum(q * (value - t.constant) for q, value, t in zip(weights, values, tangents, strict=True)))
        self.upper = self.stack.least([self._upper(program) for program in scenarios.programs])

        wanted = np.minimum(wanted_flows(self.lead, target), self.stack.own(self.upper, 0))
        self.sent, self.called = np.flatnonzero(wanted), Appointments.of(self.lead, target.appointments)
        self.most = np.append(wanted[self.sent], self.called.people * (self.upper[self.called.first] > 0))
        self.upper[self.sent] -= wanted[self.sent]
        rows, calls = len(self.most), len(self.sent) + np.arange(len(self.called.people))
        cells = np.concatenate([self.sent, self.called.who, self.called.first]), np.append(np.arange(rows), calls)
        self.kept = sparse.csc_array((np.ones(len(cells[0])), cells), (self.stack.count, rows))
        """The columns of the stack that each row of the target fills."""

    def _tangent(self, program: Program, best: Plan) -> tuple[Affine, float]:
        own, name = best.only(program.scenario.name), self.scenarios.objective.name
        tables = own["orders"], own["shipments"], own["vaccinations"]
        x = program.flows_of(FirstWeeks.of(self.network.weeks, *tables, after=self.network.kept.weeks))
        tangent = (
            (m := CURVED[name](program)).tangent(m.state(x)) if name in CURVED else linear_objective(program, name)
        )
        return tangent, tangent(x)

    def _upper(self, program: Program) -> Array:
        menu = self.scenarios.menu
        upper = design_gates(program, menu).upper(program, menu.capacity_of(self.design))
        upper[program.changes_to_owed] = 0.0
        if not self.is_whole:
            later = (program.columns[name][..., self.network.firm_weeks :] for name in (*FIRM, *HELD))
            upper[members(*later)] = 0.0
        return upper

    def _rows(self, program: Program) -> Array:
        """The people are the same in every scenario's firm weeks, so one set of their rows does for all."""
        if self.is_whole:
            return np.arange(len(program.rhs))
        ties = (Ties.FIRST_DOSES, *(Ties.PEOPLE, Ties.PACE, Ties.WHO_TO_WHERE) * (program is self.lead))
        balances = members(program.rows["balance"][..., : self.network.firm_weeks], program.rows["written_off"])
        if program is self.lead:
            shares = (
                family.index[..., : self.network.firm_weeks]
                for family in program.families.values()
                if family.ties == Ties.SHARES
            )
            balances = np.append(balances, members(*shares))
        return np.append(balances, program.rows_tying(*ties))

    def within(self, loss: float, ends: tuple[FirstWeeks, FirstWeeks], share: float) -> FirstWeeks | None:
        """A small program may lose `loss` of the objective. A large one stays between the second of the `ends`, which
        are the best plan's firm weeks, and a blend with this `share` of the first."""
        each = [(program, self._rows(program)) for program in self.stack.programs]
        matrix = self.stack.matrix([program.by_row[rows] for program, rows in each])
        high = np.concatenate([program.rhs[rows] for program, rows in each])
        low = np.where(np.concatenate([program.equality[rows] for program, rows in each]), high, -np.inf)
        counts = np.concatenate([~np.isin(rows, program.rows_tying(Ties.WHO_TO_WHERE)) for program, rows in each])
        limits, least, most = self._losing(loss) if self.is_whole else self._between(ends, share)
        scale = 1 / np.maximum(abs(limits).max(axis=1).toarray().ravel(), 1e-300)
        matrix = sparse.vstack([matrix, sparse.diags_array(scale) @ limits], format="csc")
        kept = sparse.diags_array(np.append(counts, scale > 0) * 1.0) @ matrix @ self.kept

        weight, used = np.zeros(self.stack.count), np.flatnonzero(self.upper > 0)
        weight[self.lead.in_firm_weeks(*MOVES)], weight[self.lead.in_firm_weeks("who")] = 1.0, TUNING.moving
        matrix, upper = sparse.hstack([matrix[:, used], kept], format="csc"), np.append(self.upper[used], self.most)
        lp = Lp(matrix, np.append(low, least * scale), np.append(high, most * scale), upper)
        found = lp.minimise(np.append(weight[used], -weight @ self.kept), self.scenarios.deadline)
        return (
            None
            if found is None
            else self._tables(np.bincount(used, found[: len(used)], len(weight)), found[len(used) :])
        )

    def _losing(self, loss: float) -> tuple[sparse.csr_array, Array, Array]:
        """Rows on the objective and on each scenario's cost, with their least and most."""
        programs, fixed = self.stack.programs, self.scenarios.menu.cost_of(self.design)
        costs = self.stack.matrix([sparse.csr_array(program.cost.slope[None]) for program in programs])
        aims = self.scenarios.limits * (1 - TUNING.margin * self.scenarios.tolerance)
        most = np.append(self.best + loss, aims - fixed - [program.cost.constant for program in programs])
        return (
            sparse.vstack([sparse.csr_array(self.slope[None]), costs], format="csr"),
            np.full(len(most), -np.inf),
            most,
        )

    def _between(self, ends: Sequence[FirstWeeks], share: float) -> tuple[sparse.csr_array, Array, Array]:
        """Rows on each order, on the country's first doses by class, vaccine and week, and on the good that they do."""
        firm, count = slice(self.network.firm_weeks), self.stack.count
        who, order = self.lead.columns["who"][..., firm], members(self.lead.columns["order"][:, firm])
        cell = np.broadcast_to(np.arange(who[0].size).reshape(who.shape[1:]), who.shape)[who >= 0]
        cells = np.append(cell, who[0].size + np.arange(len(order))), np.append(members(who), order)
        totals = sparse.csr_array((np.ones(len(cells[0])), cells), (who[0].size + len(order), count))
        limits = sparse.vstack([totals, sparse.csr_array(self.slope[None] * (self.upper > 0))], format="csr")
        other, best = (
            limits[:, : len(self.lead.upper)] @ np.maximum(self.lead.flows_of(end), wanted_flows(self.lead, end))
            for end in ends
        )
        blend = best + share * (other - best)
        least, most = np.minimum(blend, best), np.maximum(blend, best)
        least[-1] = -np.inf
        return limits, least - 1e-6 * abs(least), most + 1e-6 * abs(most)

    def _tables(self, besides: Array, kept: Array) -> FirstWeeks:
        lead, firm, x = self.lead, slice(self.network.firm_weeks), np.zeros(len(self.lead.upper))
        x[lead.shared] = besides[lead.shared]
        made = Appointments(self.called.who, self.called.first, kept[len(self.sent) :]) + appointments(lead, x)
        x[self.sent] += kept[: len(self.sent)]
        ordered, sent = (spread(x, lead.columns[name][:, firm]) for name in MOVES)
        tables = flow_tables(self.network, ordered, sent)
        return FirstWeeks.of(self.network.firm_weeks, *tables.values(), appointment_table(lead, made))
