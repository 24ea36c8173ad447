import re
from pathlib import Path

import highspy
import pyomo.environ as pyo
import pytest

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.model.equations import build_model
from vdn_pipeline.model.equations.model import FAMILIES
from vdn_pipeline.model.equations.objective import deaths as deaths_of
from vdn_pipeline.model.format.tables import INSTANCE_TABLES, PLAN_TABLES
from vdn_pipeline.model.instance import write_instance
from vdn_pipeline.model.replay import replay
from vdn_pipeline.solver.exact.mip import export_mps, solve_model
from vdn_pipeline_tests.model.examples import example_instance, example_plan, plus, where
from vdn_pipeline_tests.random_instances import random_instance

DOCS = Path(__file__).parents[2] / "docs"
OWED = {"vaccinated": [("02", "old", "v", 30.0, 0.0)], "owed": [("02", "C2", "old", "v", 2, 30.0)]}
AMPLE = {"site_weeks": where("max_doses", 1000.0, max_doses=150.0)}


def solved(instance, objective="linear", **more):
    plan = solve_model(build_model(instance, objective, **more)).plan
    result = replay(instance, plan, more.get("cost_limits"))
    assert result.violations["message"].tolist() == []
    return plan, result


@pytest.mark.parametrize("seed", range(4))
def test_the_model_and_the_replay_agree_on_every_figure(seed):
    instance = random_instance(seed, state=seed > 1, weekly_costs=True, zero_population=seed == 0, weeks=4)
    objective = ("linear", "paper")[seed % 2]
    model = build_model(instance, objective)
    result = replay(instance, solve_model(model).plan)
    assert result.ok
    assert pyo.value(model.objective) / model.scale == pytest.approx(result.value(objective), rel=1e-5)
    for scenario, term, euros in result.costs.itertuples(index=False):
        assert pyo.value(model.cost_term[scenario, term]) == pytest.approx(euros, rel=1e-6, abs=0.01)
    for scenario, deaths in result.totals["deaths"].items():
        assert pyo.value(deaths_of(model, scenario)) == pytest.approx(deaths)


def test_deaths_can_be_the_objective_of_a_quadratic_solver():
    model = build_model(example_instance(), "deaths")
    for key in model.exposed:
        model.exposed[key] = model.given.population[key[1:3]]
    nobody = replay(example_instance(), example_plan()).totals.at["s", "deaths_unvaccinated"]
    assert pyo.value(model.objective) / model.scale == pytest.approx(nobody)


@pytest.mark.parametrize(
    ("constraint", "rule", "changes"),
    [
        ("balance", "stock", {}),
        ("supply", "max_order", {"supply": where("max_order", 50.0, vaccine="v")}),
        ("order_room", "order_capacity", {"site_weeks": where("capacity_factor", 0.1, site="N", week=1)}),
        ("storage", "storage", {"site_weeks": where("capacity_factor", 0.0, week=4), "arrivals": [("v", 4, 9.0)]}),
        ("delivery_room", "centre_inbound", {"site_weeks": where("capacity_factor", 0.01, site="C1")}),
        ("one_level", "one_level", {}),
        ("forced_open", "forced", {"sites": where("forced", "open", site="C2"), "eligibility": lambda t: t[:0]}),
        ("second_dose", "second_dose", {}),
        ("population", "population", {"vaccinated": [("01", "old", "v", 0.0, 390.0)]}),
        ("throughput", "max_doses", {}),
        ("equity", "equity_floor", {"equity_floor": 1.0, **AMPLE}),
    ],
)
def test_without_a_family_the_replay_finds_its_rule_broken(constraint, rule, changes):
    instance = example_instance(**changes)
    model = build_model(instance, "cost")
    model.component(constraint).deactivate()
    assert rule in set(replay(instance, solve_model(model).plan).violations["rule"])


def test_a_cost_limit_binds():
    instance = example_instance(offers=where("price", 300.0, vaccine="v"), supply=where("max_order", 99.0, vaccine="v"))
    _, free = solved(instance)
    limit = (free.value("cost") + solved(instance, "cost")[1].value("cost")) / 2
    _, held = solved(instance, cost_limits={"s": limit})
    assert held.value("cost") == pytest.approx(limit)
    assert held.value("linear") > free.value("linear")


def first_doses(plan, **keys):
    doses = plan["vaccinations"]
    return doses.query(" and ".join(f"{key} == {value!r}" for key, value in ({"dose": 1} | keys).items()))[
        "people"
    ].sum()


def test_people_already_vaccinated_get_no_first_dose():
    plan, _ = solved(example_instance(vaccinated=[("01", "old", "v", 40.0, 350.0)]))
    assert first_doses(plan, point="01") == pytest.approx(10)


def test_owed_doses_are_given_where_and_when_they_are_due_unless_missed():
    due = {"centre": "C2", "week": 2, "dose": 2}
    assert first_doses(solved(example_instance(**OWED))[0], **due) == pytest.approx(30)
    missed = example_plan(missed_doses=plus(("s", "02", "C2", "old", "v", 2, 12.0)))["missed_doses"]
    assert first_doses(solved(example_instance(**OWED), missed=missed)[0], **due) == pytest.approx(18)


def test_arrivals_and_stock_can_be_given_before_any_order_comes():
    assert first_doses(solved(example_instance())[0], week=1) == 0
    plan, _ = solved(example_instance(arrivals=[("v", 1, 60.0)], site_vaccines=where("initial_stock", 5.0, site="C2")))
    assert 0.8 * 60 + 5 - 1e-6 <= first_doses(plan, week=1) <= 65 + 1e-6


def test_installed_storage_is_kept_and_costs_nothing():
    idle = {"eligibility": lambda table: table[:0]}
    plan, result = solved(example_instance(installed=[("N", "v", 2), ("C1", "v", 2)], **idle), "cost")
    assert plan["levels"].set_index("site")["level"].to_dict() == {"N": 2, "R": 1, "D1": 1, "D2": 1, "C1": 2}
    assert result.costs.set_index("term").at["storage", "euros"] == 30


def test_a_shut_centre_loses_even_its_installed_level():
    plan, _ = solved(example_instance(installed=[("C1", "v", 1)], sites=where("forced", "shut", site="C1")))
    assert "C1" not in {*plan["levels"]["site"], *plan["vaccinations"]["centre"]}
    assert first_doses(plan) > 0


def test_the_equity_floor_moves_doses_and_costs_lives():
    scarce = {"supply": where("max_order", 50.0, vaccine="v")}
    plan, free = solved(example_instance(**scarce))
    assert first_doses(plan, point="01") < 0.4 * first_doses(plan)
    plan, fair = solved(example_instance(equity_floor=0.8, **scarce))
    assert first_doses(plan, point="01") == pytest.approx(0.4 * first_doses(plan))
    assert fair.value("linear") > free.value("linear")


@pytest.mark.parametrize("objective", ["linear", "paper", "cost"])
def test_an_mps_file_has_the_same_optimum(tmp_path, objective):
    names = {"C1": "L'Haÿ 1", "C2": "L Haÿ'1"}
    instance = example_instance()
    instance = instance.replace({name: table.replace(names) for name, table in instance.tables.items()})
    scale = export_mps(instance, tmp_path / "model.mps", objective)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "model.mps"))
    highs.run()
    assert highs.getObjectiveValue() / scale == pytest.approx(solved(instance, objective)[1].value(objective), rel=2e-4)


def test_an_unknown_solver_is_named():
    with pytest.raises(InputError, match="no solver named 'guroby'"):
        solve_model(build_model(example_instance()), "guroby")


def test_the_example_in_the_docs_runs(tmp_path, monkeypatch):
    (code,) = re.findall(r"```python\n(.*?)```", (DOCS / "model.md").read_text(encoding="utf-8"), re.DOTALL)
    instance = random_instance(2, state=False, forced=False, equity_floor=0, departments=3)
    write_instance(instance, tmp_path / "out" / "instance")
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(code, names)

    def centres(plan):
        return plan["vaccinations"]["centre"].nunique()

    assert names["result"].ok
    assert centres(names["plan"]) == 2 < centres(solved(instance)[0])


def test_the_docs_name_every_family_table_and_column():
    model, formats = ((DOCS / name).read_text(encoding="utf-8") for name in ("model.md", "formats.md"))
    for family in FAMILIES:
        assert f"`{family.__name__}`" in model
    for name, table in (INSTANCE_TABLES | PLAN_TABLES).items():
        row = next(line for line in formats.splitlines() if line.startswith(f"| `{name}` |"))
        assert set(re.findall(r"\w+", row)) >= {column.name for column in table.columns}
