"""France's 2021, Monday by Monday, through the commands that a user would type: new files, `vdn run`, `vdn sign`.

The records are those of the real campaign, which did not follow our plans, so every Monday starts from a surprise.
"""

import argparse
import datetime
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from benchmarks.solver import show

START = datetime.date(2021, 1, 4)
RECORDS = {
    "doses": "doses_by_vaccine.csv",
    "deliveries": "deliveries.csv",
    "admissions": "admissions_by_department.csv",
}
SETTINGS = f"""start_date: {START}
horizon: rolling
weeks: 12
pace: observed
budget: null
weekly_budget: 100000000
storage: {{loss_rate: [0.005, 0.015]}}  # the paper loses a quarter on the way, but France gave 94% of its Pfizer doses
reading: {{doses: {{counts: new}}, deliveries: {{counts: new}}, admissions: {{counts: new}}}}
calibration: {{max_error: 0.5}}
files: {{doses: doses.csv, deliveries: deliveries.csv, admissions: admissions.csv, stock: stock.csv}}
"""


def vdn(*arguments: object) -> float:
    """The seconds that the command took."""
    began = time.monotonic()
    done = subprocess.run(
        [sys.executable, "-m", "vdn_pipeline.cli", *map(str, arguments)], capture_output=True, text=True, check=False
    )
    if done.returncode:
        sys.exit(f"vdn {arguments[0]} failed: {done.stderr[-2000:]}")
    return time.monotonic() - began


def play(published: Path, folder: Path, mondays: int, settings: Sequence[str]) -> None:
    case, out = folder / "case.yaml", folder / "out"
    if not case.exists():
        vdn("init", folder, "--from", "france-epidemic")
        case.write_text(case.read_text(encoding="utf-8") + SETTINGS, encoding="utf-8")
        came, given = (
            pd.read_csv(published / RECORDS[name]).query(f"week_start < '{START}'") for name in ("deliveries", "doses")
        )
        left = came.groupby("vaccine")["doses"].sum() - given.groupby("vaccine")["first_doses"].sum()
        left.dropna().rename("doses").to_csv(folder / "stock.csv")
    show(["Monday", "Run, s", "Sign, s", "Signed first doses", "Cut", "Owed doses missed", "Expected deaths"])
    show(["---"] * 7)
    for week in range(len(list((folder / "signed").glob("0*"))), mondays):
        monday = START + datetime.timedelta(weeks=week)
        for name, file in RECORDS.items():
            rows = pd.read_csv(published / file, dtype=str)
            rows[rows["week_start"] < str(monday)].to_csv(folder / f"{name}.csv", index=False)
        seconds = vdn("run", case, "--out", out, *(f"--set={setting}" for setting in settings)), vdn("sign", out)
        signed, amended, missed = (
            _table(out / name) for name in ("instance/signed_appointments", "plan/amendments", "plan/missed_doses")
        )
        scenarios = json.loads((out / "run.json").read_text(encoding="utf-8"))["results"]["scenarios"].values()
        figures = (
            signed.query("dose == 1")["people"].sum(),
            amended.query("dose == 1").eval("signed - planned").sum(),
            missed["people"].sum() / len(scenarios),
            sum(one["probability"] * one["deaths"] for one in scenarios),
        )
        show([str(monday), *(f"{number:,.0f}" for number in (*seconds, *figures))])


def _table(path: Path) -> pd.DataFrame:
    file = path.with_suffix(".csv")
    return (
        pd.read_csv(file, low_memory=False)
        if file.exists()
        else pd.DataFrame(columns=["dose", "people", "signed", "planned"], dtype=float)
    )


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.mondays", description=__doc__)
    parser.add_argument("folder", type=Path, help=f"France's published figures: {', '.join(RECORDS.values())}")
    parser.add_argument("--mondays", type=int, default=26)
    parser.add_argument("--keep", type=Path, help="the campaign's folder, to look at or to go on from")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="passed to vdn run")
    args = parser.parse_args(argv)
    with tempfile.TemporaryDirectory() as scratch:
        play(args.folder, args.keep or Path(scratch), args.mondays, args.set)


if __name__ == "__main__":
    main()
