"""The replay of lots, shelf life, thawing and transit, on an example that can be worked out on paper."""

import json

import numpy as np
import pandas as pd
import pytest

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.model.instance import read_instance, write_instance
from vdn_pipeline.model.plan import Plan, read_plan, write_plan
from vdn_pipeline.model.replay import replay
from vdn_pipeline_tests.model.examples import example_instance, example_plan, where


def broken(instance, plan):
    return set(replay(instance, plan).violations["rule"])


def dated(*use_by):
    """The example's plan, with the lots of its shipments in weeks 2 and 4."""
    return example_plan(shipments=lambda rows: rows.assign(use_by=np.repeat(use_by, 3)))


def test_an_order_keeps_for_its_shelf_life_and_what_is_left_expires_without_holding():
    instance = example_instance(vaccines=where("shelf_weeks", 3, vaccine="v"))
    result, lasting = replay(instance, dated(4, 4)), replay(example_instance(), example_plan())
    left = (400 - 125) * 0.9 * 0.9 - 125
    assert result.ok
    assert result.stocks.query("expired > 0")[["site", "week", "expired", "stock"]].to_numpy().tolist() == [
        ["N", 4, pytest.approx(left), pytest.approx(0)]
    ]
    assert lasting.totals["cost"].item() - result.totals["cost"].item() == pytest.approx(0.1 * left)
    assert broken(instance, example_plan()) == broken(instance, dated(3, 4)) - {"stock"} == {"lot"}
    assert "stock" in broken(example_instance(vaccines=where("shelf_weeks", 2, vaccine="v")), dated(3, np.nan))


def test_thawed_doses_do_not_wait_for_the_second_dose():
    early = example_plan(shipments=lambda rows: rows.assign(doses=250.0).query("week == 2"))
    roomy = {"site_levels": where("capacity", 400.0, level=1)}
    for keep, rules in ((3, set()), (2, {"stock"})):
        assert broken(example_instance(site_vaccines=where("keep_weeks", keep, site="C1"), **roomy), early) == rules


def test_a_shipment_arrives_after_its_transit_with_its_loss_and_never_after_the_horizon():
    instance = example_instance(lanes=where("transit_weeks", 1, destination="C1"))
    assert broken(instance, example_plan()) == {"stock", "transit"}
    lost = replay(instance, example_plan()).stocks.query("site == 'C1'")["lost_in_transit"]
    assert lost.tolist() == pytest.approx([0, 0, 25, 0])
    both = example_instance(
        lanes=where("transit_weeks", 1, destination="C1"), vaccines=where("shelf_weeks", 1, vaccine="v")
    )
    assert "would expire on the road" in " ".join(replay(both, dated(2, 4)).violations["message"])


def test_nothing_is_sent_along_a_shut_lane():
    assert broken(example_instance(shut_lanes=[("R", "D1", 3)]), example_plan()) == set()
    assert broken(example_instance(shut_lanes=[("R", "D1", 4)]), example_plan()) == {"shut_lane"}


def test_a_centre_gives_its_oldest_doses_first_and_each_lot_is_accounted_for():
    lots = [("C1", "v", 0, 4, 30.0), ("C1", "v", 1, 2, 120.0), ("N", "v", 2, np.nan, 10.0)]
    result = replay(example_instance(lots=lots), example_plan())
    assert result.ok
    fates = result.lots.set_index("doses")[["given", "expired", "lost", "written_off", "left"]]
    assert fates.loc[120].tolist() == pytest.approx([100, 20, 0, 0, 0])
    assert fates.loc[30].tolist() == pytest.approx([30, 0, 0, 0, 0])
    assert fates.loc[10, "given"] == pytest.approx(10 * (125 / 410 + 285 / 410 * 125 / 285) * 0.8 * 70 / 200)
    assert fates.sum(axis=1).tolist() == pytest.approx(fates.index.tolist())
    assert result.stocks.query("site == 'C1'")["use_first"].fillna(0).tolist() == [0, 2, 0, 4]


def test_a_write_off_takes_the_lot_that_it_names_or_else_the_oldest():
    instance = example_instance(lots=[("C2", "v", 1, 1, 50.0), ("C2", "v", 1, 3, 50.0)])
    for use_by, rules in ((3, set()), (np.nan, {"storage"}), (2, {"lot", "storage"})):
        row = pd.DataFrame(
            [{"scenario": "s", "site": "C2", "vaccine": "v", "week": 1, "use_by": use_by, "doses": 50.0}]
        )
        assert broken(instance, Plan({**example_plan().tables, "write_offs": row})) == rules


def test_firm_weeks_send_the_same_lots_in_every_scenario():
    one = example_instance(lots=[("N", "v", 0, 2, 200.0)], firm_weeks=2)
    twice = {name: pd.concat([t, t.assign(scenario="z")]) for name, t in one.tables.items() if "scenario" in t}
    instance = one.replace(twice | {"scenarios": twice["scenarios"].assign(probability=0.5)})

    def plan(*lots):
        other = {name: t.assign(scenario="z") for name, t in dated(lots[1], np.nan).tables.items() if "scenario" in t}
        return Plan.joined(example_plan(), [dated(lots[0], np.nan), Plan(other)])

    assert (broken(instance, plan(2, 2)), broken(instance, plan(2, np.nan))) == (set(), {"firm_weeks"})


def test_dates_are_stored_under_a_version_that_earlier_releases_refuse(tmp_path):
    instance = example_instance(lots=[("N", "v", 0, 2, 200.0), ("N", "v", 0, np.nan, 5.0)])
    write_instance(instance, tmp_path / "instance")
    write_plan(dated(2, np.nan), tmp_path / "plan")
    write_plan(example_plan(), tmp_path / "plain")
    pd.testing.assert_frame_equal(read_instance(tmp_path / "instance")["lots"], instance["lots"])
    pd.testing.assert_frame_equal(read_plan(tmp_path / "plan")["shipments"], dated(2, np.nan)["shipments"])
    files = ("instance/settings.json", "plan/summary.json", "plain/summary.json")
    assert [json.loads((tmp_path / file).read_text())["format_version"] for file in files] == [3, 3, 1]
    assert "use_by" not in (tmp_path / "plain/shipments.csv").read_text()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lots": [("N", "v", 3, 2, 1.0)]}, "row 2: these doses arrive in week 3, but their use_by is week 2"),
        ({"lots": [("N", "v", 0, np.nan, 1.0)] * 2}, "row 3: .* repeats row 2"),
        ({"lots": [("C1", "v", 0, 2, 1.0)], "sites": where("forced", "shut", site="C1")}, "forced shut"),
        ({"shut_lanes": [("N", "C1", 1)]}, "there is no lane from 'N' to 'C1'"),
        ({"vaccines": where("shelf_weeks", 0, vaccine="v")}, "shelf_weeks is 0"),
    ],
)
def test_impossible_dates_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        example_instance(**changes)
