import errno
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

from vdn_pipeline.base.errors import BusyError, InputError, StorageError
from vdn_pipeline.files import moving
from vdn_pipeline.pipeline.folder import RunFolder
from vdn_pipeline.report.database import STORAGE

NAMES = ("plan", "instance", "vdn.duckdb", "run.json")


def results(place, text):
    for name in ("plan", "instance"):
        (place / name).mkdir(parents=True)
        (place / name / f"{text}.csv").write_text(text)
    for name in ("vdn.duckdb", "run.json"):
        (place / name).write_text(text)
    return {name: place / name for name in NAMES}


def texts(folder):
    paths = [path for name in NAMES for path in (folder.path / name, *(folder.path / name).glob("*"))]
    return [path.read_text() for path in paths if path.is_file()]


@pytest.fixture
def folder(tmp_path):
    folder = RunFolder(tmp_path / "out")
    with folder.locked():
        folder.publish(results(tmp_path / "old", "old"))
    return folder


def test_publishing_replaces_whole_folders_and_sets_a_stale_log_aside(folder, tmp_path):
    (folder.path / "vdn.duckdb.wal").write_text("an analyst's")
    (folder.path / "notes.txt").write_text("mine")
    with folder.locked():
        folder.publish(results(tmp_path / "new", "new"))
    assert texts(folder) == ["new"] * 4
    assert {path.name for path in folder.path.iterdir()} == {*NAMES, ".vdn", "notes.txt", "set-aside"}
    kept = {path.name: path.read_text() for path in folder.path.glob("set-aside/*/*")}
    assert kept == {"vdn.duckdb": "old", "vdn.duckdb.wal": "an analyst's"}


def test_an_unchanged_result_is_left_in_place(folder, tmp_path):
    before = (folder.path / "vdn.duckdb").stat().st_ino
    with folder.locked():
        folder.publish({name: tmp_path / "old" / name for name in NAMES})
    assert (folder.path / "vdn.duckdb").stat().st_ino == before


def test_a_failure_while_staging_changes_nothing(folder, tmp_path, monkeypatch):
    new, copy = results(tmp_path / "new", "new"), shutil.copyfile

    def filling(source, target, **options):
        if str(source).endswith("run.json"):
            raise OSError(errno.ENOSPC, "No space left on device")
        return copy(source, target, **options)

    monkeypatch.setattr(shutil, "copyfile", filling)
    with pytest.raises(OSError, match="No space"), folder.locked():
        folder.publish(new)
    assert texts(folder) == ["old"] * 4
    assert not (folder.work / "stage").exists()


KILLED_AT_A_RENAME = """
import os, sys
from pathlib import Path
from vdn_pipeline.pipeline.folder import RunFolder

out, new, left = Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3])

def count(event, arguments):
    global left
    if event == "os.rename" and (left := left - 1) < 0:
        os.kill(os.getpid(), 9)

with RunFolder(out).locked():
    sys.addaudithook(count)
    RunFolder(out).publish({path.name: path for path in sorted(new.iterdir())})
"""


@pytest.mark.parametrize("renames", range(7))
def test_a_kill_at_any_rename_is_mended_by_the_next_lock(folder, tmp_path, renames):
    results(tmp_path / "new", "new")
    command = [sys.executable, "-c", KILLED_AT_A_RENAME, folder.path, tmp_path / "new", str(renames)]
    assert subprocess.run(command).returncode == -9
    with folder.locked():
        assert texts(folder) == ["new" if renames else "old"] * 4


def test_a_second_holder_is_refused_and_told_who_has_the_folder(folder):
    with folder.locked():
        assert RunFolder(folder.path).busy()
        with pytest.raises(BusyError, match=r"in use by another run \(process \d+"), RunFolder(folder.path).locked():
            pass
        assert folder.scratch.is_dir()
    assert not folder.busy()


def test_files_that_no_run_wrote_are_not_replaced(tmp_path):
    (tmp_path / "case.yaml").write_text("weeks: 4  # my comments")
    with pytest.raises(InputError, match=r"already holds case\.yaml"):
        RunFolder(tmp_path).refuse_foreign_results()


def test_a_file_is_no_output_folder(tmp_path):
    (tmp_path / "out").touch()
    with pytest.raises(InputError, match="this is a file"), RunFolder(tmp_path / "out").locked():
        pass


def as_on_windows(monkeypatch, held, methods):
    """Refuses to open a file, or to rename it or the folder that holds it, as Windows does while a program has it."""
    monkeypatch.setattr(moving, "PAUSES", (0,))
    for method in methods:
        allowed = getattr(Path, method)

        def refusing(*arguments, allowed=allowed, **options):
            if any(path in (held, held.parent) for path in arguments):
                raise PermissionError(errno.EACCES, "Permission denied", str(arguments[0]))
            return allowed(*arguments, **options)

        monkeypatch.setattr(Path, method, refusing)


@pytest.mark.parametrize("methods", [("open", "replace"), ("replace",)])
@pytest.mark.parametrize("name", ["instance/old.csv", "vdn.duckdb", "run.json"])
def test_a_file_held_open_is_named_and_nothing_changes(folder, tmp_path, name, methods):
    new = results(tmp_path / "new", "new")
    with pytest.MonkeyPatch.context() as patch:
        as_on_windows(patch, folder.path / name, methods)
        with pytest.raises(StorageError, match=f"{name.split('/')[0]}.*Close it"), folder.locked():
            folder.publish(new)
    with folder.locked():
        assert texts(folder) == ["old"] * 4
        folder.publish(new)
    assert texts(folder) == ["new"] * 4


ANALYST = """
import sys, duckdb
connection = duckdb.connect(sys.argv[1])
for line in sys.stdin:
    connection.execute(line)
    print(flush=True)
"""


def tables_in(path):
    with duckdb.connect(path, read_only=True) as connection:
        return [name for (name,) in connection.sql("SHOW TABLES").fetchall()]


@pytest.mark.parametrize("writes", ["before the run", "after the run"])
def test_the_work_of_an_analyst_who_is_killed_is_set_aside_and_the_results_open(tmp_path, writes):
    told = []
    folder, database = RunFolder(tmp_path / "out", told.append), tmp_path / "out" / "vdn.duckdb"

    def publish(name):
        with duckdb.connect(tmp_path / name, config=STORAGE) as connection:
            connection.execute(f"CREATE TABLE {name} AS SELECT 1")
        with folder.locked():
            folder.publish({"vdn.duckdb": tmp_path / name})

    def ask(query):
        print(query, file=analyst.stdin, flush=True)
        assert analyst.stdout.readline() == "\n"

    publish("first_plan")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", ANALYST, database], text=True, **pipes) as analyst:
        ask("CREATE TABLE mine AS SELECT 1" if writes == "before the run" else "SELECT 1")
        with folder.locked():
            assert not told
        publish("second_plan")
        ask("CREATE TABLE IF NOT EXISTS mine AS SELECT 1")
        analyst.kill()
    with folder.locked():
        assert tables_in(database) == ["second_plan"]
    theirs = min(folder.path.glob("set-aside/*"))
    (log,) = folder.path.glob("set-aside/*/vdn.duckdb.wal")
    assert str(theirs) in told[0] and str(log.parent) in told[-1]
    log.rename(theirs / log.name)
    assert tables_in(theirs / "vdn.duckdb") == ["first_plan", "mine"]
