import pytest

from vdn_pipeline import build_instance
from vdn_pipeline.base.errors import InputError
from vdn_pipeline.case.load import load_case
from vdn_pipeline.model.instance import write_instance
from vdn_pipeline.studies.catalogue import check_study
from vdn_pipeline.studies.sensitivity.multipliers import MULTIPLIERS
from vdn_pipeline.studies.sensitivity.variations import parse_variations
from vdn_pipeline_tests.studies.solved import solve_instance, solved


def parsed(*requests):
    return [str(variation) for variation in parse_variations(requests, load_case("bretagne"))]


def test_lists_ranges_and_bare_keys():
    assert parsed("scale.storage=0.5:2:4") == [f"scale.storage={v}" for v in ("0.5", "1", "1.5", "2")]
    assert parsed("weeks=10:15:3", "queue.hours") == [
        "weeks=10",
        "weeks=12",
        "weeks=15",
        "queue.hours=28",
        "queue.hours=84",
    ]
    assert parsed("storage.centre.cabinets=[1, 2],[2, 3]")[1] == "storage.centre.cabinets=[2, 3]"


def test_the_default_has_the_papers_analyses_and_assumed_settings():
    keys = {text.partition("=")[0] for text in parsed()}
    assert keys > {*MULTIPLIERS, "epidemic.infection_unit"}
    assert {"weeks=13", "vaccines.pfizer.order_cost=150000"} < set(parsed("assumed"))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("parato", {}, "no study 'parato'"),
        ("pareto", {"points": 1}, "points is 1"),
        ("pareto", {"samples": 3}, "no option samples"),
        ("equity", {"floors": ["50"]}, "less than or equal to 1"),
        ("sensitivity", {"vary": ["queue.hour=1,2"]}, "Did you mean 'queue.hours'"),
        ("sensitivity", {"vary": ["weeks=0,4"]}, "weeks is"),
        ("sensitivity", {"vary": ["scale.storage=-1"]}, "not a multiplier"),
        ("sensitivity", {"vary": ["scale.storage=1:2"]}, "LOW:HIGH:COUNT"),
        ("sensitivity", {"vary": ["objective"]}, "give the values"),
    ],
)
def test_bad_requests_are_refused_before_any_solve(name, options, message):
    with pytest.raises(InputError, match=message):
        check_study(name, load_case("bretagne"), **options)


def test_each_point_is_what_a_run_on_the_changed_instance_gives(tmp_path):
    start = solved()
    vary = ["scale.delivered_share=0.5", "scale.death_rate=0.5", "scale.contacts=3", "scale.dose_gap=0"]
    tables = start.study("sensitivity", tmp_path, vary=vary).tables
    points = tables["points"].set_index(["input", "number"])
    for key, factor in [("scale.delivered_share", 0.5), ("scale.death_rate", 0.5), ("scale.contacts", 3)]:
        direct = solve_instance(MULTIPLIERS[key].apply(start.instance, factor)).plan.summary["scenarios"]
        own = tables["scenarios"].query("input == @key and number == @factor").set_index("scenario")["deaths"]
        assert own.to_dict() == pytest.approx({name: entry["deaths"] for name, entry in direct.items()}, rel=1e-4)
    assert points.at[("scale.contacts", 3), "deaths_change_share"] == pytest.approx(2)
    assert tables["tornado"]["input"].tolist()[:2] == ["scale.contacts", "scale.death_rate"]


def test_a_value_with_no_plan_is_a_row(tmp_path):
    write_instance(solved().instance, tmp_path / "instance")
    (tmp_path / "case.yaml").write_text("instance: instance\nobjective: linear\nbudget: 1000000\n")
    case = load_case(tmp_path / "case.yaml")
    result = solve_instance(build_instance(case), case=case).study(
        "sensitivity", tmp_path / "out", vary=["budget=1,2e6"]
    )
    points = result.tables["points"]
    assert points["deaths"].isna().tolist() == [True, False, False]
    assert points["status"].iloc[0].startswith("No plan.")
    assert any("budget at 1: No plan" in finding for finding in result.findings)
