import gc
import os
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from vdn_pipeline.base.memory import tune_memory
from vdn_pipeline.solver.tuning import TUNING

SHARED = Path(__file__).resolve().parents[2] / "shared"
LONGEST = ("solver", "report", "defs", "campaign", "epidemic", "network", "ingest", "studies", "calibration", "records")


def pytest_configure():
    """Before NumPy and Arrow load. Each of the test processes has one core."""
    tune_memory()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
    for name in ("DAGSTER_HOME", "VDN_DEBUG", "VDN_CASE", "VDN_OUT"):
        os.environ.pop(name, None)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A folder's tests share a process, and so their solved cases. The longest start first."""

    def group(item):
        return {"pipeline": "defs"}.get(item.path.parent.name, item.path.parent.name)

    items.sort(key=lambda item: (*LONGEST, group(item)).index(group(item)))
    for item in items:
        item.add_marker(pytest.mark.xdist_group(group(item)))


def pytest_collection_finish():
    """Keeps the imported libraries out of every later pass of the garbage collector."""
    gc.freeze()


@pytest.fixture(scope="session")
def shared():
    """The folder of reference instances and publishers' files, which is not part of the repository."""
    if not SHARED.is_dir():
        pytest.skip("../shared is absent: it holds the reference instances and the publishers' files")
    return SHARED


@pytest.fixture(scope="session")
def pristine(tmp_path_factory):
    """A small case that has been run once, and a copy of it to restore it from."""
    from vdn_pipeline_tests.project import small_project

    root = tmp_path_factory.mktemp("planned")
    project = small_project(root / "project")
    assert project.run() == 0
    return project, shutil.copytree(project.folder, root / "copy")


@pytest.fixture
def project(pristine):
    """Always at the same path, which is part of what a run records."""
    project, copy = pristine
    shutil.rmtree(project.folder)
    shutil.copytree(copy, project.folder)
    return project


@pytest.fixture
def tune(monkeypatch):
    """Changes the solver's numbers in this process, mostly so that a small instance goes the way of a large one."""

    def change(**values):
        for name, value in vars(replace(TUNING, **values)).items():
            monkeypatch.setitem(vars(TUNING), name, value)

    return change


@pytest.fixture(scope="session")
def steps_made():
    return {}


@pytest.fixture
def shared_steps(monkeypatch, steps_made):
    """Most tests change one file or setting of the starter case. A step whose inputs are the same is made once."""
    from vdn_pipeline.network.step import Step

    def content(file):
        return (file.name, file.read_bytes()) if file and file.is_file() else file

    def once(step, case, tables, run=Step.run):
        needs = [tables[name] for name in step.needs]
        files = (content(getattr(case.files, name, None)) for name in step.files)
        key = (step.name, repr(case.model_dump(include=set(step.settings))), *files, *map(id, needs))
        if key not in steps_made:
            steps_made[key] = run(step, case, tables), needs  # kept, so that no other table gets their ids
        return steps_made[key][0]

    monkeypatch.setattr(Step, "run", once)
