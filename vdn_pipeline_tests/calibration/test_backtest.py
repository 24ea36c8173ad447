"""Forecasts from the records as they stood, and their scores."""

from dataclasses import replace

import pandas as pd
import pytest

import vdn_pipeline as vdn
from vdn_pipeline.backtesting.forecasts import as_of, forecasts
from vdn_pipeline.backtesting.scores import Backtest, backtest_of, score
from vdn_pipeline.calibration.fit import Observed
from vdn_pipeline.campaign.doses import read_doses
from vdn_pipeline.ingest.records.admissions import read_admissions, read_deaths
from vdn_pipeline_tests.calibration.examples import counted, died, played, saved


@pytest.fixture(scope="module")
def observed(truth, guess, tmp_path_factory):
    folder = tmp_path_factory.mktemp("records")
    admissions = saved(counted(played(truth, by=("region", "risk_class"))), folder / "a.csv")
    deaths = saved(died(truth, ("risk_class",)), folder / "d.csv")
    doses = saved([{"week": w, "risk_class": "60+", "dose": 1, "people": 100} for w in range(1, 13)], folder / "v.csv")
    records = read_admissions(admissions, guess), read_doses(doses, guess), read_deaths(deaths, guess)
    return Observed(guess, "base", *records)


def test_a_forecast_knows_nothing_of_what_came(observed, counts):
    def tripled(record):
        later = 1 + 2 * (record.by_class.index.get_level_values(1) > 8)
        by_class = record.by_class.mul(later, axis=0).assign(**{"60+": record.by_class["60+"] * later**2})
        return replace(record, counts=record.counts * (1 + 2 * (record.counts.columns > 8)), by_class=by_class)

    doses = observed.doses.table
    doses = replace(observed.doses, table=doses.assign(people=doses["people"] * (1 + 99 * (doses["week"] > 8))))
    other = Observed(observed.instance, "base", tripled(observed.admissions), doses, tripled(observed.deaths))
    real, changed = backtest_of(observed, False).forecasts, forecasts(other).table
    assert real.drop(columns="observed").equals(changed.drop(columns="observed"))
    assert (changed["observed"] == 3 * real["observed"]).all()

    rows, came = real.set_index(["figure", "area", "week"]), observed.admissions.counts
    assert set(real["cut_week"]) == {8}
    assert (
        rows.loc["admissions", "R02", 11][["observed", "like_this_week"]].tolist() == came.loc["R02", [11, 8]].tolist()
    )
    assert rows.loc["deaths", "N", 12]["observed"] == observed.deaths.counts.at["N", 12]


def test_records_from_long_before_the_campaign_are_scored_too(guess, counts, tmp_path):
    admissions = read_admissions(saved(counts.assign(week=counts["week"] - 16), tmp_path / "a.csv"), guess)
    backtest = backtest_of(Observed(guess, "base", admissions, None, None), False)
    rows = backtest.forecasts.query("area == 'R02'")
    assert rows[["cut_week", "week"]].to_numpy().tolist() == [[-8, week] for week in range(-7, -3)]
    assert rows["observed"].tolist() == counts.query("region == 'R02' and week > 8")["admissions"].tolist()
    assert rows["forecast"].iloc[0] == pytest.approx(rows["observed"].iloc[0], rel=0.3)
    assert "No deaths are on record" in backtest.findings[1]


def test_records_that_are_too_short_are_refused(observed):
    with pytest.raises(vdn.InputError, match=r"too little data for a backtest.*weeks 3 to 8"):
        forecasts(as_of(observed, 8))


def table(figure, forecast, cuts=(4, 8, 12)):
    cells = {"figure": figure, "kind": "national", "observed": 100, "like_this_week": 80, "forecast": forecast}
    return pd.DataFrame(
        [cells | {"cut_week": c, "week": c + 1, "low": forecast - 10, "high": forecast + 10} for c in cuts]
    )


def test_the_scores_are_the_usual_ones():
    assert list(score(table("deaths", 130)).values()) == pytest.approx([3, 0.3, 0.2, 0.3, 0, (20 + 20 * 20) / 100])


@pytest.mark.parametrize(
    ("admissions", "deaths", "cuts", "said"),
    [
        (105, 95, (4, 8, 12), "Trust the forecasts here more than.*5.0% for deaths \\(against 20%\\), and 100% of"),
        (105, 130, (4, 8, 12), "Trust only the forecasts of admissions.*only 50% of their 90% ranges held"),
        (119, 130, (4, 8, 12), "no more than “like this week”: from 3 past dates"),
        (105, 95, (4,), "too early to say"),
    ],
)
def test_the_verdict_follows_the_scores(admissions, deaths, cuts, said):
    rows = pd.concat([table("admissions", admissions, cuts), table("deaths", deaths, cuts)])
    assert pd.Series(Backtest(rows).verdict).str.contains(said).item()
