import numpy as np
import pandas as pd
import pytest

import vdn_pipeline as vdn
from vdn_pipeline.calibration.admissions import weeks_to_fit
from vdn_pipeline.calibration.curves import Curves
from vdn_pipeline.calibration.past_doses import unprotected_in
from vdn_pipeline.calibration.posterior import USUAL, Posterior, prior_precision
from vdn_pipeline.campaign.doses import read_doses
from vdn_pipeline.cli import main
from vdn_pipeline.epidemic.arrays import protection_arrays
from vdn_pipeline.ingest.records.admissions import read_admissions
from vdn_pipeline.model.instance import write_instance
from vdn_pipeline_tests.calibration.examples import counted, error, played, saved
from vdn_pipeline_tests.epidemic.examples import first_doses


@pytest.fixture(scope="module")
def fit(guess, counts, tmp_path_factory):
    file = saved(counts, tmp_path_factory.mktemp("fit") / "admissions.csv")
    return vdn.calibrate(guess, file, scenario="base", split="variant")


def course(instance, point="3"):
    return instance["transmission"].query("point == @point").pivot(index="week", columns="scenario")["reproduction"]


def test_it_recovers_an_epidemic_from_a_flat_guess(truth, fit):
    real, found = played(truth), played(fit.instance)
    assert found["infections"].sum() == pytest.approx(real["infections"].sum(), rel=0.02)
    assert error(found, real) < 0.04
    assert fit.areas["check"].tolist() == ["", "good", "good", "good"]
    # What the tables show is what the instance does, by the replay's own simulator.
    shown = fit.weekly.query("area != 'N' and not is_forecast")["fitted"]
    assert shown.tolist() == pytest.approx(found["admissions"].tolist(), rel=1e-6)


def test_the_intervals_hold_the_truth_and_are_wider_where_counts_are_small(truth, fit):
    areas = fit.areas.set_index("area")
    later = played(truth, last=14).query("week > 10")["admissions"].groupby("region").sum()
    for region, point in (("R02", "3"), ("R03", "4")):
        row = areas.loc[region]
        assert row["reproduction_low"] < course(truth, point).loc[10, "base"] < row["reproduction_high"]
        assert row["forecast_low"] < later[region] < row["forecast_high"]
    width = (areas["forecast_high"] - areas["forecast_low"]) / areas["forecast"]
    assert width["R03"] > 1.5 * width["R02"]
    assert areas.loc["R02", "reproduction_high"] - areas.loc["R02", "reproduction_low"] < 0.25
    assert (areas["effective"] < 0.9 * areas["reproduction"]).all()


def test_scenarios_share_the_past_and_keep_their_own_course_after(fit):
    r = course(fit.instance)
    assert (r.loc[:10].nunique(axis=1) == 1).all()
    assert r.loc[11:, "base"].tolist() == pytest.approx([r.loc[10, "base"]] * 4)
    assert r.loc[11:, "variant"].tolist() == pytest.approx([1.3 * r.loc[10, "base"]] * 4)
    assert r.loc[12, "variant-low"] < 0.97 * r.loc[12, "variant"] < 0.94 * r.loc[12, "variant-high"]
    chances = fit.instance["scenarios"].set_index("scenario")["probability"].to_dict()
    assert chances == pytest.approx({"base": 0.5, "variant": 0.315, "variant-low": 0.0925, "variant-high": 0.0925})


def test_its_own_output_fits_to_the_same(fit, counts, tmp_path):
    again = vdn.calibrate(fit.instance, saved(counts, tmp_path / "a.csv"), scenario="base")
    assert again.weekly["fitted"].tolist() == pytest.approx(fit.weekly["fitted"].tolist(), rel=1e-5)
    with pytest.raises(vdn.InputError, match="already a 'variant-low'"):
        vdn.calibrate(fit.instance, tmp_path / "a.csv", scenario="base", split="all")


def test_the_gradient_is_exact(guess, counts, tmp_path):
    instance = guess.replace({"outbreak": guess["outbreak"].assign(immune_share=0.0)})
    admissions = weeks_to_fit(read_admissions(saved(counts, tmp_path / "a.csv"), instance), instance)
    curves, rng = Curves.of(instance, "base", admissions, None), np.random.default_rng(1)
    parameters = np.column_stack([[8, 8, 3], rng.normal(0.2, 0.1, (3, 10))])
    weights, step = rng.normal(size=(3, 10)), rng.normal(size=(3, 11)) * 1e-6
    up, down = ((weights * curves.admissions(curves.course(parameters + way * step))).sum() for way in (1, -1))
    gradient = curves.gradient(parameters, curves.course(parameters), weights)
    assert (gradient * step).sum() == pytest.approx((up - down) / 2, rel=1e-6)


def test_the_posterior_is_that_of_the_whole_matrix():
    rng, precision = np.random.default_rng(2), prior_precision(USUAL, 4)
    slopes, weights = rng.normal(size=(2, 3, 4)), rng.uniform(1, 99, (2, 3))
    design = np.block([[slopes[0], slopes[0], 0 * slopes[0]], [slopes[1], 0 * slopes[1], slopes[1]]])
    whole = design.T * weights.ravel() @ design
    for n, own in enumerate(precision[[0, 1, 1]]):
        whole[4 * n : 4 * n + 4, 4 * n : 4 * n + 4] += own
    posterior = Posterior(slopes, weights, precision)
    covariance = [posterior.spread(posterior.gather(unit.reshape(3, 4))).ravel() for unit in np.eye(12)]
    assert np.allclose(covariance, np.linalg.inv(whole))
    assert posterior.log_determinant == pytest.approx(np.linalg.slogdet(whole)[1])


def test_doses_are_not_taken_for_a_fall_in_transmission(truth, guess, tmp_path):
    keys = {"scenario": "base", "point": "3", "centre": "C3", "risk_class": "0-59", "vaccine": "v", "people": 5e4}
    given = pd.DataFrame([keys | {"week": t + 3 * n, "dose": n + 1} for t in range(1, 9) for n in (0, 1)])
    plan, doses = vdn.Plan({"vaccinations": given}), saved(given.query("week <= 8"), tmp_path / "doses.csv")
    planned = protection_arrays(truth, "base").unprotected(first_doses(truth, plan, "base"))
    assert np.allclose(unprotected_in(np.arange(1, 15), truth, "base", read_doses(doses, truth)), planned)

    file = saved(counted(played(truth, plan, last=8)), tmp_path / "a.csv")
    known, unknown = (vdn.calibrate(guess, file, scenario="base", doses=d) for d in (doses, None))
    real = course(truth).loc[8, "base"]
    assert course(known.instance).loc[8, "base"] == pytest.approx(real, rel=0.08)
    assert course(unknown.instance).loc[8, "base"] < 0.85 * real
    assert not known.warnings
    assert "No doses are given for weeks 1 to 7" in unknown.warnings[0]


def test_admissions_before_week_one_give_the_opening_state(truth, guess, counts, tmp_path):
    """The campaign starts in the true epidemic's week 13, when the infections up to its week 10 are known."""
    outbreak = guess["outbreak"].assign(immune_share=0.25)
    file = saved(counts.assign(week=counts["week"] - 12), tmp_path / "a.csv")
    fit = vdn.calibrate(guess.replace({"outbreak": outbreak}), file, scenario="base")
    assert fit.weekly["week"].unique().tolist() == list(range(-7, 5))
    assert fit.instance["outbreak"]["immune_share"].tolist() == pytest.approx([0.25] * 8, abs=0.002)
    assert error(played(fit.instance, last=2), played(truth, last=14).query("week > 12").rename({13: 1, 14: 2})) < 0.2


def test_gaps_zeros_an_absent_region_and_a_short_last_week_are_ordinary(truth, guess, counts, tmp_path):
    rows = counts.query("region != 'R03' and week != 5 and not (region == 'R01' and week == 8)").copy()
    rows.loc[rows["week"] == 12, "admissions"] //= 2
    fit = vdn.calibrate(guess, saved(rows, tmp_path / "a.csv"), scenario="base")
    assert "week 12 (22 Mar to 28 Mar 2021) looks incomplete" in fit.warnings[0]
    assert "Isle (R03) has no admissions to fit" in fit.warnings[1]
    assert error(played(fit.instance), played(truth)) < 0.06
    assert course(fit.instance, "4").loc[9, "base"] == pytest.approx(course(truth, "4").loc[9, "base"], rel=0.15)
    kept = weeks_to_fit(read_admissions(tmp_path / "a.csv", guess), guess, keep_last_week=True)
    assert kept.counts.columns[-1] == 12


def test_a_spike_or_a_wrong_severity_is_named(truth, guess, tmp_path):
    rows = counted(played(truth, by=("department", "risk_class")))
    rows["risk_class"] = rows["risk_class"].replace({"0-59": "60+", "60+": "0-59"})
    rows.loc[(rows["department"] == "D2") & (rows["week"] == 7), "admissions"] *= 4
    with pytest.warns(UserWarning, match=r"poor in D2 in Coast \(R01\).*The worst is week 7"):
        fit = vdn.calibrate(guess, saved(rows, tmp_path / "a.csv"), scenario="base")
    assert (len(fit.poor), fit.failures) == (1, ())
    assert fit.areas["area"].tolist() == ["N", "R01", "R02", "R03", "D1", "D2", "D3", "D4"]
    assert "Class 0-59 has" in fit.warnings[0]


def test_the_command_fails_its_check_on_a_region_that_no_epidemic_fits(guess, counts, tmp_path, capsys):
    write_instance(guess, tmp_path / "in")
    rows = counts.copy()
    rows.loc[(rows["region"] == "R02") & (rows["week"] % 2 == 0), "admissions"] *= 9
    command = ["calibrate", tmp_path / "in", "--admissions", saved(rows, tmp_path / "a.csv"), "--scenario", "base"]

    def run(*more):
        return main([*map(str, (*command, *more))]), *capsys.readouterr()

    code, _, said = run("--out", tmp_path / "out")
    assert (code, "failed check: The fit is poor in Hills (R02)" in said, "Coast" in said) == (1, True, False)
    assert pd.read_csv(tmp_path / "out/fit/fit_areas.csv").set_index("area").loc["R01", "error_share"] < 0.07
    saved(rows.assign(admissions=rows["admissions"] * (rows["region"] != "R02")), tmp_path / "a.csv")
    code, shown, said = run("--out", tmp_path / "out", "--where", "region!=R03")
    assert "Hills (R02): it counts no admission" in said
    assert (code, "Effective R" in shown) == (0, True)
    assert pd.read_csv(tmp_path / "out/fit/fit_areas.csv")["check"].tolist()[1:] == ["good", "poor", "no data"]
    assert course(vdn.read_instance(tmp_path / "out"), "1").loc[2, "base"] > 1.2
    assert run("--out", tmp_path / "in")[0] == 2
