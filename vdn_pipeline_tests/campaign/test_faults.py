"""Records on which an advance once went wrong. They are those of the starter case."""

import pandas as pd
import pytest

import vdn_pipeline as vdn
from vdn_pipeline_tests.campaign.mondays import QUICK, Campaign, assert_same

DOSES = ["week", "department", "risk_class", "vaccine", "dose", "people"]


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    return vdn.solve(Campaign.begun(tmp_path_factory.mktemp("faults"), weeks=8).case())


@pytest.mark.parametrize("is_corrected", [False, True])
def test_a_growing_file_gives_what_its_new_rows_do(solved, is_corrected):
    rows = pd.DataFrame(
        [(1, "", "health_workers", "frozen", 1, 2600), (2, "", "older", "chilled", 1, 100)], columns=DOSES
    )
    first = vdn.advance(solved, doses=rows[:1]).instance
    second = vdn.solve(first.replace() if is_corrected else first, **QUICK)
    grown, new = (vdn.advance(second, doses=doses).instance for doses in (rows, rows[1:]))
    assert_same(grown, new)
    assert grown["vaccinated"]["one_dose"].sum() == 2700


def test_a_count_of_the_whole_country_lies_where_there_is_room(solved):
    instance = vdn.advance(solved, weeks=2, stock=pd.DataFrame({"vaccine": ["frozen"], "doses": [90_000]})).instance
    held = instance["site_vaccines"].query("vaccine == 'frozen'").set_index("site")["initial_stock"]
    assert held.sum() == 90_000
    assert (held <= instance["site_levels"].groupby("site")["capacity"].max()[held.index]).all()
    assert vdn.solve(instance, **QUICK).plan["write_offs"].empty


@pytest.mark.slow
def test_when_the_money_has_run_out_there_is_a_plan_and_the_sum_that_mends_it(solved):
    doses = pd.DataFrame(
        [(1, "Coast", "older", "frozen", 1, 3000), (2, "Valley", "older", "frozen", 1, 3000)], columns=DOSES
    )
    deliveries = pd.DataFrame({"week": [1], "vaccine": "frozen", "doses": 95_000})
    poor = vdn.solve(vdn.advance(solved, doses=doses, deliveries=deliveries).instance, **QUICK)
    assert poor.plan.only("expected")["missed_doses"]["people"].sum() == 6000
    assert poor.summary["notes"][0].startswith("The money has run out, so 6,000 owed second doses are missed")

    scenarios = solved.instance["scenarios"]
    richer = solved.instance.replace(
        {"scenarios": scenarios.assign(budget=scenarios["budget"] + poor.summary["lacking"])}
    )
    mended = vdn.advance(type(solved)(richer, solved.plan, {}), doses=doses, deliveries=deliveries).instance
    assert vdn.solve(mended, **QUICK).plan["missed_doses"].empty
