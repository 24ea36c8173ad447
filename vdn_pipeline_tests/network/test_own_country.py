import pandas as pd
import pytest

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.campaign.from_case import build_tables
from vdn_pipeline.case.load import load_case
from vdn_pipeline.case.starter import STARTER, write_starter
from vdn_pipeline.model.instance import write_instance


@pytest.fixture(scope="module")
def starter():
    return build_tables(load_case(STARTER)).instance


@pytest.fixture
def build(tmp_path):
    """Builds the starter case after edits: a table's new text, or an (old, new) pair."""
    write_starter(tmp_path)

    def edited(*overrides, **tables):
        for name, edit in tables.items():
            path = tmp_path / f"{name}.csv"
            path.write_text(edit if isinstance(edit, str) else path.read_text().replace(*edit), encoding="utf-8")
        files = {name: tmp_path / f"{name}.csv" for name in tables if name != "places"}
        return build_tables(load_case(tmp_path, overrides, files))

    return edited


def assert_same(first, second):
    for name in first.tables:
        pd.testing.assert_frame_equal(first[name], second[name], check_exact=True, obj=name)


def messages(built):
    return " ".join(built.findings["message"])


def test_a_workbook_gives_the_same_instance_as_csv_and_nothing_is_overwritten(tmp_path, starter):
    assert [path.name for path in write_starter(tmp_path, workbook=True)] == ["case.yaml", "tables.xlsx"]
    assert_same(build_tables(load_case(tmp_path)).instance, starter)
    with pytest.raises(InputError, match=r"already holds case\.yaml"):
        write_starter(tmp_path)


def test_row_order_and_letter_case_change_nothing(build, starter):
    def backwards(name):
        header, *rows = (STARTER / name).read_text().splitlines()
        return "\n".join([header.upper(), *rows[::-1]])

    places = backwards("places.csv").replace("Dunemouth,Coast", "Dunemouth,COAST") + "\nTotal,,,,,,180500,4860"
    centres = backwards("centres.csv").replace("P01", "p01").replace("open", "Open")
    assert_same(build(places=places, centres=centres, supply=("frozen", "FROZEN")).instance, starter)


def test_classes_need_not_be_ages_and_nobody_is_in_two(starter):
    people = starter["demand"].groupby("risk_class")["population"].sum()
    assert people.to_dict() == pytest.approx({"health_workers": 4860, "older": 30_685, "adults": 111_910 - 4860}, abs=3)
    assert ["health_workers", "chilled"] not in starter["eligibility"][["risk_class", "vaccine"]].to_numpy().tolist()


def test_an_ages_file_sizes_a_class_by_department(build):
    ages = "department,0-59,60-69,70+\ncoast,80,10,10\nValley,50,20,30\n"
    built = build("risk_classes.older.min_age=65", "risk_classes.adults.share=0.5", ages=ages)
    older = built.instance["demand"].query("risk_class == 'older'")["population"].sum()
    assert older == pytest.approx(93_600 * 0.15 + 51_100 * 0.4 + 35_800 * 0.275, abs=3)
    assert "Department Hills is not in the file" in messages(built)


def test_a_centres_own_figures(starter):
    doses = starter["site_weeks"].query("week == 1").set_index(["site", "scenario"])["max_doses"]
    assert doses["C5", "expected"] == 900
    assert doses["C5", "variant"] == pytest.approx(0.9 * 900, rel=0.02)
    assert 0.75 < doses["C1", "expected"] / (8 * 60 * 15) < 1
    levels = starter["site_levels"].query("vaccine == 'frozen'").set_index("site")[["capacity", "fixed_cost"]]
    assert levels.loc["C1"].to_numpy().tolist() == [[3000, 0.25 * 15_000], [6000, 0.45 * 15_000]]
    assert levels.loc["C5"].tolist() == [1000, 0.1 * 15_000 * 1.5]


def test_picking_keeps_forced_centres_and_leaves_the_others_figures_alone(build, starter):
    forced = (
        (STARTER / "centres.csv")
        .read_text()
        .replace("no,2,,,,", "no,2,,,,open")
        .replace("yes,3,40,,,", "yes,3,40,,,shut")
    )
    instance = build("centres.count=3", centres=forced).instance
    centres = instance["sites"].query("kind == 'centre'").set_index("site")["forced"]
    assert centres.to_dict() == {"C1": "open", "C3": "shut", "C4": "", "C7": "open"}
    assert len(instance["site_weeks"].merge(starter["site_weeks"])) == len(instance["site_weeks"])


def test_the_seed_changes_the_draws(build, starter):
    assert not build("seed=2").instance["site_vaccines"].equals(starter["site_vaccines"])


def test_supply_rows_and_scenario_factors(build):
    rows = "vaccine,week,scenario,max_order,price\nfrozen,,,500,\nfrozen,2,,1000,30\nfrozen,3,late,77,\n"
    instance = build("vaccines.chilled.max_order=10", supply=rows).instance
    supply = instance["supply"].query("week <= 3").groupby(["vaccine", "scenario"])["max_order"].agg(list)
    assert supply["frozen", "expected"] == [500, 1000, 500]
    assert supply["frozen", "late"] == [350, 700, 77]
    assert supply["chilled", "late"] == [7, 7, 7]
    assert instance["offers"].query("vaccine == 'frozen'")["price"].tolist()[:3] == [18, 30, 18]


def test_travel_times_replace_distances(build, starter):
    def serving(instance, point):
        return instance["coverage"].query("point == @point")["centre"].tolist()

    times = (
        "origin,destination,minutes\nP01,P02,200\nC2,P02,20\nP01,P09,600\nDCoast,DValley,30\nP05,P01,90\nP01,P77,1\n"
    )
    built = build(travel_times=times)
    assert (serving(starter, "P02"), serving(built.instance, "P02")) == (["C1", "C2", "C3"], ["C2", "C3"])
    cost = built.instance["lanes"].query("vaccine == 'frozen'").set_index(["origin", "destination"])["cost"]
    assert [cost["N", "REast"], cost["DValley", "DCoast"], cost["RWest", "DValley"]] == [0.3, 0.015, 0.045]
    assert "neither a place nor an open site: P77" in messages(built)
    assert serving(built.instance, "P06") == ["C4", "C5"]
    assert serving(build("network.unlisted_pairs=unreachable", travel_times=times).instance, "P06") == ["C5"]


def test_hostile_names_stay_text(build):
    name = "L'Haÿ'); DROP TABLE sites; --"
    built = build(places=("Hills", name), staff=("Hills", name), centres=("C6,Highcairn clinic", "../x,=1+1"))
    assert built.instance["sites"].set_index("site").loc["../x", ["parent", "name"]].tolist() == [f"D{name}", "=1+1"]


def test_a_department_without_a_centre_stops_the_run_unless_a_candidate_may_fill_it(build):
    centres = "centre,place\nA,P01\nB,Millford\n"
    with pytest.raises(InputError, match="department Hills has no open centre"):
        build(centres=centres)
    sites = build("centres.fill_gaps=true", centres=centres).instance["sites"]
    assert sites.query("kind == 'centre'")["source"].tolist() == ["listed", "candidate", "listed"]


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ({"places": ("Millford,Valley", "Millford,")}, r"31,000 of 180,500 people .* quality.max_people_lost"),
        ({"places": ("P02", "P01")}, "row 3: the same place as an earlier row"),
        ({"places": ("Two Bridges,Valley,West", "Two Bridges,Valley,East")}, "Valley has places in several regions"),
        ({"centres": ("weekly_capacity", "weekly_capacty")}, "Did you mean 'weekly_capacity'"),
        ({"centres": ("P09", "P99")}, r"1 of 7 centres .* quality.max_centres_lost"),
        ({"centres": ("8,60,,3000|6000,open", "8,200,,2,ajar")}, r"(?s)hours '200'.*forced 'ajar'.*storage_levels '2'"),
        ({"centres": ("C7", "DCoast")}, "DCoast is the identifier of a centre and of another site"),
        ({"vaccines": ("0.92", "92")}, "vaccines.csv, row 2: effectiveness_second is 92"),
        ({"vaccines": (",health_workers", ",health_worker")}, "row 3: not_for .* Did you mean 'health_workers'"),
        ({"vaccines": ("9000", "")}, "how much 'frozen' can be ordered in week 5, 6"),
        ({"scenarios": ("0.3,", "0.4,")}, "scenarios.csv: the scenarios' probabilities sum to 1.1"),
        ({"supply": ("chilled,2", "chiled,2")}, "row 7: vaccine 'chiled' is not listed. Did you mean 'chilled'"),
        ({"risk_classes": ("0.62", "0.9")}, "hold more people than live in"),
    ],
)
def test_faults_in_the_tables(build, edits, message):
    with pytest.raises(InputError, match=message):
        build(**edits)


def test_any_case_can_state_where_the_campaign_stands(build):
    vaccinated = "Point;Risk class;Vaccine;One dose;Two doses\nP01;older;frozen;1 000;50\n"
    state = {
        "vaccinated": vaccinated,
        "owed": "point,centre,risk_class,vaccine,week,people\nP01,C1,older,frozen,2,600\n",
        "arrivals": "vaccine,week,doses\nfrozen,1,5000\n",
        "installed": "site,vaccine,level\nC1,frozen,2\n",
        "stock": "site,vaccine,doses\nC1,frozen,700\n",
    }
    instance = build(**state).instance
    assert instance["vaccinated"]["one_dose"].tolist() == [1000]
    assert [len(instance[name]) for name in ("arrivals", "installed")] == [1, 1]
    assert instance["owed"].groupby("week")["people"].sum().to_dict() == {2: 600, 3: 400}
    assert instance["site_vaccines"].query("initial_stock > 0")[["site", "initial_stock"]].to_numpy().tolist() == [
        ["C1", 700]
    ]
    with pytest.raises(InputError, match=r"vaccinated\.csv, row 2: .*P91"):
        build(vaccinated=vaccinated.replace("P01", "P91"))


def test_a_case_can_start_from_an_instance_folder(tmp_path, starter):
    write_instance(starter, tmp_path / "instance")
    (tmp_path / "case.yaml").write_text("instance: instance/\nvariability_weight: 0.1\n")
    built = build_tables(load_case(tmp_path))
    assert_same(built.instance, starter)
    assert built.instance.settings == starter.settings | {"variability_weight": 0.1}
    assert "instance/sites.csv" in built.sources["source"].tolist()
    with pytest.raises(InputError, match="cover 12"):
        build_tables(load_case(tmp_path, ["weeks=5"]))


def test_estonia():
    instance = build_tables(load_case("estonia")).instance
    assert instance["sites"]["kind"].value_counts()["department"] == 15
    assert instance["points"]["name"].iloc[0] == "Tallinn"
    assert len(instance["risk_classes"]) == 5
