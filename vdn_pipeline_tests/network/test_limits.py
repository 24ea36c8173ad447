"""A planner's limits, as a case gives them."""

import pytest

from vdn_pipeline import InputError, build_instance, load_case
from vdn_pipeline.case.starter import write_starter
from vdn_pipeline.model.instance import write_instance


@pytest.fixture
def starter(tmp_path):
    write_starter(tmp_path)

    def built(*overrides, **tables):
        for name, text in tables.items():
            (tmp_path / f"{name}.csv").write_text(text)
        return build_instance(load_case(tmp_path, overrides, {name: tmp_path / f"{name}.csv" for name in tables}))

    return built


def test_the_starter_has_all_three_limits_with_firm_weeks_and_packs(starter):
    instance = starter("scenarios.late.budget=5")
    assert instance["scenarios"]["budget"].tolist() == [1_600_000, 5, 1_600_000]
    assert instance["uptake"].groupby("risk_class")["share"].mean().round(9).to_dict() == {
        **{"health_workers": 0.9, "older": 0.85, "adults": 0.7}
    }
    staff = instance["staff"].set_index(["site", "week"])["max_doses"]
    assert (staff["N", 1], staff["N", 2], staff["DHills", 12], len(staff)) == (5000, 10_000, 1800, 24)
    assert (instance.firm_weeks, instance["vaccines"]["pack_doses"].tolist()) == (2, [30, 10])


def test_the_narrowest_row_gives_a_place_its_uptake_and_a_point_the_mean(starter):
    rows = "risk_class,region,department,place,share\nolder,West,,,0.5\n"
    rows += ",,valley,,0.4\nolder,,Valley,,0.3\nolder,,,P10,0.2\n"
    share = starter("network.demand_points=3", uptake=rows)["uptake"].set_index(["point", "risk_class"])["share"]
    assert [share["P01", "older"], share["P01", "adults"]] == [0.5, 0.7]
    assert [share["P05", "older"], share["P05", "adults"]] == [0.3, 0.4]
    assert share["P09", "older"] == pytest.approx((0.2 * 9300 + 0.85 * 26_500) / 35_800)


def test_rows_outside_the_area_are_left_out_and_the_rest_kept(starter):
    staff = starter("area.regions=[West]", "weeks=2", staff="region,max_doses\nWest,7\nEast,9\n")["staff"]
    assert staff.values.tolist() == [["RWest", 1, 7], ["RWest", 2, 7]]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"staff": "department,max_doses\nHils,5\n"}, r"staff.csv, row 2: .*'Hils' is no department.*Hills"),
        ({"staff": "week,max_doses\n1,5\n1,6\n"}, "staff.csv, row 3: the same"),
        ({"staff": "max_doses,week\n-5,1\n"}, "staff.csv, row 2: .* is negative"),
        ({"uptake": "risk_class,share\nolder,85\n"}, "uptake.csv, row 2: .* such as 0.85"),
        ({"uptake": "place,share\nP99,0.5\n"}, "uptake.csv, row 2: .*'P99' is not listed"),
    ],
)
def test_bad_rows_are_refused(starter, tables, message):
    with pytest.raises(InputError, match=message):
        starter(**tables)


def test_limits_can_be_set_beside_an_instance_folder(starter, tmp_path):
    write_instance(starter(), tmp_path / "later" / "instance")
    (tmp_path / "later" / "case.yaml").write_text("instance: instance\n")
    changes = ["budget=7", "scenarios.late.budget=8", "staff=9", "vaccines.frozen.pack_doses=6", "firm_weeks=3"]
    instance = build_instance(load_case(tmp_path / "later", [*changes, "risk_classes.older.uptake=0.1"]))
    assert instance["scenarios"]["budget"].tolist() == [7, 8, 7]
    assert instance["staff"].groupby("site")["max_doses"].max().to_dict() == {"N": 9, "DHills": 1800}
    assert (instance.firm_weeks, instance["vaccines"]["pack_doses"].tolist()) == (3, [6, 10])
    assert set(instance["uptake"]["share"]) == {0.1, 0.7, 0.9}
    with pytest.raises(InputError, match=r"vaccines\.frozen\.price has no effect"):
        load_case(tmp_path / "later", ["vaccines.frozen.price=1"])
