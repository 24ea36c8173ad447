"""The package as a user gets it: built into a wheel, and used away from the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

import vdn_pipeline
from vdn_pipeline.base.hashes import hash_tree
from vdn_pipeline_tests.pages import blocks

ROOT = Path(__file__).parents[1]
ONE_CORE = "import os; os.sched_getaffinity = lambda _: {0}"  # workers take seconds to start


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path_factory.mktemp("dist")), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder)
    for kind in ("*.pyc", "*.nbc"):  # they fit the same source, and take long to make. Others may be half written
        for compiled in (ROOT / "vdn_pipeline").rglob(kind):
            (target := folder / compiled.relative_to(ROOT)).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(compiled, target)
    for source in folder.rglob("*.py"):  # Python knows the same source by its time
        shutil.copystat(ROOT / source.relative_to(folder), source)
    return folder


STAGES = {
    "help": "from vdn_pipeline.cli import build_parser; build_parser().format_help()",
    "replay": "import vdn_pipeline.model.replay.outcome",
    "steps": "import vdn_pipeline.cli.execute",
    "worker": "import vdn_pipeline.solver.exact.search, vdn_pipeline.studies.bench.tasks",
}
CHECKS = """
assert (lives_saved > 0).all() and (worse.totals["deaths"] > solved.totals["deaths"]).all()
assert abs(weekly["deaths"].sum() - solved.totals["deaths"].sum()) < 1e-6
assert all(len(solved.table(name).columns) for name in solved.table_names)
"""


@pytest.fixture(scope="module")
def used(site, tmp_path_factory):
    """One process goes through the stages, and then the API's examples. Its modules after each stage, and its end."""
    code = [
        "import gc, sys, vdn_pipeline",
        "gc.set_threshold(200_000)",
        f"assert vdn_pipeline.__file__.startswith({str(site)!r})",
    ]
    code += [f"{stage}; print(*sys.modules)" for stage in STAGES.values()]
    code += [ONE_CORE, "sys.modules['dagster'] = None", *blocks("api.md", "python"), CHECKS]
    options = {"cwd": tmp_path_factory.mktemp("used"), "env": os.environ | {"PYTHONPATH": str(site)}}
    done = subprocess.run([sys.executable, "-c", "\n".join(code)], capture_output=True, text=True, **options)
    lines = done.stdout.splitlines()
    assert len(lines) >= len(STAGES), done.stderr
    return dict(zip(STAGES, lines, strict=False)), done


def test_the_wheel_holds_every_file_of_the_package(site):
    assert hash_tree(site / "vdn_pipeline") == hash_tree(ROOT / "vdn_pipeline")


def test_help_imports_nothing_heavy(used):
    assert not {"dagster", "pandas", "numpy", "pydantic", "duckdb", "pyomo"} & set(used[0]["help"].split())


def test_the_replay_loads_no_solver_code(used):
    for name in ("pyomo", "highspy", "vdn_pipeline.solver", "model.equations", "model.arrays", "model.stock"):
        assert name not in used[0]["replay"]


def test_the_steps_load_neither_dagster_nor_a_solver(used):
    assert not {"dagster", "numba", "pyomo", "highspy"} & set(used[0]["steps"].split())


def test_what_a_worker_runs_does_not_import_dagster(used):
    assert "dagster" not in used[0]["worker"].split()


def test_the_examples_of_the_api_page_run_without_dagster(used):
    page, done = (ROOT / "docs" / "api.md").read_text(encoding="utf-8"), used[1]
    assert [name for name in vdn_pipeline.__all__ if f"`{name}" not in page or not getattr(vdn_pipeline, name)] == []
    assert done.returncode == 0, done.stderr
    assert "Centres opened" in done.stdout
