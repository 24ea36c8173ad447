import gc
import os
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from vdn_pipeline.base.memory import tune_memory
from vdn_pipeline.solver.tuning import TUNING

SHARED = Path(__file__).resolve().parents[2] / "shared"
FIRST = "test_properties"  # Hypothesis begins by collecting all garbage, which takes seconds once tests have run
LONGEST = (FIRST, "solver", "defs", "report", "campaign", "studies", "promises", "calibration", "epidemic", "network")
LONGEST += ("records", "test_installation", "test_solve", "test_steps", "test_fetch", "test_docs", "test_folder")


def pytest_configure():
    """Before NumPy and Arrow load. Each of the test processes has one core."""
    tune_memory()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
    for name in ("DAGSTER_HOME", "VDN_DEBUG", "VDN_CASE", "VDN_OUT"):
        os.environ.pop(name, None)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A folder's tests share a process, and so their solved cases. So do those of `project`, and of copies.

    The longest go first. The rest share little, and go file by file to whichever process is free.
    """

    def group(item):
        folder = "defs" if {"pristine", "copied_workers"} & set(item.fixturenames) else item.path.parent.name
        return folder if folder in LONGEST else item.path.stem

    items.sort(key=lambda item: (*LONGEST, group(item)).index(group(item)))
    for item in items:
        item.add_marker(pytest.mark.xdist_group(group(item)))


def pytest_collection_finish():
    """Keeps the imported libraries out of every later pass of the garbage collector."""
    gc.freeze()


def pytest_sessionfinish():
    """Pytest looks five times over for garbage that warns. What has outlived one look need not be in the others."""
    gc.collect()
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
    from vdn_pipeline_tests.project import restore

    project, copy = pristine
    restore(copy, project.folder)
    return project


@pytest.fixture
def one_core(monkeypatch):
    """So that a command starts no workers, which take seconds to load."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0}, raising=False)


@pytest.fixture
def tune(monkeypatch):
    """Changes the solver's numbers in this process, mostly so that a small instance goes the way of a large one."""

    def change(**values):
        for name, value in vars(replace(TUNING, **values)).items():
            monkeypatch.setitem(vars(TUNING), name, value)

    return change


@pytest.fixture
def one_restart(tune):
    """For a test that does not ask how good a local optimum is, or that passes even with a worse one."""
    tune(restarts=1, exact_restarts=1)


@pytest.fixture(scope="session", autouse=True)
def _shared_work():
    from vdn_pipeline_tests.sharing import share
    from vdn_pipeline_tests.shortcuts import with_files

    with pytest.MonkeyPatch.context() as patch, with_files(small=True):
        share(patch)
        yield


@pytest.fixture
def own_steps(monkeypatch):
    """For a test of what the steps read, or of whether they give the same again."""
    from vdn_pipeline_tests.sharing import unshare

    unshare(monkeypatch)
