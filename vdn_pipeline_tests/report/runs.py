"""Small solved runs, and a study's files, for the report's tests."""

import json
from dataclasses import dataclass
from functools import cached_property
from html.parser import HTMLParser
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.model.fingerprint import fingerprint
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.replay import replay
from vdn_pipeline.report.database import write_database
from vdn_pipeline.report.page.write import write_page
from vdn_pipeline.report.workbook.write import write_workbook
from vdn_pipeline.solver.entry import solve_references, solve_robust
from vdn_pipeline.tabulate.frames import instance_tables, plan_tables, reference_tables, replay_tables
from vdn_pipeline_tests.random_instances import random_instance
from vdn_pipeline_tests.shortcuts import with_files

SCRIPT = "<script>alert(1)</script>"
HOSTILE = [SCRIPT, "=1+1", "L'Haÿ'); DROP TABLE", "</script><img src=x onerror=alert(1)>", "http://x.test", "{=2+2}"]
LINK = '<a href="http://x.test">%{x}</a>'


@dataclass(frozen=True)
class Run:
    folder: Path
    instance: Instance
    plan: Plan
    references: dict
    tables: dict

    def query(self, sql, *parameters):
        return self._connection.execute(sql, parameters).fetchall()

    @cached_property
    def _connection(self):
        return duckdb.connect(self.folder / "vdn.duckdb", read_only=True)

    def column(self, sql, *parameters):
        return [row[0] for row in self.query(sql, *parameters)]


def small_instance(seed=1, **knobs):
    sizes = {"weeks": 6, "scenarios": 3, "vaccines": 2, "classes": 3, "regions": 2, "departments": 3, "levels": 2}
    plain = {"state": False, "forced": False, "equity_floor": 0, "regret_limit": 0.4, "transshipment": True}
    return random_instance(seed, **(sizes | plain | knobs))


def labelled(instance):
    rng = np.random.default_rng(0)

    def placed(table):
        return table.assign(latitude=rng.uniform(57, 59, len(table)), longitude=rng.uniform(22, 27, len(table)))

    sites = placed(instance["sites"])
    centres = sites.index[sites["kind"] == "centre"]
    sites.loc[centres, "name"] = np.resize(HOSTILE, len(centres))
    sites.loc[centres, "source"] = "candidate"
    return instance.replace(
        tables={
            "sites": sites,
            "points": placed(instance["demand"][["point"]].drop_duplicates()).assign(name=SCRIPT),
            "scenarios": instance["scenarios"].assign(name=["Calm", "A new variant", SCRIPT]),
            "vaccines": instance["vaccines"].assign(name=[LINK, "=2*3"]),
            "risk_classes": instance["risk_classes"].assign(name=["<r>&</r>", "2021-01", "<b>65+"]),
        }
    )


@with_files(small=False)
def solved_run(folder, instance, objective):
    options = SolveOptions(objective=objective, workers=1, method="national")
    references = solve_references(instance, options)
    plan = solve_robust(instance, references, options)
    tables = tables_of(instance, plan, references)
    tables["settings"] = pd.DataFrame(
        {"setting": ["name", "storage.cost"], "value": [SCRIPT, "5"], "assumed": [False, True], "description": SCRIPT}
    )
    tables["data_quality"] = pd.DataFrame({"severity": ["warning"], "message": [f"{SCRIPT} has no position."]})
    tables["sources"] = pd.DataFrame({"source": ["centres"], "path": ["../lists/x.csv"], "bytes": [1234]})
    write_study(folder / "studies" / "trial", instance)
    write_database(folder / "vdn.duckdb", tables, folder / "studies")
    write_page(folder / "vdn.duckdb", folder / "report.html")
    write_workbook(folder / "vdn.duckdb", folder / "plan.xlsx")
    return Run(folder, instance, plan, references, tables)


def tables_of(instance, plan, references):
    replayed = replay(instance, plan)
    assert replayed.ok
    return instance_tables(instance) | plan_tables(plan) | replay_tables(replayed) | reference_tables(references)


def write_study(folder, instance, **changes):
    """One chart of each kind, over a table with a gap in it."""
    folder.mkdir(parents=True, exist_ok=True)
    rows = [
        (scenario, label, 1e6 * step, None if step == 3 else 100.0 * place + 10 * step * size, step / 4, step == 1)
        for place, scenario in enumerate(instance.scenarios, 1)
        for size, label in enumerate(["small", SCRIPT], 1)
        for step in (1, 2, 3)
    ]
    columns = ["scenario", "input", "cost_euros", "deaths", "floor_share", "chosen"]
    pd.DataFrame(rows, columns=columns).to_parquet(folder / "points.parquet")
    common = {"table": "points", "x_label": SCRIPT, "y_label": "Deaths", "per_scenario": True}
    charts = [
        {"kind": "line", "x": "cost_euros", "y": "deaths", "series": "input"},
        {"kind": "scatter", "x": "floor_share", "y": "deaths", "where": {"input": "small"}},
        {"kind": "bar", "x": "floor_share", "y": "deaths", "series": "input"},
        {"kind": "heatmap", "x": "scenario", "y": "input", "value": "deaths", "per_scenario": False},
        {"kind": "tornado", "x": "deaths", "y": "input", "value": "floor_share", "base": 115},
    ]
    section = {
        "format_version": 1,
        "title": "What does the trial show?",
        "findings": [f"{SCRIPT} matters most."],
        "fingerprint": fingerprint(instance),
        "charts": [common | {"title": chart["kind"]} | chart for chart in charts],
        "tables": [{"table": "points", "title": "Points", "columns": {column: column for column in columns}}],
    }
    (folder / "section.json").write_text(json.dumps(section | changes), encoding="utf-8")


def words_of(path):
    """The page's text, for every scenario, without its scripts."""
    found = []

    class Reader(HTMLParser):
        def handle_data(self, data):
            if self.cdata_elem is None:
                found.append(data)

    Reader().feed(path.read_text(encoding="utf-8"))
    return " ".join(" ".join(found).split())
