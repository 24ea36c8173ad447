"""One plan against an epidemic, taken through the report, an advance and every study."""

import pytest

import vdn_pipeline as vdn
from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.campaign.advance import advance
from vdn_pipeline.model.replay import replay
from vdn_pipeline.report.database import write_database
from vdn_pipeline.report.page.write import write_page
from vdn_pipeline_tests.epidemic.examples import with_epidemic
from vdn_pipeline_tests.random_instances import random_instance
from vdn_pipeline_tests.report.runs import SCRIPT, tables_of, words_of
from vdn_pipeline_tests.studies.solved import PLAIN, solve_instance

OPTIONS = SolveOptions(objective="epidemic", gap=0.05, workers=1, method="national")


@pytest.fixture(scope="module")
def solved():
    instance = with_epidemic(random_instance(1, **PLAIN), 1)
    tables = {
        "scenarios": instance["scenarios"].assign(budget=1e6),
        "vaccines": instance["vaccines"].assign(onset_weeks=0),
        "vaccine_scenarios": instance["vaccine_scenarios"].assign(lead_weeks=0),
        "risk_classes": instance["risk_classes"].assign(name=[SCRIPT, "Young", "Old"]),
    }
    return solve_instance(instance.replace(tables), OPTIONS)


def test_an_advance_continues_the_same_epidemic(solved):
    name = solved.instance.scenarios[1]
    advanced = advance(solved.instance, solved.plan, name, 2, only=True)
    whole = vdn.simulate(solved.instance, solved.plan).weekly.query("scenario == @name and week > 2")
    rest = vdn.simulate(advanced.instance, advanced.rest)
    assert not advanced.instance["vaccinated"].empty
    assert rest.weekly["deaths"].to_numpy() == pytest.approx(whole["deaths"].to_numpy(), rel=1e-6)
    assert any("The epidemic is carried forward" in note for note in advanced.notes)
    assert vdn.solve(advanced.instance, workers=1, method="national").summary["value"] <= whole["deaths"].sum() * 1.005


def test_those_never_vaccinated_gain_only_through_fewer_infections(solved):
    doses = solved.plan["vaccinations"]
    served = doses["risk_class"].iloc[0]
    plan = vdn.Plan({"vaccinations": doses[doses["risk_class"] == served]})
    rows = replay(solved.instance, plan, objective="epidemic").epidemic
    sums = rows.eval("avoided = deaths_unvaccinated - deaths").groupby(rows["risk_class"] != served)
    with_doses, without = sums["deaths_avoided_indirectly"].sum() / sums["avoided"].sum()
    assert without == pytest.approx(1)
    assert 0 < with_doses < 0.9


def test_hospital_care_is_that_of_the_admissions_and_the_limited_cost_stays(solved):
    instance, shown = solved.instance, replay(solved.instance, solved.plan).shown
    for column, plan in (("hospital", solved.plan), ("hospital_unvaccinated", None)):
        rows = vdn.simulate(instance, plan).weekly.merge(instance["risk_classes"])
        care = rows.eval("admissions * hospital_cost").groupby(rows["scenario"]).sum()
        assert shown[column].to_dict() == pytest.approx(care.to_dict())
    assert shown["cost"].equals(replay(instance, solved.plan, objective="deaths").totals["cost"])
    name = instance.scenarios[0]
    summary = solved.plan.summary | {"scenarios": {s: dict(row) for s, row in solved.plan.summary["scenarios"].items()}}
    summary["scenarios"][name]["hospital"] *= 2
    assert "summary's hospital" in replay(instance, vdn.Plan(solved.plan.tables, summary)).violations["message"][0]


def test_people_who_react_take_away_a_part_of_the_deaths_avoided(solved):
    shown = replay(solved.instance, solved.plan).shown
    assert shown.eval("deaths < deaths_unvaccinated_reacting < deaths_unvaccinated").all()
    idle = replay(solved.instance, vdn.Plan({}), objective="epidemic").shown
    assert idle["deaths_unvaccinated_reacting"].tolist() == pytest.approx(idle["deaths"].tolist())


def test_the_page_draws_the_waves_and_says_who_comes_first(solved, tmp_path):
    write_database(tmp_path / "vdn.duckdb", tables_of(solved.instance, solved.plan, {}))
    write_page(tmp_path / "vdn.duckdb", tmp_path / "report.html")
    text = words_of(tmp_path / "report.html")
    for words in (
        "by class",
        "among everyone else",
        "The class served fastest",
        "The best simple rule",
        "than the best simple rule",
        "if people would have cut their contacts by 19% for each doubling of admissions",
        "Local optimum",
    ):
        assert words in text
    assert SCRIPT not in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_shadow_price_is_the_deaths_that_more_supply_avoids(solved):
    best = solved.plan["shadow_prices"].query("limit == 'supply'").nlargest(1, "avoided").iloc[0]
    alone = solved.instance.only(best["scenario"])
    supply = alone["supply"]
    supply.loc[(supply["week"] == best["week"]) & (supply["vaccine"] == best["vaccine"]), "max_order"] += 20
    before, after = (vdn.solve(one, workers=1, method="national") for one in (alone, alone.replace({"supply": supply})))
    assert before.summary["value"] - after.summary["value"] == pytest.approx(20 * best["avoided"], rel=0.15)


@pytest.mark.parametrize(
    ("study", "chosen"),
    [
        ("pareto", {"points": 2}),
        ("policies", {}),
        ("equity", {"floors": [1.0]}),
        ("robustness", {"samples": 0, "designs": "cheapest"}),
        ("sensitivity", {"vary": ["scale.death_rate=2", "scale.contacts=1.2"]}),
    ],
)
def test_every_study_counts_the_epidemics_deaths(solved, tmp_path, study, chosen):
    tables = solved.study(study, tmp_path, **chosen).tables
    nobody = vdn.simulate(solved.instance).totals["deaths"]
    if study == "sensitivity":
        points = tables["points"].set_index(["input", "number"])["deaths"]
        assert points["scale.death_rate", 2] == pytest.approx(2 * points["scale.death_rate", 1])
        assert points["scale.contacts", 1.2] > 1.2 * points["scale.contacts", 1]
        return
    counted = [table for table in tables.values() if {"scenario", "deaths_unvaccinated"} <= set(table)]
    assert counted
    for table in counted:
        assert table["deaths_unvaccinated"].to_numpy() == pytest.approx(table["scenario"].map(nobody).to_numpy())
