"""The same plan wherever the tasks run, also when a worker is killed."""

import multiprocessing
import operator
import os
import signal
import subprocess
import sys
from contextlib import closing
from contextvars import ContextVar
from dataclasses import replace

import pytest

from vdn_pipeline.base.errors import InputError, SolverError
from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.solver.entry import solve, solve_references
from vdn_pipeline.solver.executor import KeptWorkers, open_executor
from vdn_pipeline.solver.executors import local
from vdn_pipeline_tests.processes import copying
from vdn_pipeline_tests.random_instances import random_instance

OPTIONS = SolveOptions("deaths", workers=1, method="national")


@pytest.fixture(scope="module")
def solved():
    instance = random_instance(1, scenarios=3)
    return instance, solve(instance, OPTIONS)


def assert_same(plan, other):
    assert plan.summary == other.summary
    assert all(plan[name].equals(other[name]) for name in plan.tables)


def killing(victims):
    """A progress callback that kills one worker when the first reference cost is in, and the list of those killed."""
    killed = []

    def progress(line):
        if "(1 of" in line and not killed:
            killed.append(victims()[0])
            os.kill(killed[0], signal.SIGKILL)

    return progress, killed


def local_workers():
    return [child.pid for child in multiprocessing.active_children()]


@pytest.fixture
def copied_workers(monkeypatch):
    """As `vdn solve` starts them, so that each need not load the solver."""
    method = copying().get_start_method()
    monkeypatch.setattr(local, "_START_METHOD", ContextVar("start_method", default=method))
    return method


def test_local_processes_give_the_same_plan_though_one_is_killed(solved, copied_workers):
    instance, plan = solved
    progress, killed = killing(local_workers)
    assert_same(solve(instance, replace(OPTIONS, workers=2), progress), plan)
    assert killed
    assert not local_workers()


def test_tasks_between_two_results_take_the_free_worker_and_their_failure_stops_no_other(tmp_path):
    os.mkfifo(gate := tmp_path / "gate")
    with closing(KeptWorkers()) as kept, kept.in_use(), open_executor(2) as outer:
        answers = outer.each(operator.call, [(os.getpid,), (gate.read_text,)])
        _, free = next(answers)
        with open_executor(2) as inner:
            assert set(inner.map(os.getpid, [()] * 3)) == {free}
        with pytest.raises(ValueError, match="invalid literal"), open_executor(2) as inner:
            inner.map(int, [("one",)])
        gate.write_text("open")
        assert list(answers) == [(1, "open")]


def test_kept_workers_serve_the_next_solve_unless_the_last_one_failed():
    def workers():
        with open_executor(2) as executor:
            return set(executor.map(os.getpid, [(), ()]))

    with closing(KeptWorkers()) as kept, kept.in_use():
        assert workers() == workers() == set(local_workers())
        with pytest.raises(ValueError, match="invalid literal"), open_executor(2) as executor:
            executor.map(int, [("one",)])
        assert not local_workers()
        assert len(workers()) == 2
    assert not local_workers()


def test_a_task_that_always_kills_its_worker_ends_in_a_clear_error():
    with open_executor(2) as executor, pytest.raises(SolverError, match="died again and again"):
        executor.map(os._exit, [(1,)])


def test_a_dask_cluster_gives_the_same_plan_though_a_worker_is_killed(solved, copied_workers):
    distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")
    instance, plan = solved
    shape = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    copies = {"distributed.worker.multiprocessing-method": copied_workers}
    with pytest.importorskip("dask").config.set(copies), distributed.LocalCluster(**shape) as cluster:
        progress, killed = killing(lambda: [nanny.pid for nanny in cluster.workers.values()])
        assert_same(solve(instance, replace(OPTIONS, scheduler=cluster.scheduler_address), progress), plan)
    assert killed


def test_a_malformed_scheduler_address_is_refused():
    pytest.importorskip("distributed", reason="the dask extra is not installed")
    with pytest.raises(InputError, match="No Dask scheduler answers"), open_executor(scheduler="nonsense://127.0.0.1"):
        pass


@pytest.fixture
def threaded():
    """A cluster of one worker, with several threads."""
    distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")
    shape = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**shape, processes=False, protocol="tcp://") as cluster:
        yield cluster
    assert not local_workers()


def test_exact_solves_share_a_worker_with_several_threads(copied_workers, threaded):
    instance, options = (
        random_instance(1, scenarios=2, weeks=4, vaccines=1, regions=1, levels=1),
        SolveOptions("linear", gap=0.05, workers=1, method="exact"),
    )
    found = solve_references(instance, replace(options, scheduler=threaded.scheduler_address))
    assert local_workers()
    assert {s: r.cost for s, r in found.items()} == {s: r.cost for s, r in solve_references(instance, options).items()}


@pytest.mark.parametrize(("patience", "time_limit"), [("SILENT_SECONDS", None), ("LATE_SILENT_SECONDS", 0.01)])
def test_work_stops_when_the_only_worker_has_gone(threaded, monkeypatch, patience, time_limit):
    with open_executor(scheduler=threaded.scheduler_address, time_limit=time_limit) as executor:
        monkeypatch.setattr("vdn_pipeline.solver.executors.cluster.SILENT_SECONDS", 1e6)
        monkeypatch.setattr(f"vdn_pipeline.solver.executors.cluster.{patience}", 0)
        monkeypatch.setattr("vdn_pipeline.solver.executors.cluster._LOOK_SECONDS", 0.05)
        threaded.sync(threaded.workers[0].close)
        with pytest.raises(SolverError, match="No worker of the Dask cluster"):
            executor.map(abs, [(1,)])


def test_workers_leave_no_semaphore_to_warn_of():
    code = """
from vdn_pipeline.solver.executor import open_executor
with open_executor(2) as executor:
    executor.map(exec, [("import pyomo.common.tee", {})])
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
