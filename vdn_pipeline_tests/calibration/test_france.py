"""The benchmarks on France, on an invented year of two regions in the publishers' layouts."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.backtest.case import severity
from benchmarks.backtest.record import read_record
from benchmarks.france import plans
from benchmarks.france.__main__ import main

WEEKS = pd.DataFrame({"week_start": pd.date_range("2020-11-30", periods=39, freq="7D"), "n": range(39)})
BANDS = pd.DataFrame({"age_band": ["0-17", "18-49", "50-69", "70-79", "80+"], "risk": [0.01, 0.1, 0.25, 0.24, 0.4]})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """One wave, a death for every fifth admission a week later, and a campaign that gives each band the same doses."""
    folder, rng = tmp_path_factory.mktemp("invented"), np.random.default_rng(5)
    cells, dosed = WEEKS.merge(BANDS, "cross"), WEEKS[5:]

    def wave(n):
        return 1000 * np.exp(-(((n - 14) / 14) ** 2))

    regions = [cells.assign(region=code, mean=wave(cells["n"]) * cells["risk"] / 2) for code in ("53", "24")]
    departments = WEEKS.merge(pd.DataFrame({"department": ["35", "45", "971"], "x": [2, 2, 1]}), "cross")
    vaccines = dosed.merge(pd.DataFrame({"vaccine": ["Pfizer", "Janssen"], "first_doses": [30_000, 10_000]}), "cross")
    files = {
        "admissions": pd.concat(regions).assign(admissions=lambda rows: rng.poisson(rows["mean"])),
        "deaths_by_age": cells.assign(hospital_deaths=wave(cells["n"] - 1) * cells["risk"] / 5 / 0.8),
        "deaths_by_department": departments.assign(hospital_deaths=departments["x"]),
        "doses_by_department": departments.assign(first_doses=departments["x"]),
        "doses_by_age": dosed.merge(BANDS[1:], "cross").assign(first_doses=10_000),
        "doses_by_vaccine": vaccines.assign(second_doses=30_000 * vaccines.eval("vaccine == 'Pfizer' and n >= 9")),
        "deliveries": vaccines.assign(doses=2 * vaccines["first_doses"]),
        "uptake": BANDS.assign(population=[20, 40, 25, 9, 6], first_doses=[0, 30, 20, 8, 5]),
        "ages": pd.DataFrame({"age": range(85), "population": 1000}),
        "contacts": pd.DataFrame(np.full((85, 85), 0.1)).rename_axis("age").reset_index(),
    }
    for name, table in files.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    return folder


def test_the_record_keeps_every_dose_and_knows_nothing_of_later_weeks(folder):
    record = read_record(folder)
    doses = record.doses.query("week <= 26").groupby(["vaccine", "dose"])["people"].sum()
    expected = {("Janssen", 1): 26 * 8_000, ("Pfizer", 1): 26 * 24_000, ("Pfizer", 2): 22 * 24_000}
    assert doses.to_dict() == pytest.approx(expected, rel=1e-5)
    assert set(record.doses.query("vaccine == 'Janssen'")["risk_class"]) == {"55-59", "60-69", "70-79", "80+"}
    before = severity(record, known=4)
    record.deaths.loc[5:] *= 3
    assert severity(record, known=4).equals(before)
    assert not severity(record, known=8).equals(before)


@pytest.mark.slow
def test_the_benchmark_sets_our_plan_against_the_real_campaign(folder, capsys, monkeypatch):
    monkeypatch.setattr(plans, "EVERY", 13)
    main([str(folder), "--only", "campaign", "plan"])
    lines = [line.strip("| ").split(" | ") for line in capsys.readouterr().out.splitlines() if line.startswith("|")]
    rows = {name: cells for name, *cells in lines}

    def figure(row, place):
        cells = next(cells for name, cells in rows.items() if name.startswith(row))
        return float(cells[place].split()[0].replace(",", ""))

    assert figure("Weeks 1 to 30", 1) == pytest.approx(figure("Weeks 1 to 30", 0), rel=0.05)
    assert 0 < figure("Weeks 1 to 30", 2) < figure("Weeks 1 to 30", 3)
    assert figure("Our plan, with hindsight", 0) <= 1.01 * figure("Our plan, made again", 0)
    assert figure("Our plan, made again", 0) < figure("The real campaign", 0)
    assert figure("Our plan, made again", 2) <= figure("The real campaign", 2)
