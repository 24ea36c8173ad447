"""Times `vdn calibrate` on Poisson-noised admissions of a known epidemic, and measures how much of it comes back.

The fit starts from a flat reproduction number of 1 and a third of the true cases. With --deaths it is given
admissions and deaths by class, and the true fatality ratios run from half to twice its own.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import vdn_pipeline as vdn
from benchmarks.solver import show
from benchmarks.watch import watch
from vdn_pipeline.ingest.common.areas import homes
from vdn_pipeline.model.instance import write_instance


def _played(instance: vdn.Instance, scenario: str, *by: str) -> pd.DataFrame:
    weekly = vdn.simulate(instance.only(scenario)).weekly.merge(homes(instance["coverage"], instance["sites"]))
    return weekly[weekly["week"] <= instance.weeks].groupby([*by, "week"])[["infections", "admissions", "deaths"]].sum()


def measure(truth: vdn.Instance, scenario: str, by: str, deaths: bool, folder: Path) -> list[str]:
    outbreak = truth["outbreak"]
    outbreak[["latent", "infectious"]] /= 3
    guess = truth.replace({"outbreak": outbreak, "transmission": truth["transmission"].assign(reproduction=1.0)})
    write_instance(guess, folder / "guess")
    command, settings = ["calibrate", folder / "guess", "--out", folder / "fitted"], truth.needs_epidemic()
    if deaths:
        severity, classes = truth["severity"], truth["risk_classes"]["risk_class"]
        factors = pd.Series(np.random.default_rng(1).permutation(np.geomspace(0.5, 2, len(classes))), classes)
        severity["fatality_ratio"] *= severity["risk_class"].map(factors)
        truth = truth.replace({"severity": severity})
    delays = [("admissions", settings.admission_delay_weeks), ("deaths", settings.death_delay_weeks)]
    for name, delay in delays[: 1 + deaths]:
        counts = _played(truth, scenario, by, *["risk_class"] * deaths)[name].reset_index()
        counts["week"] += delay
        counts[name] = np.random.default_rng(1).poisson(counts[name])
        counts.to_csv(folder / f"{name}.csv", index=False)
        command += [f"--{name}", folder / f"{name}.csv"]
    run = watch([sys.executable, "-m", "vdn_pipeline.cli", *map(str, command), "--scenario", scenario], 3600, 16)
    if run.failed or run.capped:
        return [scenario, by, run.capped or run.output.splitlines()[-1]]
    both = [_played(one, scenario, "region", "risk_class") for one in (truth, vdn.read_instance(folder / "fitted"))]
    died, modelled = (rows["deaths"].groupby("risk_class").sum() for rows in both)
    worst = (modelled / died - 1)[died > died.sum() / 100].abs().max()
    real, found = (rows.groupby(["region", "week"]).sum() for rows in both)
    infections = found["infections"].sum() / real["infections"].sum() - 1
    admissions = (found["admissions"] - real["admissions"]).abs().sum() / real["admissions"].sum()
    errors = f"{infections:+.1%}", f"{admissions:.1%}", f"{worst:.1%}"
    return [scenario, by, *errors, f"{run.seconds:.0f} s", f"{run.gigabytes:.2f} GB"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("truth", nargs="?", default="france-epidemic", help="a case, or an instance folder")
    parser.add_argument("--scenario", nargs="+", help="default: the first")
    parser.add_argument("--by", nargs="+", choices=("region", "department"), default=["region"])
    parser.add_argument("--deaths", action="store_true", help="fit admissions and deaths by class")
    args = parser.parse_args()
    is_folder = Path(args.truth, "settings.json").exists()
    truth = vdn.read_instance(args.truth) if is_folder else vdn.build_instance(vdn.load_case(args.truth))
    errors = ("infections", "weekly admissions by region", "deaths of the worst class that has over 1% of them")
    show(["Scenario", "Records by", *(f"Error in {figure}" for figure in errors), "Time", "Memory"])
    show(["---"] * 7)
    with tempfile.TemporaryDirectory() as scratch:
        for scenario in args.scenario or truth.scenarios[:1]:
            for by in args.by:
                show(measure(truth, scenario, by, args.deaths, Path(scratch)))


if __name__ == "__main__":
    main()
