"""The ratios, fitted to admissions by class and to deaths."""

import numpy as np
import pandas as pd
import pytest

import vdn_pipeline as vdn
from vdn_pipeline.calibration.counted import Counted
from vdn_pipeline.calibration.factors import Family, likeliest_factors
from vdn_pipeline.cli import main
from vdn_pipeline.ingest.records.admissions import read_deaths
from vdn_pipeline.model.instance import write_instance
from vdn_pipeline_tests.calibration.examples import counted, died, played, saved

BOTH = ("region", "risk_class")


@pytest.fixture(scope="module")
def deadlier(truth):
    """The young die half as often as the guess says, and the old twice as often, but half as often again from week 6.

    Hills is 40% deadlier than the rest.
    """
    weeks = truth["severity"][["risk_class", "scenario"]].merge(pd.DataFrame({"week": range(1, 15)}), "cross")
    falling = np.interp(weeks["week"], [3, 7], [2, 1])
    points = truth["demand"].assign(admission_factor=1.0, fatality_factor=lambda rows: 1 + 0.4 * (rows["point"] == "3"))
    weeks = weeks.assign(admission_factor=1.0, fatality_factor=np.where(weeks["risk_class"] == "60+", falling, 0.5))
    return truth.replace({"severity_weeks": weeks, "severity_points": points})


@pytest.fixture
def fitted(guess, counts, tmp_path):
    def fit(deaths, admissions=counts, **options):
        files = saved(admissions, tmp_path / "a.csv"), deaths is not None and saved(deaths, tmp_path / "d.csv")
        return vdn.calibrate(guess, files[0], scenario="base", deaths=files[1] or None, **options)

    return fit


def by(instance, *keys):
    return played(instance, by=keys, last=9)["deaths"].groupby(list(keys)).sum()


def within_chance(found, real):
    return ((found - real).abs() < 2 * np.sqrt(real) + 1).all()


def test_deaths_by_area_and_class_come_back_and_the_plan_has_the_ratios_of_today(truth, deadlier, guess, fitted):
    fit = fitted(died(deadlier, BOTH), split="variant")
    assert within_chance(by(fit.instance, *BOTH), by(deadlier, *BOTH))
    assert not within_chance(by(truth, *BOTH), by(deadlier, *BOTH))
    moved = fit.instance["severity"].merge(guess["severity"], on=["risk_class", "scenario"]).query("scenario == 'base'")
    coast = fit.instance["severity_points"].query("point == '1'")["fatality_factor"].to_numpy()
    assert (moved.eval("fatality_ratio_x / fatality_ratio_y") * coast).tolist() == pytest.approx([0.5, 1], rel=0.3)
    assert fit.instance["severity_weeks"].query("week == 14")["fatality_factor"].tolist() == pytest.approx([1] * 8)
    assert not fit.poor

    table = fit.deaths.set_index(["area", "risk_class", "week"])
    assert table.loc["N", ""].query("is_forecast").index.tolist() == [13, 14, 15, 16]
    later = died(deadlier, (), last=16).set_index("week")["deaths"].loc[13:]
    assert later.between(table.loc["N", ""]["low"].loc[13:], table.loc["N", ""]["high"].loc[13:]).all()
    parts = table.drop("N").drop("", level=1)
    assert parts.groupby("week")["fitted"].sum().tolist() == pytest.approx(table.loc["N", ""]["fitted"].tolist())
    past = parts.dropna(subset="observed")
    assert past["observed"].between(past["low"], past["high"]).mean() > 0.85


@pytest.mark.parametrize("keys", [(), ("department",), ("risk_class",)])
def test_deaths_may_come_by_area_by_class_or_by_neither(deadlier, fitted, keys):
    fit = fitted(died(deadlier, keys, delay={3: 1.0}))
    real, found = (by(one, *keys or ["scenario"]) for one in (deadlier, fit.instance))
    assert within_chance(found, real)
    assert fit.deaths.query("risk_class != ''")["observed"].notna().any() == (keys == ("risk_class",))


def test_admissions_by_class_move_the_ratios_and_deaths_follow(truth, fitted):
    severity = truth["severity"]
    severity.loc[severity["risk_class"] == "0-59", ["admission_ratio", "fatality_ratio"]] *= 1.5
    real = truth.replace({"severity": severity})
    fit = fitted(None, counted(played(real, by=BOTH)))
    found, wanted = (played(one, by=BOTH).groupby("risk_class").sum() for one in (fit.instance, real))
    for figure in ("admissions", "deaths"):
        assert found[figure].tolist() == pytest.approx(wanted[figure].tolist(), rel=0.04)
    shown = fit.weekly.query("area == 'N' and not is_forecast")["fitted"].sum()
    assert shown == pytest.approx(found["admissions"].sum(), rel=1e-6)
    assert "Deaths are unchecked" in repr(fit)
    assert fit.deaths["observed"].isna().all()


def test_deaths_that_the_model_misses_fail_a_check(deadlier, fitted):
    rows = died(deadlier, ("region",))
    with pytest.warns(UserWarning, match="The model misses the deaths"):
        fit = fitted(rows.assign(deaths=rows["deaths"] * (1 + 9 * rows.eval("region == 'R02' and week % 2 == 0"))))
    assert any("in Hills (R02)" in message for message in fit.failures)
    assert fit.areas["check"].tolist() == ["", "good", "good", "good"]
    with pytest.warns(UserWarning, match="counts this disease alone"):
        assert fitted(rows.assign(deaths=rows["deaths"] * 8)).poor
    with pytest.warns(UserWarning, match="The last 8 weeks of deaths make an admission"):
        fitted(rows.assign(deaths=rows["deaths"] * np.interp(rows["week"], [8, 12], [1, 6]).round(1) // 1))


def test_records_that_end_weeks_before_the_plan_give_it_their_last_ratios(truth, deadlier, fitted):
    admissions, deaths = (
        rows.eval("week = week - 17") for rows in (counted(played(truth, by=BOTH)), died(deadlier, BOTH))
    )
    instance = fitted(deaths, admissions).instance
    assert instance["severity"]["fatality_ratio"].iloc[0] < 0.8 * truth["severity"]["fatality_ratio"].iloc[0]
    assert instance["severity_weeks"]["fatality_factor"].tolist() == pytest.approx([1] * 56)


def test_a_short_last_week_and_a_file_of_other_weeks_are_named(deadlier, fitted):
    rows = died(deadlier, ())
    fit = fitted(rows.assign(deaths=rows["deaths"].mask(rows["week"] == 12, 5)))
    assert "looks incomplete, with 5 deaths" in fit.warnings[0]
    assert fit.deaths.query("is_forecast")["week"].min() == 12
    assert "no week can be fitted, so deaths are unchecked" in fitted(rows.assign(week=rows["week"] + 30)).warnings[0]


def test_classes_that_a_file_does_not_tell_apart_are_fitted_together(guess, tmp_path):
    rows = [{"week": week, "age_band": "0+", "deaths": 10 + week} for week in range(4, 9)]
    assert Counted.of(read_deaths(saved(rows, tmp_path / "d.csv"), guess), guess).groups.tolist() == [[1, 1]]


def test_a_factor_moves_only_as_far_as_its_counts_say():
    expected = np.array([1000.0, 1000, 1000, 1000, 1])
    found = likeliest_factors(
        (expected * [1, 1, 1, 1.5, 3])[:, None], expected[:, None, None], [Family(np.eye(1), 0.1, 1)]
    )
    factors = np.exp(found.logs[:, 0])
    assert factors[:4].tolist() == pytest.approx([1, 1, 1, 1.5], rel=0.05)
    assert factors[4] < 1.15
    spread = found.errors(2000, np.random.default_rng(0)).std(axis=0)[:, 0]
    assert spread[0] == pytest.approx(np.hypot(0.05, 1000**-0.5), rel=0.1)


def test_the_commands_write_the_deaths_and_play_the_real_doses(deadlier, guess, tmp_path, capsys):
    keys = {"scenario": "base", "point": "3", "centre": "C3", "risk_class": "60+", "vaccine": "v", "people": 2e4}
    given = pd.DataFrame([keys | {"week": t + 3 * n, "dose": n + 1} for t in range(1, 9) for n in (0, 1)])
    plan, out = vdn.Plan({"vaccinations": given}), tmp_path / "out"
    write_instance(guess, tmp_path / "in")
    doses = ["--doses", saved(given.query("week <= 10"), tmp_path / "doses.csv")]
    files = ["--admissions", saved(counted(played(deadlier, plan)), tmp_path / "a.csv"), *doses]
    files += ["--deaths", saved(died(deadlier, BOTH, plan), tmp_path / "d.csv")]
    assert main([*map(str, ["calibrate", tmp_path / "in", *files, "--scenario", "base", "--out", out])]) == 0
    assert "Fitted to the deaths of weeks 4 to 12" in capsys.readouterr().out
    assert {"area", "risk_class", "week", "observed", "fitted", "low", "high"} < set(
        pd.read_csv(out / "fit/deaths.csv")
    )

    assert main([*map(str, ["simulate", out, *doses])]) == 0
    assert "if nobody would have reacted" in capsys.readouterr().out
    instance = vdn.read_instance(out)
    real = vdn.simulate(instance, doses=doses[1]).totals.loc["base"]
    assert real.tolist() == pytest.approx(vdn.simulate(instance, plan).totals.loc["base"].tolist())
    assert real["deaths"] == pytest.approx(vdn.simulate(deadlier, plan).totals.at["base", "deaths"], rel=0.1)
    with pytest.raises(vdn.InputError, match="not both"):
        vdn.simulate(instance, plan, doses=doses[1])
