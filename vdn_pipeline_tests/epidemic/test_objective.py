"""The objective `epidemic`, in both methods."""

import numpy as np
import pytest

import vdn_pipeline as vdn
from vdn_pipeline.base.objectives import RULES
from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.replay import replay
from vdn_pipeline.solver.entry import solve, solve_for_design
from vdn_pipeline_tests.epidemic.examples import with_epidemic
from vdn_pipeline_tests.model.examples import example_instance
from vdn_pipeline_tests.random_instances import random_instance

SMALL = {"weeks": 5, "scenarios": 2, "vaccines": 1, "classes": 3, "regions": 1, "departments": 2, "levels": 1}


def solved(instance, method, objective="epidemic"):
    return solve(instance, SolveOptions(objective=objective, method=method, workers=1))


@pytest.mark.parametrize(
    ("seed", "budget", "knobs"),
    [(0, 1.2e5, {"limits": True, "state": True, "equity_floor": 0.6}), (1, 1e6, {"limits": True, "firm": True})],
)
def test_both_methods_beat_the_rules_and_agree(seed, budget, knobs, one_restart):
    instance = with_epidemic(random_instance(seed, **SMALL, **knobs, variability_weight=0.3, regret_limit=0.5), seed)
    instance = instance.replace({"scenarios": instance["scenarios"].assign(budget=budget)})
    values = []
    for method in ("exact", "national"):
        plan = solved(instance, method)
        summary, deaths = plan.summary, vdn.simulate(instance, plan).totals["deaths"]
        assert replay(instance, plan).ok
        assert [entry["deaths"] for entry in summary["scenarios"].values()] == pytest.approx(deaths.tolist())
        assert list(summary["rules"]) == list(RULES)[:3]
        assert summary["value"] <= min(rule["value"] for rule in summary["rules"].values()) * (1 + 1e-6)
        assert summary["bound"] is None
        assert "local optimum" in summary["notes"][0]
        values.append(summary["value"])
    assert values[1] == pytest.approx(
        values[0], rel=0.025 if instance.firm_weeks else 0.005
    )  # whole packs cost the most


def flipping(reproduction):
    """The young spread it and the old die of it. Either may be vaccinated, and there are doses for few."""
    base = example_instance(eligibility=[("old", "v", 3.0), ("young", "v", 3.0)], scenarios=[("s", 1.0, 9.0)])
    instance = with_epidemic(base, reproduction=(reproduction,) * 2, tail_weeks=16)
    return instance.replace(
        {
            "vaccines": instance["vaccines"].assign(onset_weeks=0),
            "class_scenarios": instance["class_scenarios"].assign(infection_rate=1e-9, death_rate=0.0),
            "scenarios": instance["scenarios"].assign(budget=1e6),
            "mixing": instance["mixing"].assign(contacts=[1.0, 2.0, 1.0, 12.0]),
            "severity": instance["severity"].assign(susceptibility=1.0, fatality_ratio=[0.05, 0.001]),
            "outbreak": instance["outbreak"].assign(immune_share=0.0, latent=0.0, infectious=0.01),
        }
    )


@pytest.mark.parametrize("method", ["exact", "national"])
def test_the_priority_flips_with_the_epidemic_whatever_the_papers_rates(method, one_restart):
    for reproduction, first in ((1.4, "young"), (4.0, "old")):
        doses = solved(flipping(reproduction), method)["vaccinations"].query("dose == 1")
        assert doses.groupby("risk_class")["people"].sum().idxmax() == first


@pytest.mark.parametrize("method", ["exact", "national"])
def test_a_given_design_is_kept(method, one_restart):
    instance = flipping(1.4)
    levels = instance["site_levels"].query("level == 1 and site != 'C2'")
    design = Plan({"levels": levels, "order_weeks": instance["offers"]})
    plan = solve_for_design(instance, design, SolveOptions(objective="epidemic", method=method, workers=1))
    assert set(plan["vaccinations"]["centre"]) == {"C1"}
    assert len(plan["levels"]) == len(levels)
    assert plan.summary["value"] <= min(rule["value"] for rule in plan.summary["rules"].values()) * (1 + 1e-6)


def test_it_is_the_default_where_there_is_an_epidemic_and_refused_elsewhere():
    instance = with_epidemic(example_instance())
    result, paper = (
        vdn.solve(instance, workers=1, method="national", **asked) for asked in ({}, {"objective": "linear"})
    )
    assert result.summary["objective"] == "epidemic"
    assert result.table("report_weekly_deaths")["deaths"].sum() == pytest.approx(result.summary["value"])
    assert paper.totals["deaths"].item() == pytest.approx(
        replay(example_instance(), paper.plan).totals["deaths"].item()
    )
    assert vdn.simulate(paper).totals["deaths"].item() >= result.summary["value"] * (1 - 1e-6)
    assert not replay(example_instance(), result.plan).ok
    with pytest.raises(vdn.InputError, match="objective epidemic: no epidemic is described"):
        solved(example_instance(), "auto")


def test_a_small_growing_epidemic_beats_the_known_plan(shared):
    instance = vdn.read_instance(shared / "instances" / "bretagne-early").only("s7")
    summary = solved(instance, "national").summary
    assert summary["value"] < 93.7
    assert np.argmin([rule["value"] for rule in summary["rules"].values()]) > 0
