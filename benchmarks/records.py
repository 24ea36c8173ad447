"""Time and memory to read a large file of daily doses by centre.

    .venv/bin/python benchmarks/records.py [--rows 10000000] [--form long|wide|running] [--keep FILE]

The file is generated for the bundled French case with 2,500 centres. The measure is the whole of `vdn inspect doses`,
in a fresh process: it builds the case, reads the file, and puts every dose at a point and a centre.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from vdn_pipeline import build_instance, load_case

SETTINGS = ("centres.count=2500", "start_date=2021-01-04", "weeks=60")
BANDS = ("18-29", "30-49", "50-64", "65-74", "75+")
VACCINES = ("pfizer", "moderna")


def generate(path: Path, rows: int, form: str) -> int:
    """Gives the doses in the file. Second doses begin in week 9, and never catch up with the first."""
    centres = build_instance(load_case("france", SETTINGS))["sites"].query("kind == 'centre'")["site"]
    keys = {"centre": centres, "age_band": BANDS, "vaccine": VACCINES} | ({} if form == "wide" else {"dose": (1, 2)})
    series = pd.MultiIndex.from_product(list(keys.values()), names=list(keys)).to_frame(index=False)
    random, days = np.random.default_rng(0), -(-rows // len(series))
    so_far, total = np.zeros(len(series), int), 0
    with path.open("wb") as file:
        for day in range(days):
            first, second = random.poisson([[1.2e7 / days / len(series)], [1e7 / days / len(series)]], (2, len(series)))
            table = series.assign(date=str((pd.Timestamp("2021-01-04") + pd.Timedelta(days=day)).date()))
            second *= day >= 0.3 * days
            if form == "wide":
                table, total = table.assign(first_doses=first, second_doses=second), total + (first + second).sum()
            else:
                so_far += (new := np.where(series["dose"] == 1, first, second))
                table = table.assign(**{"cumulative_doses": so_far} if form == "running" else {"people": new})
                total += new.sum()
            options = pyarrow.csv.WriteOptions(include_header=day == 0, quoting_style="none")
            pyarrow.csv.write_csv(pa.Table.from_pandas(table, preserve_index=False), file, options)
    return int(total)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--form", choices=("long", "wide", "running"), default="long")
    parser.add_argument("--keep", type=Path, metavar="FILE", help="write the file here, and leave it")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = args.keep or Path(folder, "doses.csv")
        doses = generate(path, args.rows, args.form)
        command = [
            sys.executable,
            "-m",
            "vdn_pipeline.cli",
            "inspect",
            "doses",
            str(path),
            "--case",
            "france",
            "--json",
        ]
        began = time.perf_counter()
        with subprocess.Popen([*command, *(f"--set={s}" for s in SETTINGS)], stdout=subprocess.PIPE) as process:
            assert process.stdout
            printed, usage = process.stdout.read(), os.wait4(process.pid, 0)[2]
        seconds, found = time.perf_counter() - began, json.loads(printed)
        peak = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
        print(f"{found['rows']:,} rows, {path.stat().st_size / 1e6:,.0f} MB: {seconds:.0f} s and {peak:.2f} GB")
        print(f"{found['total']:,} doses were read, of the {doses:,} that were written.")
        sys.exit(found["total"] != doses)


if __name__ == "__main__":
    main()
