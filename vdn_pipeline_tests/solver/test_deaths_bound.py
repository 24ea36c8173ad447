"""The bound on deaths themselves."""

import numpy as np
import pytest

from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.model.arrays import network_arrays, scenario_arrays
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.solver.commitments import commitments
from vdn_pipeline.solver.entry import solve
from vdn_pipeline.solver.exact.objectives import Deaths as ExactDeaths
from vdn_pipeline.solver.exact.scenario import ScenarioProgram
from vdn_pipeline.solver.national.formulate.assembly import place
from vdn_pipeline.solver.national.formulate.build import build_program
from vdn_pipeline.solver.national.formulate.envelope import Envelope
from vdn_pipeline.solver.national.formulate.objectives import Deaths
from vdn_pipeline_tests.random_instances import random_instance


@pytest.mark.parametrize("seed", range(8))
def test_every_linear_piece_lies_under_the_formula(seed):
    instance, rng = random_instance(seed, classes=3, limits=seed % 2), np.random.default_rng(seed)
    network = network_arrays(instance)
    program = build_program(scenario_arrays(instance, network, "s1", commitments(instance).flows))
    envelope, deaths, who = Envelope(program), Deaths(program), program.columns["who"]

    def anyone():
        """Any first doses that the willing allow, as a rule all or none of a class, where the pieces are closest."""
        doses = rng.random(who.shape) ** 30 * (who >= 0)
        doses /= np.maximum(doses.sum(axis=(2, 3), keepdims=True), 1e-300)
        x = np.zeros(len(program.upper))
        place(x, who, doses * (network.willing * rng.uniform(-1, 2, who.shape[:2]).clip(0, 1))[..., None, None])
        return x

    plans = [anyone() for _ in range(40)]
    true = np.array([deaths.value(deaths.state(x)) for x in plans])
    pieces = np.array([[piece(x) for x in plans] for piece in (envelope.tangent(envelope.state(x)) for x in plans)])
    assert (pieces <= true * (1 + 1e-12)).all()
    assert (pieces.diagonal() >= 0.9 * true).all()


@pytest.mark.parametrize(("seed", "method"), [(3, "national"), (5, "exact"), (0, "national"), (6, "national")])
def test_the_bound_never_passes_the_best_of_many_random_starts(seed, method, one_restart):
    instance = random_instance(seed, scenarios=1, classes=3, weeks=5, levels=1, regret_limit=50, forced=False)
    plan = solve(instance, SolveOptions("deaths", workers=1, method=method))
    program = ScenarioProgram(instance, "s1", commitments(instance).missed, {}, None)
    program.prepare(Plan({"levels": instance["site_levels"], "order_weeks": instance["offers"]}), {}, {})
    deaths = ExactDeaths(program)
    best = deaths.value(deaths.search([], 40))
    assert 0.95 * best < plan.summary["bound"] <= best * (1 + 1e-9)
    assert plan.summary["gap"] == pytest.approx(1 - plan.summary["bound"] / plan.summary["value"])
    assert plan.summary["linear"]["gap"] <= 0.01


@pytest.mark.parametrize("seed", [3, 2])
def test_the_bound_counts_what_firm_weeks_cost_and_stays_under_the_other_methods_plan(seed):
    knobs = {"levels": 1, "regret_limit": 50, "forced": False, "stock": True, "variability_weight": 0}
    hindsight = random_instance(seed, scenarios=2, classes=2, weeks=5, **knobs)
    national, exact = (
        solve(hindsight.replace(firm_weeks=3), SolveOptions("deaths", workers=1, method=method)).summary
        for method in ("national", "exact")
    )
    with_hindsight = solve(hindsight, SolveOptions("deaths", workers=1)).summary["value"]
    assert 1.05 * with_hindsight < national["bound"] <= exact["value"]
    assert 1.05 * with_hindsight < exact["bound"] <= national["value"]
