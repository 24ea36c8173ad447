"""Time and memory from input files to a validated instance.

    .venv/bin/python benchmarks/ingest.py [--population F --coordinates F --ages F --centres F]

Always measures generated files of France's size and of ten times that. With the four flags it also measures the
publishers' files, with 500 centres and with all. Each measure is a fresh process, imports included.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

KINDS = ("population", "coordinates", "ages", "centres")
LISTED_CENTRES = 2_900


def generate(folder: Path, copies: int) -> dict[str, Path]:
    """Copies of the bundled communes side by side, as a French spreadsheet saves them, with seeded ages and centres."""
    import numpy as np
    import pandas as pd

    from vdn_pipeline.bundled import FRENCH_FILES
    from vdn_pipeline.ingest.countries.france.codes import communes

    random = np.random.default_rng(0)
    regions = pd.read_csv(FRENCH_FILES["departments"], dtype=str).set_index("department")["region"]
    france = communes().reset_index(names="place").astype({"population": int})
    france["region"] = france["department"].map(regions)
    places = pd.concat(
        [
            france.assign(
                **{key: france[key] + f"-{copy}" for key in ("place", "department", "region")},
                longitude=france["longitude"] + 15 * (copy % 5),
                latitude=france["latitude"] - 11 * (copy // 5),
            )
            for copy in range(copies)
        ],
        ignore_index=True,
    )
    departments = places["department"].unique()
    bands = [*(f"{age} à {age + 4} ans" for age in range(0, 95, 5)), "95 ans et plus"]
    ages = pd.DataFrame(random.integers(10_000, 50_000, (len(departments), len(bands))), departments, bands)
    weights = places["population"] / places["population"].sum()
    drawn = places.iloc[random.choice(len(places), LISTED_CENTRES * copies - len(departments), p=weights)]
    centres = pd.concat([places.drop_duplicates("department"), drawn], ignore_index=True)
    centres["closed"] = (random.random(len(centres)) < 0.45) & (centres.index >= len(departments))
    tables = {
        "population": places[["place", "name", "department", "region", "population"]],
        "coordinates": places[["place", "name", "postcodes", "latitude", "longitude"]],
        "ages": ages.reset_index(names="department"),
        "centres": centres[["place", "name", "latitude", "longitude", "closed"]].reset_index(names="centre"),
    }
    for kind, table in tables.items():
        table.to_csv(folder / f"{kind}.csv", sep=";", decimal=",", index=False)
    return {kind: folder / f"{kind}.csv" for kind in KINDS}


def measure(overrides: dict[str, object], files: dict[str, Path]) -> str:
    start = time.perf_counter()
    from vdn_pipeline.campaign.from_case import build_tables
    from vdn_pipeline.case.load import load_case

    built = build_tables(load_case("france", overrides, files))
    seconds, usage = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF)
    places = built.findings.set_index("check").at["people_accounted", "count"]
    centres = (built.instance["sites"]["kind"] == "centre").sum()
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    cells = [f"{places:,}", f"{len(built.instance['points']):,}", f"{centres:,}"]
    return " | ".join([*cells, f"{seconds:.1f} s", f"{usage.ru_utime + usage.ru_stime:.1f} s", f"{megabytes:,.0f} MB"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for kind in KINDS:
        parser.add_argument(f"--{kind}", type=Path, metavar="FILE")
    published = {kind: path for kind, path in vars(parser.parse_args()).items() if path}
    print("| Files | Places | Points | Centres | Time | CPU | Peak memory |\n|---|---|---|---|---|---|---|")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:

        def report(label: str, overrides: dict[str, object], files: dict[str, Path]) -> None:
            print(f"| {label} | {pool.submit(measure, overrides, files).result()} |", flush=True)

        if published:
            report("publishers'", {}, published)
        if "centres" in published:
            report("publishers', all open centres", {"centres.count": "all"}, published)
        for copies in (1, 10):
            with tempfile.TemporaryDirectory() as folder:
                sizes = {"network.demand_points": 300 * copies, "centres.count": 500 * copies}
                files = pool.submit(generate, Path(folder), copies).result()
                report(f"generated, {copies} × France", {"geography": "own", **sizes}, files)


if __name__ == "__main__":
    main()
