"""A solve that starts from where another ended."""

from dataclasses import replace

import numpy as np
import pytest

from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.solver.entry import solve_references, solve_robust
from vdn_pipeline.solver.national.formulate.assembly import Families, carried_over
from vdn_pipeline.solver.national.relax.pdhg import Pdhg
from vdn_pipeline.solver.warm_start import WarmStart
from vdn_pipeline_tests.random_instances import random_instance
from vdn_pipeline_tests.studies.solved import PLAIN

OPTIONS = SolveOptions(objective="deaths", gap=2e-3, workers=1, method="national")


@pytest.fixture
def solving(monkeypatch):
    """Gives a plan's summary, where it ended, and the rounds that it took."""
    rounds, advance = [], Pdhg.advance
    monkeypatch.setattr(Pdhg, "advance", lambda pdhg: (rounds.append(1), advance(pdhg)))

    def solved(instance, start=None, objective="deaths"):
        options, ended = replace(OPTIONS, objective=objective), []
        references = solve_references(instance, options)
        rounds.clear()
        plan = solve_robust(instance, references, options, bounds_curved=False, start=start, keep=ended.append)
        return plan.summary, ended[0], len(rounds)

    return solved


def scaled(instance, table, column, factor):
    return instance.replace(tables={table: instance[table].assign(**{column: instance[table][column] * factor})})


def test_values_keep_their_cells_where_another_program_has_more_or_fewer():
    old, new = Families(), Families()
    old.add("gone", np.ones(2, bool))
    old.add("stock", np.array([[False, True, True], [True, True, False]]))
    new.add("added", np.ones(1, bool))
    new.add("stock", np.array([[True, True], [False, True]]))
    cells = {name: index >= 0 for name, index in old.index.items()}
    assert carried_over(np.arange(1.0, 7), cells, new.index, new.count).tolist() == [0, 0, 3, 6]


@pytest.mark.parametrize("firm_weeks", [0, 2])
def test_a_like_instance_takes_fewer_rounds_to_the_same_value(solving, tmp_path, firm_weeks):
    instance = random_instance(1, **PLAIN).replace(firm_weeks=firm_weeks)
    solving(instance)[1].save(tmp_path / "start")
    other = scaled(scaled(instance, "supply", "max_order", 0.99), "class_scenarios", "death_rate", 0.1)
    (cold, _, cold_rounds), (warm, _, warm_rounds) = solving(other), solving(other, WarmStart.load(tmp_path / "start"))
    assert warm_rounds < cold_rounds
    assert warm["value"] == pytest.approx(cold["value"], rel=OPTIONS.gap)
    assert warm["linear"]["gap"] <= OPTIONS.gap


@pytest.mark.parametrize(
    "knobs", [{}, {"weeks": 6}, {"departments": 3}, {"scenarios": 3}, {"classes": 2, "vaccines": 2}]
)
def test_the_start_of_any_other_instance_leaves_the_plan_and_its_proof_right(solving, knobs):
    instance = random_instance(2, **PLAIN | knobs)
    start = solving(random_instance(1, **PLAIN), objective="linear")[1]
    cold, warm = (solving(instance, each, "linear")[0] for each in (None, start))
    assert max(cold["bound"], warm["bound"]) <= min(cold["value"], warm["value"])
    assert warm["gap"] <= OPTIONS.gap
