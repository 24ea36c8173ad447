"""Times `vdn calibrate` on Poisson-noised admissions of a known epidemic, and measures how much of it comes back.

The fit starts from a flat reproduction number of 1 and a third of the true cases.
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


def _played(instance: vdn.Instance, scenario: str, by: str) -> pd.DataFrame:
    weekly = vdn.simulate(instance.only(scenario)).weekly.merge(homes(instance["coverage"], instance["sites"]))
    return weekly[weekly["week"] <= instance.weeks].groupby([by, "week"])[["infections", "admissions"]].sum()


def measure(truth: vdn.Instance, scenario: str, by: str, folder: Path) -> list[str]:
    counts = _played(truth, scenario, by)["admissions"].reset_index()
    counts["week"] += truth.needs_epidemic().admission_delay_weeks
    counts["admissions"] = np.random.default_rng(1).poisson(counts["admissions"])
    counts.to_csv(folder / "admissions.csv", index=False)
    outbreak = truth["outbreak"]
    outbreak[["latent", "infectious"]] /= 3
    guess = truth.replace({"outbreak": outbreak, "transmission": truth["transmission"].assign(reproduction=1.0)})
    write_instance(guess, folder / "guess")
    command = ["calibrate", folder / "guess", "--admissions", folder / "admissions.csv", "--out", folder / "fitted"]
    run = watch([sys.executable, "-m", "vdn_pipeline.cli", *map(str, command), "--scenario", scenario], 3600, 16)
    if run.failed or run.capped:
        return [scenario, by, run.capped or run.output.splitlines()[-1]]
    real, found = (_played(one, scenario, "region") for one in (truth, vdn.read_instance(folder / "fitted")))
    infections = found["infections"].sum() / real["infections"].sum() - 1
    admissions = (found["admissions"] - real["admissions"]).abs().sum() / real["admissions"].sum()
    return [scenario, by, f"{infections:+.1%}", f"{admissions:.1%}", f"{run.seconds:.0f} s", f"{run.gigabytes:.2f} GB"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("truth", nargs="?", default="france-epidemic", help="a case, or an instance folder")
    parser.add_argument("--scenario", nargs="+", help="default: the first")
    parser.add_argument("--by", nargs="+", choices=("region", "department"), default=["region"])
    args = parser.parse_args()
    is_folder = Path(args.truth, "settings.json").exists()
    truth = vdn.read_instance(args.truth) if is_folder else vdn.build_instance(vdn.load_case(args.truth))
    show(["Scenario", "Admissions by", "Error in infections", "Error in weekly admissions by region", "Time", "Memory"])
    show(["---"] * 6)
    with tempfile.TemporaryDirectory() as scratch:
        for scenario in args.scenario or truth.scenarios[:1]:
            for by in args.by:
                show(measure(truth, scenario, by, Path(scratch)))


if __name__ == "__main__":
    main()
