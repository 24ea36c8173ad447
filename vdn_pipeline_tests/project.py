"""A case folder with its results in out/, driven as a user would."""

import json
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from vdn_pipeline.base.hashes import hash_tree
from vdn_pipeline.cli import main
from vdn_pipeline.pipeline.execute import run_steps
from vdn_pipeline.pipeline.folder import RECORD, RESULTS
from vdn_pipeline.pipeline.graph import NODES
from vdn_pipeline.pipeline.request import Request
from vdn_pipeline.pipeline.run import open_run

VDN = [sys.executable, "-m", "vdn_pipeline.cli"]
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


def small_project(folder):
    project = Project(folder)
    assert main(["init", str(folder)]) == 0
    project.edit("case.yaml", "weeks: 12", "weeks: 3\nworkers: 1")
    project.edit("case.yaml", "objective: deaths", "objective: linear")
    project.edit("case.yaml", "budget: 1600000", "budget: null")  # so that there are reference costs
    project.edit("case.yaml", "firm_weeks: 2", "firm_weeks: 0")
    return project


@contextmanager
def started(command, **options):
    """A process in a group of its own, as a shell starts it. Whatever is left of it is killed afterwards."""
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with psutil.Popen(list(map(str, command)), text=True, start_new_session=True, **pipes | options) as process:
        try:
            yield process
        finally:
            with suppress(psutil.NoSuchProcess):
                for left in [*process.children(recursive=True), process]:
                    with suppress(psutil.NoSuchProcess):
                        left.kill()


def wait_until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return found


def alive(processes):
    living = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                living.append(process)
    return living


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]
