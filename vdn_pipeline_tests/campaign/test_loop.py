"""The weekly loop: records, a plan and a signature, Monday after Monday."""

import shutil

import numpy as np
import pandas as pd
import pytest

import vdn_pipeline as vdn
from vdn_pipeline.campaign.from_case import build_tables
from vdn_pipeline.campaign.signatures import read_signatures, take_back
from vdn_pipeline.model.replay import replay
from vdn_pipeline.pipeline.signing import sign_plan
from vdn_pipeline_tests.campaign.mondays import QUICK, Campaign, assert_same, carried_out

KEYS = {"shipments": ["origin", "site", "vaccine"], "appointments": ["point", "site", "risk_class", "vaccine", "dose"]}


@pytest.fixture(scope="module")
def first_monday(tmp_path_factory):
    campaign = Campaign.begun(tmp_path_factory.mktemp("loop") / "campaign")
    return campaign, campaign.monday()


@pytest.fixture
def signed(first_monday, tmp_path):
    """A campaign whose first two weeks are signed, and that plan."""
    campaign, solved = first_monday
    return Campaign(shutil.copytree(campaign.folder, tmp_path / "campaign"), dict(campaign.settings)), solved


def changes(signature, solved):
    """Each row of the plan's first week that differs from the signature, from those two alone."""
    own, found = solved.plan.only(solved.instance.scenarios[0]), []
    for name, table in (("shipments", own["shipments"]), ("appointments", own["vaccinations"])):
        was = signature.decisions.tables[name].query(f"week == {solved.instance.weeks_done + 1}")
        before, after = (
            rows.rename(columns={"destination": "site", "centre": "site", "people": "doses"})
            .groupby(KEYS[name])["doses"]
            .sum()
            for rows in (was, table.query("week == 1"))
        )
        found += [change for change in after.sub(before, fill_value=0) if abs(change) > 0.05]
    return sorted(found)


def assert_accounted_for(instance, doses, delivered, budgets):
    vaccinated, account = instance["vaccinated"], instance["past_doses"].set_index("vaccine")
    assert (
        vaccinated.eval("one_dose + 2 * two_doses").sum()
        == doses["people"].sum()
        == pytest.approx(account["given"].sum())
    )
    assert instance["owed"]["people"].sum() == vaccinated.query("vaccine == 'frozen'")["one_dose"].sum()
    assert (account["opening"].sum(), account["delivered"].sum()) == pytest.approx((11_500, delivered))
    stock = instance["site_vaccines"].groupby("vaccine")["initial_stock"].sum()
    balance = account.iloc[:, :4].sum(axis=1) - account.iloc[:, 4:].sum(axis=1)
    assert balance.to_dict() == pytest.approx(stock.to_dict(), abs=1e-3)
    spent = instance["spent"].set_index("term")["euros"]
    assert spent["vaccination"] == pytest.approx(doses.merge(instance["eligibility"]).eval("people * dose_cost").sum())
    assert spent["storage"] == pytest.approx(instance["installed"].merge(instance["site_levels"])["fixed_cost"].sum())
    assert (instance["scenarios"]["budget"] + spent.sum()).tolist() == pytest.approx(budgets, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_whole_campaign_keeps_its_word_and_its_accounts(tmp_path, seed):
    """Rows come late and are revised, deliveries fall short, stock is lost, and the epidemic is fitted again."""
    rng, is_fitted = np.random.default_rng(seed), seed > 0
    campaign = Campaign.begun(tmp_path, epidemic=is_fitted, **{"horizon": "rolling"} if seed == 2 else {})
    solved, true, deliveries, amended = campaign.monday(), pd.DataFrame(), "week,vaccine,doses\n", 0
    admissions = vdn.simulate(solved).weekly.query("scenario == 'expected'") if is_fitted else None
    for week in range(1, 6):
        true = pd.concat([true, carried_out(solved, lambda rows: rng.uniform(0.7, 1, rows))], ignore_index=True)
        late = (true["week"] == week) & (rng.random(len(true)) < 0.2) & true["week"].duplicated()
        campaign.write("doses", doses := true[~late])
        due = solved.instance["arrivals"].query("week == 1")
        deliveries += "".join(f"{week},{row.vaccine},{int(row.doses * 0.7)}\n" for row in due.itertuples())
        if deliveries.count("\n") > 1:
            campaign.write("deliveries", deliveries)
        if week == 2:
            campaign.write("stock", "week,vaccine,doses\n,frozen,9000\n,chilled,2500\n2,frozen,150\n")
        if is_fitted and week > 3:
            seen = admissions.groupby("week", as_index=False)["admissions"].sum().query("week <= @week")
            campaign.write(
                "admissions", seen.assign(week=seen["week"] + 2, admissions=(1.2 * seen["admissions"]).round())
            )
        last, solved = read_signatures(tmp_path / "signed")[-1], campaign.monday()

        instance, listed = solved.instance, solved.plan["amendments"]
        assert replay(instance, solved.plan).ok
        assert (instance.weeks_done, instance.weeks) == (week, 6 if seed == 2 else 6 - week)
        assert changes(last, solved) == pytest.approx(sorted(listed["planned"] - listed["signed"]))
        ordered = solved.plan.only("late")["orders"].query("week == 1").set_index("vaccine")["doses"]
        assert (
            ordered.to_dict()
            == last.decisions.tables["orders"]
            .query("week == @week + 1 and doses > 0")
            .set_index("vaccine")["doses"]
            .to_dict()
        )
        delivered = sum(int(line.split(",")[2]) for line in deliveries.splitlines()[1:])
        assert_accounted_for(instance, doses, delivered, [1_600_000] * (3 if is_fitted else 2))
        amended += len(listed)
    assert amended


def test_a_week_that_went_as_signed_leaves_the_next_as_signed(signed):
    campaign, solved = signed
    campaign.write("doses", carried_out(solved))
    later = vdn.solve(campaign.case(**{"risk_classes.adults.death": 90}))
    assert later.instance.signed_weeks == 1
    assert (len(later.plan["amendments"]), changes(read_signatures(campaign.folder / "signed")[0], later)) == (0, [])
    assert later.summary["steady"]["doses"] > 0


def test_a_signature_is_made_once_needs_a_current_plan_and_can_be_taken_back(signed):
    campaign, solved = signed
    assert vdn.sign(solved).name == "001"
    assert campaign.instance().signed_weeks == 2
    assert campaign.instance()["scenarios"]["budget"].tolist() == [1_600_000] * 2
    unaware = vdn.solve(campaign.case(signed=None, weeks=3))
    with pytest.raises(vdn.InputError, match="was made without"):
        sign_plan(unaware.instance, unaware.plan, campaign.folder / "signed")
    assert take_back(campaign.folder / "signed").is_dir()
    assert_same(campaign.instance(), solved.instance)


def test_a_signature_that_was_edited_badly_is_refused(signed):
    path = signed[0].folder / "signed" / "001" / "shipments.csv"
    pd.read_csv(path).assign(doses=-30).to_csv(path, index=False)
    with pytest.raises(vdn.InputError, match=r"shipments\.csv, row 2.* doses is out of range"):
        signed[0].instance()


def test_the_past_is_fixed(signed):
    campaign, solved = signed
    campaign.write("doses", carried_out(solved, 0.9))
    before, after = (
        campaign.instance(**more) for more in ({}, {"vaccines.frozen.dose_gap_weeks": 5, "vaccines.frozen.price": 30})
    )
    for name in ("vaccinated", "doses_given", "owed", "spent"):
        pd.testing.assert_frame_equal(before[name], after[name])


def test_doses_that_nothing_explains_were_bought(tmp_path):
    campaign = Campaign.begun(tmp_path)
    campaign.write("doses", "week,risk_class,vaccine,dose,people\n1,adults,chilled,1,12500\n")
    instance = campaign.instance()
    unrecorded = instance["past_doses"].set_index("vaccine").at["chilled", "unrecorded"]
    assert 10_000 < unrecorded < 11_500
    assert instance["spent"].set_index("term").at["purchase", "euros"] == pytest.approx(9 * unrecorded)


def test_a_rolling_horizon_carries_the_last_figures_on_and_a_weekly_budget_grows(tmp_path):
    campaign = Campaign.begun(tmp_path, weeks=3, horizon="rolling")
    campaign.write(
        "supply", "vaccine,week,max_order\n" + "".join(f"frozen,{week},{900 * week}\n" for week in range(1, 7))
    )
    campaign.write("doses", "week,risk_class,vaccine,dose,people\n5,older,chilled,1,10\n")
    whole, weekly = campaign.instance(), campaign.instance(weekly_budget=50_000)
    assert (whole.weeks_done, whole.weeks) == (5, 3)
    assert whole["supply"].query("vaccine == 'frozen' and scenario == 'expected'")["max_order"].tolist() == [5400] * 3
    assert whole["staff"].query("site == 'N'")["max_doses"].tolist() == [10_000] * 3
    for instance, total in ((whole, 1_600_000), (weekly, 8 * 50_000)):
        assert instance["scenarios"]["budget"][0] + instance["spent"]["euros"].sum() == pytest.approx(total, abs=0.02)
    notes = build_tables(campaign.case()).findings["message"]
    assert notes.str.contains("carry their last value on: supply after week 6").any()


@pytest.mark.parametrize("horizon", ["fixed", pytest.param("rolling", marks=pytest.mark.slow)])
@pytest.mark.slow
def test_an_advance_and_a_case_give_the_same_instance(tmp_path, horizon):
    """With an epidemic, a fit, a budget and a variant that comes later, over two Mondays."""
    settings = {"horizon": horizon, "scenarios.variant.variant_week": 2, "scenarios.variant.variant_weeks": 9}
    campaign = Campaign.begun(tmp_path, epidemic=True, **settings)
    seen = vdn.simulate(campaign.case()).weekly.query("scenario == 'expected'").groupby("week")["admissions"].sum()
    counts = pd.DataFrame({"week": range(-4, 3), "admissions": (1.3 * seen[:7]).round().to_numpy()})
    campaign.write("admissions", counts[:5])
    solved, doses, counted = campaign.monday(), pd.DataFrame(), "week,vaccine,doses\n,frozen,9000\n,chilled,2500\n"
    for week in (1, 2):
        doses = pd.concat([doses.assign(people=doses["people"] - 3) if week > 1 else doses, carried_out(solved, 0.8)])
        stock = campaign.write("stock", counted := counted + f"{week},frozen,4000\n")
        campaign.write("admissions", counts[: 5 + week])
        advanced = vdn.advance(solved, doses=campaign.write("doses", doses), stock=stock).instance
        assert_same(advanced, campaign.instance())
        assert advanced.signed_weeks == 1
        if week == 1:
            vdn.sign(solved := vdn.solve(advanced, **QUICK))
    course = advanced["transmission"].groupby(["scenario", "week"])["reproduction"].mean()
    assert course["variant"].iloc[-1] > course["variant"].iloc[0] > course["expected"].iloc[0]


@pytest.mark.slow
def test_a_fit_of_an_advanced_instance_keeps_the_rise_of_a_variant(tmp_path):
    """The last admissions tell of week 1, and the variant rises from then until the plan begins in week 4."""
    campaign = Campaign.begun(
        tmp_path, epidemic=True, **{"scenarios.variant.variant_week": 2, "scenarios.variant.variant_weeks": 2}
    )
    seen = (
        vdn.simulate(opening := campaign.instance())
        .weekly.query("scenario == 'expected'")
        .groupby("week")["admissions"]
        .sum()
    )
    counts = tmp_path / "counts.csv"
    pd.DataFrame({"week": range(-2, 4), "admissions": seen[:6].round().to_numpy()}).to_csv(counts, index=False)
    campaign.write("doses", "week,risk_class,vaccine,dose,people\n3,older,chilled,1,10\n")
    fitted = vdn.calibrate(campaign.instance(), counts, scenario="expected").instance
    stated, found = (one["transmission"].groupby("scenario")["reproduction"].last() for one in (opening, fitted))
    assert (
        found["variant"] / found["expected"]
        == pytest.approx(stated["variant"] / stated["expected"])
        != pytest.approx(1)
    )
