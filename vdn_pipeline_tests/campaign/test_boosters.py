"""Curves, variants and boosters, from a case's files and from one Monday to the next."""

import numpy as np
import pandas as pd
import pytest

import vdn_pipeline as vdn
from vdn_pipeline.base.errors import InputError
from vdn_pipeline.case.assumptions import assumptions
from vdn_pipeline.model.replay import replay
from vdn_pipeline_tests.campaign.mondays import Campaign, assert_same, carried_out

FADING = {"vaccines.frozen.protection": "mrna", "booster_after_weeks": 10, "objective": "epidemic"}


@pytest.fixture
def campaign(tmp_path):
    campaign = Campaign.begun(tmp_path, epidemic=True, **FADING)
    rows = "older,frozen,2,-20,0.7,\nadults,chilled,1,2026-11-02,,9000\nadults,frozen,1,-1,,600\n"
    campaign.write("last_doses", f"risk_class,vaccine,dose,week,share,people\n{rows}")
    return campaign


def test_past_doses_are_spread_by_population_and_second_doses_keep_their_week(campaign):
    instance = campaign.instance(**{"risk_classes.older.booster_uptake": 0.5})
    last = instance["last_doses"].groupby(["risk_class", "vaccine", "dose", "week"])["people"].sum()
    older = instance["demand"].query("risk_class == 'older'")["population"].sum()
    assert last.to_dict() == pytest.approx(
        {
            ("older", "frozen", 2, -20): 0.7 * older,
            ("adults", "chilled", 1, -8): 9000,
            ("adults", "frozen", 1, -1): 600,
        }
    )
    assert instance["owed"].groupby("week")["people"].sum().to_dict() == pytest.approx({2: 600})
    assert set(instance["uptake"].dropna()["risk_class"]) == {"older"}
    assert "vaccines.frozen.protection" in {one.key for one in assumptions(campaign.case())}


def test_a_variant_comes_by_its_speed_or_by_its_shares(campaign):
    campaign.write("variant_shares", "week,variant,share\n1,old,0.2\n3,old,0.6\n3,other,0.1\n")
    new = {"first_week": 4, "doubling_days": 3.5, "infection_factor": 0.5, "scenarios": ["late"]}
    factors = campaign.instance(variants={"old": {"severity_factor": 2}, "new": new})["variant"]
    late, expected = (factors[factors["scenario"] == name].set_index("week") for name in ("late", "expected"))
    assert expected["severity_factor"].tolist()[:5] == pytest.approx([1.2, 1.4, 1.6, 1.6, 1.6])
    assert set(expected["infection_factor"]) == {1}
    share = 16 / (99 + 16)  # its odds have doubled four times
    assert late.loc[[3, 4, 6], "infection_factor"].tolist() == pytest.approx([1, 0.995, 1 - share / 2], abs=1e-6)
    assert late.loc[6, "severity_factor"] == pytest.approx(1 + 0.6 * (1 - share), abs=1e-6)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"vaccines.frozen.protection": "magic"}, "protection is none of mrna, vector"),
        ({"vaccines.frozen.protection": "vector"}, "no vaccine is a booster"),
        ({"variants.x.severity_factor": 2}, "variants.x needs either a first_week"),
        ({"variants.x": {"first_week": 1, "scenarios": ["lat"]}}, "names 'lat', which is no scenario"),
    ],
)
def test_a_wrong_setting_is_named_with_its_cure(campaign, settings, message):
    with pytest.raises(InputError, match=message):
        campaign.instance(**settings)


def test_recorded_boosters_go_to_those_who_waited_longest_and_protect_in_every_route(campaign):
    opening = campaign.instance()
    rows = "1,older,booster,4000\n2,adults,2,600\n2,adults,booster,100\n"
    doses = campaign.write("doses", f"week,risk_class,dose,people\n{rows}")
    instance = campaign.instance()
    last = instance["last_doses"].groupby(["risk_class", "vaccine", "dose", "week"])["people"].sum()
    assert last["older", "frozen", 3, -1] == pytest.approx(4000, abs=3)
    assert last["adults"].to_dict() == pytest.approx(
        {("chilled", 1, -10): 8900, ("frozen", 2, 0): 600, ("frozen", 3, 0): 100}, abs=3
    )
    whole = vdn.simulate(opening, doses=doses).weekly.query("scenario == 'expected' and week > 2")["deaths"].sum()
    assert vdn.simulate(instance).totals.at["expected", "deaths"] == pytest.approx(whole, rel=1e-3)
    assert whole < 0.99 * vdn.simulate(opening).weekly.query("scenario == 'expected' and week > 2")["deaths"].sum()


@pytest.mark.slow
def test_a_campaign_signs_boosters_and_runs_on(campaign):
    campaign.settings |= {"horizon": "rolling", "vaccines.frozen.keep_weeks": 2, "risk_classes.adults.uptake": 0.1}
    rng, solved, given = np.random.default_rng(0), campaign.monday(), pd.DataFrame()
    for _ in range(2):
        given = pd.concat([given, carried_out(solved, lambda rows: rng.uniform(0.9, 1, rows))], ignore_index=True)
        advanced = vdn.advance(solved, doses=campaign.write("doses", given))
        solved = campaign.monday()
        instance = solved.instance
        assert_same(advanced.instance, instance)
        assert replay(instance, solved.plan).ok
        boosted = instance["last_doses"].query("dose == 3")["people"].sum()
        assert boosted == pytest.approx(given.query("dose == 3")["people"].sum(), rel=0.01)
        assert 3 in set(instance["signed_appointments"]["dose"])
    assert boosted > 100
