"""Each fault happens for real. The last good results must stay as they were, and the next run must succeed."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
from contextlib import suppress

import dagster as dg
import duckdb
import psutil
import pytest

from vdn_pipeline.defs.home import open_instance
from vdn_pipeline_tests.processes import VDN, alive, copied, main_with_files_up_to, started, wait_until
from vdn_pipeline_tests.shortcuts import REPORTS, RESULT_FILES, main_without, vdn_without, without


def running(project, *settings, history=True):
    """Dagster's history is written by a second process, which takes longer to start than the rest of the run."""
    return copied(main_without, [] if history else ["history"], ["run", *project.arguments(*settings)])


def read_until(process, words):
    for line in process.stderr:
        if words in line:
            return
    pytest.fail(f"the run ended without saying {words!r}")


def workers(process):
    found = []
    with suppress(psutil.Error):
        found = [child for child in process.children(recursive=True) if "spawn_main" in " ".join(child.cmdline())]
    return found


@without(*RESULT_FILES)
def test_ctrl_c_and_kills_in_every_phase_lose_nothing_and_leave_no_worker(project):
    before = project.published()
    project.add_centre()
    with_history = ("Building the network", "Writing vdn.duckdb")  # an interrupt and a kill
    stops = [
        ("Building the network", signal.SIGINT, 130, "interrupted"),
        ("reference costs of", signal.SIGINT, 130, "interrupted"),
        ("reference cost of", signal.SIGKILL, -9, "running"),
        ("Finding the robust plan", signal.SIGTERM, 130, "interrupted"),
        ("Writing vdn.duckdb", signal.SIGKILL, -9, "running"),
    ]
    for number, (phase, stop, code, status) in enumerate(stops, start=2):
        with running(project, *["workers=2"] * ("reference" in phase), history=phase in with_history) as process:
            read_until(process, phase)
            if "reference" in phase:
                wait_until(lambda: workers(process))
            children = process.children(recursive=True)
            (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)  # a terminal signals the whole group
            assert process.wait() == code
            wait_until(lambda children=children: not alive(children), 60)
            if code == 130:
                said = process.stderr.read()
                assert "interrupted" in said and "Traceback" not in said
        assert project.record(number)["status"] == status
        assert project.published() == before

    assert project.run() == 0
    assert "C8" in project.record()["results"]["centres"]
    assert not {"reference_designs", "robust_plan"} & set(project.record()["recomputed"])
    assert [project.record(number)["status"] for number in (4, 6)] == ["killed", "killed"]
    with open_instance(project.out / ".vdn" / "dagster") as instance:
        assert instance.get_run_by_id(project.record(6)["dagster_run"]).status == dg.DagsterRunStatus.FAILURE


def test_solver_processes_that_keep_dying_fail_the_run_and_a_second_run_is_refused_meanwhile(project, capsys):
    before = project.published()
    with running(project, "workers=2", "gap=0.02", history=False) as process:
        read_until(process, "reference costs of")
        process.suspend()
        assert project.run() == 5
        assert f"in use by another run (process {process.pid} " in capsys.readouterr().err
        process.resume()

        def kill_workers():
            for worker in workers(process):
                with suppress(psutil.NoSuchProcess):
                    worker.kill()
            return process.poll() is not None

        wait_until(kill_workers)
        assert process.wait() == 4
        assert "A solver process died" in process.stderr.read()
    assert project.published() == before
    assert project.record(2)["status"] == "failed"


@without("history")
def test_a_bad_new_file_is_named_and_the_old_one_needs_no_solve(project, capsys):
    before, path = project.published(), project.folder / "centres.csv"
    good = path.read_text()
    path.write_text(good + "".join(f"X{number},Nowhere,P99,,,no,,,,,\n" for number in range(9)))
    assert project.run() == 2
    said = capsys.readouterr().err
    assert "centres.csv" in said and "quality.max_centres_lost" in said and "Traceback" not in said
    assert project.published() == before
    path.write_text(good)
    project.plan()
    assert project.record()["recomputed"] == {}


HOLD_OPEN = """
import duckdb, sys
database = duckdb.connect(sys.argv[1])
database.execute("CREATE TABLE mine AS FROM range(1000)")
print("open", flush=True)
input()
print(database.sql("SELECT count(*) FROM instance_sites WHERE name = 'Saltmarsh clinic'").fetchall()[0][0], flush=True)
"""


@without(*REPORTS)
def test_an_analyst_who_holds_the_database_open_keeps_the_old_tables_and_blocks_nothing(project):
    command = [sys.executable, "-c", HOLD_OPEN, project.out / "vdn.duckdb"]
    with started(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as analyst:
        assert analyst.stdout.readline() == "open\n"
        project.edit("centres.csv", "Saltmarsh clinic", "Saltmarsh hall")
        project.plan()
        assert analyst.communicate("\n") == ("1\n", "")
    assert not {"reference_designs", "robust_plan"} & set(project.record()["recomputed"])  # a name changes no plan
    with duckdb.connect(project.out / "vdn.duckdb", read_only=True) as database:
        assert database.sql("SELECT count(*) FROM instance_sites WHERE name = 'Saltmarsh hall'").fetchall() == [(1,)]


PRIVATE_MOUNTS = ["unshare", "--user", "--map-root-user", "--mount"]


@without(*RESULT_FILES)
def test_a_full_disk(project, tmp_path):
    """The folder lies on a small tmpfs, in a mount namespace that only this test sees."""
    probe = [*PRIVATE_MOUNTS, "mount", "-t", "tmpfs", "none", tmp_path]
    if not shutil.which("unshare") or subprocess.run(probe, capture_output=True).returncode:
        pytest.skip("a small disk needs `unshare`, and a Linux that lets users mount a tmpfs")
    before = project.published()
    project.edit("case.yaml", "Example country", "Renamed")
    out, copy = shlex.quote(str(project.out)), shlex.quote(str(shutil.move(project.out, tmp_path / "copy")))
    project.out.mkdir()
    script = f"""
        mount -t tmpfs -o size=$(($(du -sk {copy} | cut -f1) + $1))k none {out} && cp -a {copy}/. {out} || exit 99
        {shlex.join([*VDN, "run", *project.arguments()])}
        code=$?
        rm -r {copy} && cp -a {out} {copy} && exit $code
    """
    for free_kilobytes in (100, 12_000):  # too little for Dagster's log, then too little for the results
        done = subprocess.run(
            [*PRIVATE_MOUNTS, "sh", "-c", script, "sh", str(free_kilobytes)], capture_output=True, text=True
        )
        assert done.returncode == 6, done.stderr
        assert "space" in done.stderr and "Traceback" not in done.stderr
    shutil.copytree(tmp_path / "copy", project.out, dirs_exist_ok=True)
    assert project.published() == before
    project.plan()
    assert project.published() != before


def test_a_limit_on_a_files_size_is_a_storage_fault_and_a_closed_pipe_is_none(project):
    before, command = project.published(), ["run", *project.arguments("name=Renamed")]
    with copied(main_with_files_up_to, 1 << 20, command) as process:
        said = process.stderr.read()
        assert process.wait() == 6 and "ulimit -f" in said and "Traceback" not in said
    assert project.published() == before
    quick = vdn_without("history", *RESULT_FILES)
    with started([*quick, *command], stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        assert process.stdout.readline().startswith("Planning")
        process.stdout.close()
        assert process.wait() == 0
    assert (project.record()["number"], project.record()["status"]) == (3, "done")
    assert project.record()["settings"]["name"] == "Renamed"
