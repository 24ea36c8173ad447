"""Dates, transit and incidents, from a case's files and from one Monday to the next."""

import numpy as np
import pandas as pd
import pytest

import vdn_pipeline as vdn
from vdn_pipeline.base.errors import InputError
from vdn_pipeline.model.replay import replay
from vdn_pipeline_tests.campaign.mondays import Campaign, assert_same, carried_out

DATED = {"vaccines.chilled.shelf_weeks": 3, "vaccines.frozen.keep_weeks": 2}


@pytest.fixture
def campaign(tmp_path):
    return Campaign.begun(tmp_path)


def departments(instance):
    return instance["sites"].query("kind == 'department'")["site"].tolist()


def assert_accounted_for(instance):
    account, lots = instance["past_doses"].set_index("vaccine"), instance["lots"].query("week == 0")
    held = pd.concat([instance["site_vaccines"].rename(columns={"initial_stock": "doses"}), lots])
    balance = account.iloc[:, :4].sum(axis=1) - account.iloc[:, 4:].sum(axis=1)
    assert balance.to_dict() == pytest.approx(held.groupby("vaccine")["doses"].sum().to_dict(), abs=0.05)


def test_presets_fill_in_what_a_vaccine_leaves_out_and_the_vial_gives_the_least_doses(campaign):
    settings = {"vaccines.frozen.cold_chain": "pfizer", "vaccines.frozen.keep_weeks": 1, "min_doses": "vial"}
    instance = campaign.instance(**settings, **{"centres.days_open": 5, "vaccines.frozen.thawed_at": "department"})
    assert instance["vaccines"][["shelf_weeks", "min_doses"]].fillna(0).to_numpy().tolist() == [[26, 30], [0, 0]]
    thawed = instance["site_vaccines"].dropna(subset="keep_weeks")
    assert (thawed["site"].tolist(), set(thawed["keep_weeks"])) == (sorted(departments(instance)), {1})


def test_transit_comes_from_distance_unless_the_table_says(campaign):
    far = departments(campaign.instance())[0]
    campaign.write("transit", f"site,vaccine,weeks\n{far},,2\n{far},chilled,0\n")
    lanes = campaign.instance(**{"network.km_per_week": 60})["lanes"].fillna(0)
    is_named = (lanes["destination"] == far) | ((lanes["origin"] == far) & lanes["destination"].str.startswith("D"))
    assert lanes[is_named].groupby("vaccine")["transit_weeks"].agg(set).to_dict() == {"chilled": {0}, "frozen": {2}}
    others = lanes[~is_named & (lanes["vaccine"] == "frozen")]
    assert others["transit_weeks"].tolist() == (others["cost"] / 5 * 10_000 // 60).tolist()
    assert others["transit_weeks"].any()


def test_counts_deliveries_and_lots_take_dates_or_weeks(campaign):
    campaign.write(
        "stock", "vaccine,lot,expiry,doses\nfrozen,a,2027-01-20,4000\nfrozen,b,,5000\nchilled,c,2027-02,2500\n"
    )
    campaign.write("deliveries", "week,vaccine,use_by,doses\n2,chilled,4,700\n3,chilled,,300\n")
    campaign.write("lots", "vaccine,week,use_by,doses\nchilled,,1,50\nfrozen,2027-01-12,2027-01-31,900\n")
    campaign.write("doses", "week,risk_class,vaccine,dose,people\n0,adults,chilled,1,1\n")
    instance = campaign.instance()
    assert set(instance["lots"].drop(columns="site").itertuples(index=False, name=None)) == {
        *(("frozen", 0, 3, 4000), ("chilled", 0, 8, 2500), ("chilled", 2, 4, 700)),
        *(("chilled", 0, 1, 50), ("frozen", 2, 4, 900)),
    }
    assert (instance["site_vaccines"]["initial_stock"].sum(), instance["arrivals"]["doses"].sum()) == (5000, 300)


@pytest.mark.slow
def test_incidents_shut_sites_and_lanes_and_lose_stock_and_are_not_carried_on(campaign):
    plain = campaign.instance()
    (first, second, *_), centre = departments(plain), plain["coverage"]["centre"].iloc[0]
    rows = f"site_out,{centre},6,1,\nlane_out,{first},2027-01-11,2,\nstock_lost,{second},1,,0.25\n"
    campaign.write("incidents", f"incident,site,week,weeks,share\n{rows}")
    instance = campaign.instance()
    shut = instance["shut_lanes"].groupby("destination")["week"].agg(list).to_dict()
    assert shut == {centre: [6], first: [2, 3]}
    changed = instance["site_weeks"].merge(plain["site_weeks"], on=["site", "week", "scenario"], suffixes=("", "_was"))
    assert set(changed.query("max_doses < max_doses_was").eval("site + week.astype('str')")) == {f"{centre}6"}
    lost = changed.query("stock_retention != stock_retention_was")
    assert (set(lost["site"]), set(lost["week"])) == ({second}, {1})
    assert lost["stock_retention"].tolist() == pytest.approx((0.75 * lost["stock_retention_was"]).tolist())
    campaign.write("doses", "week,risk_class,vaccine,dose,people\n3,adults,chilled,1,10\n")
    later = campaign.instance(horizon="rolling")
    assert later["shut_lanes"]["week"].tolist() == [3]
    assert set(later["site_weeks"].query("max_doses == 0 and site == @centre")["week"]) == {3}


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("incidents", "incident,week\nflood,1\n", "row 2: incident 'flood' is none of site_out"),
        ("incidents", "incident,week\nlane_out,1\n", "row 2: .* names no site that a lane leads to"),
        ("incidents", "incident,week,share\nstock_lost,1,40\n", "row 2: share .* is not a share"),
        ("incidents", "incident,site,week\nsite_out,Atlantis,1\n", "row 2: site 'Atlantis' is not listed"),
        ("lots", "vaccine,week,use_by,doses\nfrozen,3,2,5\n", "row 2: use_by '2' is before the doses arrive"),
        ("lots", "vaccine,use_by,doses\nfrozen,soon,5\n", "row 2: use_by 'soon'"),
        ("transit", "site,origin,weeks\nN,N,1\n", "row 2: origin 'N' has no lane"),
    ],
)
def test_a_wrong_row_is_named_with_its_cure(campaign, name, text, message):
    campaign.write(name, text)
    with pytest.raises(InputError, match=f"{name}.csv, {message}"):
        campaign.instance()


@pytest.mark.slow
def test_the_rest_of_a_plan_still_holds_after_an_advance(campaign):
    far = departments(campaign.instance())[0]
    campaign.write("transit", f"site,weeks\n{far},1\n")
    campaign.write("lots", "vaccine,week,use_by,doses\nfrozen,1,3,20000\n")
    solved = vdn.solve(campaign.case(**DATED))
    later, stocks = (
        vdn.advance(solved, scenario="expected", weeks=2).instance,
        replay(solved.instance, solved.plan).stocks,
    )
    rest = solved.plan.only("expected").later_by(-2)
    result = replay(later.only("expected").replace(firm_weeks=0, weekly_floor=0.0).without_priority(), rest, {})
    assert set(result.violations["rule"]) <= {"min_share"}
    on_the_road = solved.plan.only("expected")["shipments"].query("week == 2").merge(solved.instance["lanes"])
    assert set(later["lots"].query("week == 1")["site"]) == set(on_the_road.query("transit_weeks == 1")["destination"])
    assert far in set(later["lots"].query("week == 1")["site"])
    for column in ("stock", "expired"):
        expected = stocks.query("scenario == 'expected' and week > 2")[column]
        assert result.stocks[column].tolist() == pytest.approx(expected.tolist(), abs=0.05)
    assert_accounted_for(later)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_campaign_with_dated_stock_and_an_incident_accounts_for_every_dose(tmp_path, seed):
    rng = np.random.default_rng(seed)
    campaign = Campaign.begun(tmp_path, **DATED, **{"horizon": "rolling"} if seed == 2 else {})
    far, other, *_ = departments(campaign.instance())
    campaign.write("transit", f"site,weeks\n{far},1\n")
    counts = "week,vaccine,expiry,doses\n,frozen,2,30000\n,frozen,,3000\n,chilled,9,2500\n"
    campaign.write("stock", counts)
    solved, given, expired = campaign.monday(), pd.DataFrame(), 0.0
    for week in range(1, 4 + bool(seed)):
        given = pd.concat([given, carried_out(solved, lambda rows: rng.uniform(0.7, 1, rows))], ignore_index=True)
        doses = campaign.write("doses", given)
        if week == 1:
            assert_same(vdn.advance(solved, doses=doses).instance, campaign.instance())
            campaign.write("incidents", f"incident,site,week,weeks\nsite_out,{other},2,2\n")
        solved = campaign.monday()
        instance, sent = solved.instance, solved.plan["shipments"].query(f"week <= 3 - {week}")
        assert replay(instance, solved.plan).ok
        assert other not in {*sent["origin"], *sent["destination"]}
        assert week > 1 or solved.plan["amendments"]["reason"].str.contains("lane is shut").any()
        assert_accounted_for(instance)
        assert instance["past_doses"]["given"].sum() == pytest.approx(given["people"].sum())
        on_the_road = instance["lots"].query("week > 0")["doses"].sum()
        assert instance["past_doses"]["on_the_road"].sum() == pytest.approx(on_the_road, abs=0.05)
        thawed = instance["lots"].merge(instance["site_vaccines"]).query("week == 0 and keep_weeks > 0")
        assert (thawed["use_by"] == 1).all()
        expired = instance["past_doses"]["expired"].sum()
    assert expired > 1000
