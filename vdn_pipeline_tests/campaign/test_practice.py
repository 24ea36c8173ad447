"""The rules of practice, from a case's settings and files and through the weeks."""

import math

import pandas as pd
import pytest

import vdn_pipeline as vdn
from vdn_pipeline.model.arrays import network_arrays
from vdn_pipeline.model.instance import write_instance
from vdn_pipeline_tests.campaign.mondays import Campaign, assert_same, carried_out


@pytest.fixture
def campaign(tmp_path):
    return Campaign.begun(tmp_path)


def by_class(instance, column, table="risk_classes"):
    return instance[table].set_index("risk_class")[column].dropna().to_dict()


def shares(instance, week):
    return instance["min_shares"].query("week == @week").set_index("site")["share"].to_dict()


def test_a_case_sets_pace_order_and_the_least_shipment(campaign):
    instance = campaign.instance(
        priority=["adults", "older"], **{"risk_classes.older.pace": 0.1, "vaccines.frozen.min_doses": 0}
    )
    assert by_class(instance, "priority") == {"adults": 1, "older": 2}
    assert by_class(instance, "pace") == {"health_workers": 0.4, "older": 0.1, "adults": 0.25}
    assert instance["vaccines"].set_index("vaccine")["min_doses"].dropna().to_dict() == {"chilled": 30}
    assert by_class(campaign.instance(priority="none"), "priority") == {}


def test_dates_become_weeks_and_move_with_the_campaign(campaign):
    campaign.write(
        "eligibility", "risk_class,vaccine,from,to\nadults,,2027-01-20,\nadults,chilled,2,\nolder,chilled,,1\n"
    )
    campaign.settings["risk_classes.health_workers.from_week"] = 2

    def weeks():
        rows = campaign.instance()["eligibility"].fillna(-1)
        return {(row.risk_class, row.vaccine): (row.from_week, row.to_week) for row in rows.itertuples()}

    assert weeks() == {
        ("health_workers", "frozen"): (2, -1),
        ("older", "frozen"): (-1, -1),
        ("adults", "frozen"): (3, -1),
        ("older", "chilled"): (-1, 1),
        ("adults", "chilled"): (2, -1),
    }
    campaign.write("doses", "week,risk_class,vaccine,dose,people\n1,older,frozen,1,500\n")
    later = weeks()
    assert [later["adults", "frozen"], later["adults", "chilled"], later["older", "chilled"]] == [
        (2, -1),
        (-1, -1),
        (-1, 0),
    ]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("eligibility", "risk_class,from\nadult,2\n", r"eligibility.csv, row 2.*'adults'"),
        ("eligibility", "risk_class,from,to\nadults,4,2\n", r"row 2.*after to_week"),
        ("eligibility", "risk_class,from\nadults,soon\n", r"row 2.*soon"),
        ("eligibility", "risk_class,note\nadults,2\n", "no column from_week"),
        ("min_shares", "department,week,share\nHills,2,15\n", r"row 2.*not a share"),
        ("min_shares", "week,share\n2,0.1\n", r"row 2.*Name a department"),
        ("min_shares", "department,week,share\nHills,2,0.6\nCoast,,0.5\n", "week 2 add up to 1.1"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(campaign, name, text, message):
    campaign.write(name, text)
    with pytest.raises(vdn.InputError, match=message):
        campaign.instance()


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"pace": "fast"}, "or `observed`"),
        ({"priority": ["elder"]}, "'elder', which is not"),
        ({"priority": 1}, "`best`"),
    ],
)
def test_a_bad_setting_says_what_to_give(campaign, setting, message):
    with pytest.raises(vdn.InputError, match=message):
        campaign.instance(**setting)


def test_the_floor_goes_by_the_willing_who_wait_and_keeps_stated_shares(campaign):
    instance = campaign.instance()
    network = network_arrays(instance)
    waiting = pd.Series(network.willing.sum(axis=1)).groupby(network.axes["site"][network.point_department]).sum()
    assert shares(instance, 6) == pytest.approx((0.5 * waiting / waiting.sum()).to_dict(), abs=1e-6)
    campaign.write("min_shares", "department,date,share\nHills,2027-01-18,0.6\n")
    surge = campaign.instance()
    assert shares(surge, 3) == pytest.approx(
        {site: 0.4 * share for site, share in shares(instance, 3).items()} | {"DHills": 0.6}, abs=1e-6
    )
    assert shares(surge, 4) == shares(instance, 4)


@pytest.mark.parametrize(
    ("name", "text"),
    [("uptake", "department,share\nHills,0.01\n"), ("staff", "department,max_doses\nHills,20\n")],
)
@pytest.mark.slow
def test_a_department_that_cannot_keep_up_does_not_hold_the_country_back(campaign, name, text):
    campaign.write(name, text)

    def first_doses(**floors):
        plan = vdn.solve(campaign.case(firm_weeks=0, **floors)).plan
        return plan["vaccinations"].query("dose == 1")["people"].sum()

    unfloored = first_doses(weekly_floor=0)
    assert first_doses(weekly_floor=0.9) > 0.95 * unfloored
    assert first_doses(weekly_floor=0, equity_floor=0.9) < 0.3 * unfloored


def test_the_pace_is_that_of_the_fastest_week_of_a_class_that_was_called(campaign):
    willing = network_arrays(campaign.instance()).willing.sum(axis=0)[1]
    given = [round(0.1 * willing), round(0.18 * willing), round(0.05 * willing)]
    rows = [f"{week},older,chilled,1,{people}" for week, people in enumerate(given, 1)]
    campaign.write("doses", "\n".join(["week,risk_class,vaccine,dose,people", *rows, "2,adults,chilled,1,100"]))
    instance = campaign.instance(pace="observed")
    assert by_class(instance, "pace", "observed_paces") == {"older": pytest.approx(0.2, abs=1e-4)}
    assert by_class(instance, "campaign_week", "observed_paces") == {"older": 2}
    assert by_class(instance, "pace") == pytest.approx({"older": 0.2, "adults": 0.25, "health_workers": 0.4}, abs=1e-4)


def test_rules_can_be_set_beside_an_instance(campaign):
    write_instance(campaign.instance(), campaign.folder / "instance")
    (campaign.folder / "case.yaml").write_text("instance: instance\n")
    campaign.settings = {}
    assert len(campaign.instance()["min_shares"]) == 18
    campaign.write("min_shares", "region,share\nWest,0.3\n")
    instance = campaign.instance(
        weekly_floor=0, pace=0.1, min_doses=0, priority=["adults"], **{"risk_classes.older.to_week": 4}
    )
    assert [shares(instance, week) for week in (1, 6)] == [{"RWest": 0.3}] * 2
    assert set(by_class(instance, "pace").values()) == {0.1}
    assert (by_class(instance, "priority"), by_class(instance, "to_week", "eligibility")) == (
        {"adults": 1},
        {"older": 4},
    )
    assert all(map(math.isnan, instance["vaccines"]["min_doses"]))


@pytest.mark.slow
def test_both_doors_give_the_same_rules_a_week_on(campaign):
    campaign.settings |= {"pace": "observed", "risk_classes.adults.from_week": 4}
    campaign.write("min_shares", "department,week,share\nHills,4,0.3\n")
    solved = campaign.monday()
    doses = campaign.write("doses", carried_out(solved, 0.9))
    instance = campaign.instance()
    assert_same(vdn.advance(solved, doses=doses).instance, instance)
    assert shares(instance, 3)["DHills"] == 0.3
    assert "older" in by_class(instance, "pace", "observed_paces")


@pytest.mark.slow
def test_an_order_that_was_chosen_stands_after_an_advance(campaign):
    solved = vdn.solve(campaign.case(priority="best", weeks=4))
    advanced = vdn.advance(solved, doses=campaign.write("doses", carried_out(solved))).instance
    assert by_class(advanced, "priority") == by_class(solved.instance, "priority")
    assert by_class(advanced, "priority")["adults"] == 3
