"""Advancing on actual figures, in the example that can be worked out on paper.

Its plan has 400 doses delivered in week 2, and gives 100 first doses at C1 that week, after sending 125.
"""

import pandas as pd
import pytest

from vdn_pipeline.base.errors import InputError, InputWarning, NoPlanError
from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.campaign.advance import advance
from vdn_pipeline.campaign.from_case import build_tables
from vdn_pipeline.campaign.limits import spending_by_week
from vdn_pipeline.case.load import load_case
from vdn_pipeline.model.instance import write_instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.replay import replay
from vdn_pipeline.solver.entry import solve
from vdn_pipeline.solver.regret_limits import with_a_plan
from vdn_pipeline_tests.model.examples import example_instance, example_plan
from vdn_pipeline_tests.random_instances import random_instance

DOSES = "week,risk_class,dose,people\n"
OPTIONS = SolveOptions(objective="linear", gap=0.02, method="national", workers=1)


@pytest.fixture
def written(tmp_path):
    def written(texts):
        for name, text in texts.items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        return {name: tmp_path / f"{name}.csv" for name in texts}

    return written


@pytest.fixture
def after(written):
    def after(weeks=None, instance=None, plan=None, **texts):
        instance, plan = instance or example_instance(start_date="2021-01-04"), plan or example_plan()
        return advance(instance, plan, "s", weeks, files=written(texts))

    return after


@pytest.fixture
def built(written, tmp_path):
    def built(instance=None, **texts):
        write_instance(instance or example_instance(start_date="2021-01-04"), tmp_path / "instance")
        (tmp_path / "case.yaml").write_text("instance: instance\n", encoding="utf-8")
        return build_tables(load_case(tmp_path / "case.yaml", files=written(texts)))

    return built


def rows(instance, table):
    return instance[table].to_numpy().tolist()


def stock(instance):
    return instance["site_vaccines"].query("initial_stock > 0").set_index("site")["initial_stock"].to_dict()


def test_the_doses_that_were_not_given_stay_in_stock(after):
    advanced = after(doses=DOSES + "2,old,1,60")
    assert (advanced.instance.weeks, advanced.instance.weeks_done) == (2, 2)
    assert rows(advanced.instance, "vaccinated") == [["01", "old", "v", 60, 0]]
    assert rows(advanced.instance, "owed") == [["01", "C1", "old", "v", 2, 60]]
    assert stock(advanced.instance) == pytest.approx({"N": 275, "C1": 40})
    assert "60 doses were given in weeks 1 to 2 (4 Jan to 17 Jan 2021), where the plan had 100" in advanced.notes[0]
    assert "no row for week 1" in advanced.notes[1]


def test_further_doses_are_drawn_from_above_with_their_losses(after):
    assert stock(after(doses=DOSES + "2,old,1,140").instance) == pytest.approx({"N": 275 - 40 / 0.8})
    assert any(
        "took 100 more than its stock" in note for note in after(doses="place," + DOSES + "01,2,old,1,400").notes
    )


def test_deliveries_replace_the_plans_and_later_ones_are_on_their_way(after):
    instance = after(2, deliveries="date,doses\n2021-01-12,200\n2021-01-14,100\n2021-01-27,50").instance
    assert (stock(instance), rows(instance, "arrivals")) == (pytest.approx({"N": 175}), [["v", 2, 50]])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("site,doses\nC1,7", {"N": 275, "C1": 7}),
        ("doses\n200", {"N": 200}),
        ("centre,department,doses\nC1,,7\n,D1,30\n,,100", {"N": 100, "D1": 30, "C1": 7}),
        ("date,site,doses\n2021-01-13,N,1\n2021-01-18,N,90\n2021-01-19,N,5", {"N": 90}),
        ("week,site,doses\n1,N,100", {"N": 90 + 275}),
    ],
)
def test_a_count_replaces_the_estimate_of_what_it_covers(after, text, expected):
    assert stock(after(2, stock=text).instance) == pytest.approx(expected)


def test_a_missed_second_dose_stays_owed_for_a_week_with_doses(after):
    advanced = after(3, doses=DOSES + "1,old,1,30\n2,old,1,70\n3,old,2,10")
    assert rows(advanced.instance, "owed") == [["01", "C1", "old", "v", 1, 90]]
    assert any("20 second doses missed their week" in note for note in advanced.notes)

    state = {"vaccinated": [("01", "old", "v", 50.0, 0.0)], "owed": [("01", "C1", "old", "v", 1, 50.0)]}
    instance = example_instance(**state)
    idle = Plan({"levels": example_plan()["levels"], "missed_doses": instance["owed"].assign(scenario="s")})
    advanced = advance(instance, idle, "s", 1).instance
    assert rows(advanced, "owed") == [["01", "C1", "old", "v", 2, 50]]  # an order takes a week
    assert solve(advanced, OPTIONS)["missed_doses"].empty


def test_a_growing_file_is_counted_once_and_its_revisions_replace_the_old_figures(after):
    first = after(doses=DOSES + "1,old,1,30").instance
    idle = Plan({"levels": example_plan()["levels"], "missed_doses": first["owed"].assign(scenario="s")})
    first = first.replace({"arrivals": first["arrivals"][:0]})
    for earlier, people in (("1,old,1,30\n", 30), ("", 30), ("1,old,1,25\n", 25)):
        second = after(None, first, idle, doses=DOSES + earlier + "2,old,1,8").instance
        assert second["vaccinated"]["one_dose"].sum() == people + 8
        assert second["owed"].groupby("week")["people"].sum().to_dict() == {1: people, 2: 8}
        assert second["doses_given"].groupby("campaign_week")["people"].sum().to_dict() == {1: people, 2: 8}


def test_packs_leave_whole_people():
    plan = example_plan(vaccinations=lambda table: table.assign(people=99.6))
    instance = example_instance(firm_weeks=1, vaccines=lambda table: table.assign(pack_doses=10))
    advanced = advance(instance, plan, "s", 2).instance
    assert (advanced["vaccinated"]["one_dose"].tolist(), advanced["owed"]["people"].tolist()) == ([100], [100])


def test_what_was_spent_comes_off_the_budget(after):
    instance, plan = example_instance(scenarios=lambda table: table.assign(budget=9000.0)), example_plan()
    weekly = spending_by_week(instance, plan, replayed := replay(instance, plan))
    assert weekly.loc["s"].sum() == pytest.approx(replayed.totals.at["s", "spending"])
    spent = 65 + 7 + 500 * 2 + 3 * 125 * 0.5 + 275 * 0.1
    assert advance(instance, plan, "s", 2).instance["scenarios"]["budget"].item() == pytest.approx(9000 - spent - 300)
    real = after(None, instance, doses=DOSES + "2,old,1,60").instance
    assert real["scenarios"]["budget"].item() == pytest.approx(9000 - spent - 180 - 40 * 0.1)  # 40 stay at C1


def test_people_added_by_hand_are_owed_a_second_dose_with_a_warning(built):
    added = "point,risk_class,vaccine,one_dose,two_doses\n01,old,v,200,0\n02,young,v,9,0"
    instance, findings, _ = built(vaccinated=added)
    assert rows(instance, "owed") == [["01", "C1", "old", "v", 2, 150], ["01", "C1", "old", "v", 3, 50]]
    barred, owed = findings.query("severity == 'warning'")["message"]
    assert barred.startswith("9 people have one dose of a vaccine that their class may not take")
    assert owed.startswith(
        "200 people have one dose and no week for their second. They are now owed it, in weeks 2 to 3"
    )
    bare = instance.replace({"owed": instance["owed"][:0]})
    assert "209 people have one dose of two" in solve(bare, OPTIONS).summary["notes"][-1]


def test_a_case_moves_on_with_its_files(built):
    with pytest.warns(InputWarning, match="a header but no rows"):
        assert built(doses=DOSES).instance.weeks == 4
    signed = "date,vaccine,doses\n2021-01-11,v,100\n2021-01-18,v,70"
    texts = {"doses": "centre," + DOSES + "C1,2,old,1,80", "deliveries": "week,doses\n2,300", "signed_orders": signed}
    instance = built(**texts).instance
    assert (instance.weeks, instance.weeks_done, stock(instance)) == (2, 2, pytest.approx({"N": 200}))
    assert rows(instance, "owed") == [["01", "C1", "old", "v", 2, 80]]
    assert (rows(instance, "arrivals"), rows(instance, "signed_orders")) == ([["v", 1, 80]], [["v", 1, 70]])
    assert stock(built(**texts, stock="week,region,doses\n2,R,40").instance) == pytest.approx({"N": 200, "R": 40})
    with pytest.raises(InputError, match=r"doses\.csv: its figures reach week 4 .* no week is left"):
        built(doses=DOSES + "4,old,1,80")


def test_doses_before_the_campaign_open_it(built):
    instance = built(doses=DOSES + "2020-12-29,old,1,12").instance
    assert (instance.weeks, instance["owed"].groupby("week")["people"].sum().to_dict()) == (4, {2: 12})


def test_staff_and_signed_orders_go_by_the_campaigns_weeks_and_dates(built):
    later = example_instance(start_date="2021-01-04", weeks_done=8)
    texts = {
        "staff": "week,max_doses\n3,1\n9,20\n10 March 2021,30",
        "signed_orders": "vaccine,week,doses\nv,2,1\nv,10,5",
    }
    instance = built(later, **texts).instance
    assert (rows(instance, "staff"), rows(instance, "signed_orders")) == ([["N", 1, 20], ["N", 2, 30]], [["v", 2, 5]])


def test_regret_limits_rise_only_where_no_plan_meets_them():
    instance = random_instance(0, weeks=4, scenarios=2, departments=2, classes=2, firm=True, regret_limit=0.0)
    with pytest.raises(NoPlanError):
        solve(instance, OPTIONS)
    eased, (note,) = with_a_plan(instance, OPTIONS)
    assert "They are raised" in note
    assert replay(eased, solve(eased, OPTIONS)).ok
    roomy = instance.replace({"scenarios": instance["scenarios"].assign(regret_limit=9.0)})
    same, notes = with_a_plan(roomy, OPTIONS)
    pd.testing.assert_frame_equal(same["scenarios"], roomy["scenarios"])
    assert not notes
