"""The plan that calls people as early as it can in a given order, under a given design."""

import math

from vdn_pipeline.model.arrays import Array, network_arrays, scenario_arrays
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.solver.national.formulate.design import design_menu, design_of
from vdn_pipeline.solver.national.formulate.epidemic import weeks_of_waiting
from vdn_pipeline.solver.national.search.one_scenario import Job, OneScenario
from vdn_pipeline.solver.timing import slots
from vdn_pipeline.solver.tuning import TUNING


def by_rule(instance: Instance, committed: Plan, weights: Array, budget: float, gap: float) -> Plan:
    """`committed` has the design, and is the plan if no other fits the budget."""
    network, (slot,) = network_arrays(instance), slots(1, 1, math.inf)
    scenario, menu = (
        scenario_arrays(instance, network, instance.scenarios[0], committed),
        design_menu(instance, network),
    )
    job = Job(scenario, menu, design_of(committed, network, menu), budget, gap * TUNING.relaxed_share, slot)
    program = job.program()
    alone = OneScenario(job.goal(program, weeks_of_waiting(program, weights)), job)
    alone.optimise(job.tolerance)
    found = alone.outcome(alone.best, None).plan
    flows = ("orders", "shipments", "vaccinations", "write_offs")
    return Plan({**committed.tables, **({name: found[name] for name in flows} if found else {})})
