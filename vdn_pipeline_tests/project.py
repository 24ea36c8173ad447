"""A case folder with its results in out/, driven as a user would."""

import json
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

from vdn_pipeline.base.hashes import hash_tree
from vdn_pipeline.cli import main
from vdn_pipeline.pipeline.execute import run_steps
from vdn_pipeline.pipeline.folder import RECORD, RESULTS
from vdn_pipeline.pipeline.graph import NODES
from vdn_pipeline.pipeline.request import Request
from vdn_pipeline.pipeline.run import open_run

NEW_CENTRE = "C8,New hall,P03,,,no,,,,,open\n"


@dataclass
class Project:
    folder: Path

    @property
    def out(self):
        return self.folder / "out"

    @property
    def request(self):
        return Request.of(self.folder / "case.yaml", self.out)

    def arguments(self, *settings):
        return [str(self.folder / "case.yaml"), "--out", str(self.out), *(f"--set={setting}" for setting in settings)]

    def run(self, *settings):
        return main(["run", *self.arguments(*settings)])

    def plan(self, *settings, until=NODES[-1].name):
        """The steps alone, with no command and no Dagster. Returns the run, and the lines that it said."""
        said, steps = [], NODES[: [node.name for node in NODES].index(until) + 1]
        with open_run(NODES, Request.of(self.request.case, self.out, settings), {}, said.append) as run:
            run_steps(run, steps)
        return run, said

    def edit(self, name, old, new):
        text = (self.folder / name).read_text(encoding="utf-8")
        assert old in text
        (self.folder / name).write_text(text.replace(old, new), encoding="utf-8")

    def add_centre(self):
        with (self.folder / "centres.csv").open("a", encoding="utf-8") as file:
            file.write(NEW_CENTRE)

    def record(self, number=None):
        """That of a run, or of the published results. Empty if there is none yet."""
        path = self.out / "history" / f"{number:04d}" / RECORD if number else self.out / RECORD
        return json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}

    def published(self):
        return {name: hash_tree(self.out / name) for name in (*RESULTS, RECORD)}


def restore(copy, folder):
    """Copies back only what has changed, which a copy's size and time show."""
    wanted, found = ({entry.name: entry for entry in os.scandir(side)} for side in (copy, folder))
    for name, entry in found.items():
        if name not in wanted or marks_of(entry) != marks_of(wanted[name]):
            (shutil.rmtree if entry.is_dir() else os.unlink)(entry)
    for name, entry in wanted.items():
        if not os.path.exists(target := os.path.join(folder, name)):
            (shutil.copytree if entry.is_dir() else shutil.copy2)(entry, target)
        elif entry.is_dir():
            restore(entry, target)


def marks_of(entry):
    return entry.is_dir() or (entry.stat().st_size, entry.stat().st_mtime_ns)


def two_scenarios(folder):
    """Takes the variant out of a starter case. Solving and reporting take as long for each scenario."""
    title, expected, late, _ = (path := folder / "scenarios.csv").read_text(encoding="utf-8").splitlines(True)
    path.write_text(title + expected.replace(",0.5,", ",0.7,", 1) + late, encoding="utf-8")


def small_project(folder):
    project = Project(folder)
    assert main(["init", str(folder)]) == 0
    two_scenarios(folder)
    project.edit("case.yaml", "weeks: 12", "weeks: 3\nworkers: 1")
    project.edit("case.yaml", "objective: deaths", "objective: linear")
    project.edit("case.yaml", "budget: 1600000", "budget: null")  # so that there are reference costs
    project.edit("case.yaml", "firm_weeks: 2", "firm_weeks: 0")
    return project
