"""A solve that starts from where another ended."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.solver.entry import solve_references, solve_robust
from vdn_pipeline.solver.national.formulate.assembly import Families, carried_over
from vdn_pipeline.solver.national.relax.pdhg import Pdhg
from vdn_pipeline.solver.national.search.one_scenario import OneScenario
from vdn_pipeline.solver.warm_start import WarmStart
from vdn_pipeline_tests.random_instances import random_instance
from vdn_pipeline_tests.studies.solved import PLAIN

OPTIONS = SolveOptions(objective="deaths", gap=2e-3, workers=1, method="national")


@cache
def references_of(instance):
    return solve_references(instance, OPTIONS)


@pytest.fixture
def solving(monkeypatch):
    """Gives a plan's summary, where it ended, and the rounds that it took."""
    rounds, advance = [], Pdhg.advance
    monkeypatch.setattr(Pdhg, "advance", lambda pdhg: (rounds.append(1), advance(pdhg)))

    def solved(instance, start=None, objective="deaths"):
        options, ended = replace(OPTIONS, objective=objective), []
        references = references_of(instance)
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


def test_a_reference_cost_takes_fewer_rounds_from_that_of_a_like_instance(solving, monkeypatch):
    instance, ended, rounds, advance = random_instance(1, **PLAIN), [], [], Pdhg.advance
    solve_references(instance, OPTIONS, keep=ended.append)
    monkeypatch.setattr(Pdhg, "advance", lambda pdhg: (rounds.append(1), advance(pdhg)))
    other = scaled(instance, "supply", "max_order", 0.99)
    cold, cold_rounds = solve_references(other, OPTIONS), len(rounds)
    warm = solve_references(other, OPTIONS, start=ended[0])
    assert len(rounds) - cold_rounds < cold_rounds
    for name, reference in cold.items():
        assert max(reference.bound, warm[name].bound) <= min(reference.cost, warm[name].cost)
        assert warm[name].cost == pytest.approx(reference.cost, rel=OPTIONS.gap)


@pytest.fixture
def generous():
    instance = random_instance(1, **PLAIN)
    return instance.replace(tables={"scenarios": instance["scenarios"].assign(budget=1e12)})


@pytest.fixture
def mended(monkeypatch):
    """The scenarios whose flows are mended, each as often as that is done."""
    names, recover = [], OneScenario.recover
    monkeypatch.setattr(OneScenario, "recover", lambda one: (names.append(one.job.scenario.name), recover(one))[1])
    return names


def test_only_the_scenario_that_changed_is_solved_again(solving, generous, mended, tmp_path):
    before, start, _ = solving(generous)
    start.save(tmp_path / "start")
    (changed, *others), supply = generous.scenarios, generous["supply"]
    halved = supply.assign(max_order=supply["max_order"].mask(supply["scenario"] == changed, supply["max_order"] / 2))
    mended.clear()
    after = solving(generous.replace(tables={"supply": halved}), WarmStart.load(tmp_path / "start"))[0]
    assert set(mended) == {changed}
    assert after["scenarios"][changed]["deaths"] > before["scenarios"][changed]["deaths"]
    assert [after["scenarios"][s]["deaths"] for s in others] == [before["scenarios"][s]["deaths"] for s in others]
    assert after["linear"]["gap"] <= OPTIONS.gap


def test_other_prices_under_an_idle_limit_keep_the_doses_and_seek_their_cheapest_way_again(solving, generous, mended):
    before, start, _ = solving(generous)
    mended.clear()
    after, _, rounds = solving(scaled(generous, "lanes", "cost", 3.0), start)
    assert (rounds, sorted(mended)) == (0, sorted(generous.scenarios))
    assert after["value"] == pytest.approx(before["value"], rel=1e-5)


@pytest.mark.parametrize(
    ("table", "column", "factor"),
    [("supply", "max_order", 2.0), ("class_scenarios", "death_rate", 0.5), ("scenarios", "budget", None)],
)
def test_flows_are_not_kept_where_the_problem_is_another(solving, generous, table, column, factor):
    before, start, _ = solving(generous)
    spent = min(figures["spending"] for figures in before["scenarios"].values())
    other = scaled(generous, table, column, factor or 0.6 * spent / 1e12)
    cold, warm = (solving(other, each)[0] for each in (None, start))
    assert warm["value"] != pytest.approx(before["value"], rel=3 * OPTIONS.gap)
    assert warm["value"] == pytest.approx(cold["value"], rel=2 * OPTIONS.gap)


@pytest.fixture
def one_mild(generous):
    """Its last scenario has a thousandth of the deaths."""
    rates, mild = generous["class_scenarios"], generous.scenarios[-1]
    rates.loc[rates["scenario"] == mild, "death_rate"] /= 1000
    return generous.replace(tables={"class_scenarios": rates}), mild


def test_a_minor_scenario_is_mended_once_and_the_proof_still_holds(solving, one_mild, mended):
    instance, mild = one_mild
    start, other = solving(instance)[1], scaled(instance, "supply", "max_order", 0.8)
    cold = solving(other)[0]
    mended.clear()
    warm = solving(other, start)[0]
    assert mended.count(mild) == 1 < min(mended.count(name) for name in instance.scenarios[:-1])
    assert warm["status"] == "solved" and warm["linear"]["gap"] <= OPTIONS.gap
    assert warm["linear"]["bound"] <= cold["linear"]["value"]
    for name, figures in cold["scenarios"].items():
        assert warm["scenarios"][name]["deaths"] == pytest.approx(figures["deaths"], rel=OPTIONS.gap)


def test_a_minor_scenario_that_is_unchanged_is_not_mended(solving, one_mild, mended):
    instance, mild = one_mild
    (before, start, _), supply = solving(instance), instance["supply"]
    supply.loc[supply["scenario"] != mild, "max_order"] /= 2
    mended.clear()
    after = solving(instance.replace(tables={"supply": supply}), start)[0]
    assert mended and mild not in mended
    assert after["scenarios"][mild]["deaths"] == before["scenarios"][mild]["deaths"]


def test_rough_proofs_that_leave_too_wide_a_gap_are_made_in_full(solving, generous, tune, caplog):
    rates = generous["class_scenarios"]
    rates.loc[rates["scenario"] == generous.scenarios[0], "death_rate"] /= 15  # hardly graver than the other
    start = solving(instance := generous.replace(tables={"class_scenarios": rates}))[1]
    tune(minor=0.9 / OPTIONS.gap, minor_gap=np.inf)
    with caplog.at_level("DEBUG", "vdn_pipeline.solver.fallbacks"):
        warm = solving(scaled(instance, "supply", "max_order", 0.1), start)[0]
    assert "EVERY_PROOF" in caplog.text
    assert warm["linear"]["gap"] <= OPTIONS.gap


def test_a_start_that_overspends_is_not_taken_to_be_near(solving, generous):
    """Its euro has no price yet, so its bound does not show that the limit is broken."""
    before, start, _ = solving(generous, objective="linear")
    spent = min(figures["spending"] for figures in before["scenarios"].values())
    recover, overspent = OneScenario.recover, []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(OneScenario, "recover", lambda one: (overspent.append(one.descent.overspend()), recover(one))[1])
        solving(scaled(generous, "scenarios", "budget", 0.8 * spent / 1e12), start, "linear")
    assert max(overspent) < 0.05


@pytest.mark.parametrize(
    "knobs", [{}, {"weeks": 6}, {"departments": 3}, {"scenarios": 3}, {"classes": 2, "vaccines": 2}]
)
def test_the_start_of_any_other_instance_leaves_the_plan_and_its_proof_right(solving, knobs):
    instance = random_instance(2, **PLAIN | knobs)
    start = solving(random_instance(1, **PLAIN), objective="linear")[1]
    cold, warm = (solving(instance, each, "linear")[0] for each in (None, start))
    assert max(cold["bound"], warm["bound"]) <= min(cold["value"], warm["value"])
    assert warm["gap"] <= OPTIONS.gap
