"""The package as a user gets it: built into a wheel, and used away from the checkout."""

import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

import vdn_pipeline
from vdn_pipeline.base.hashes import hash_tree

ROOT = Path(__file__).parents[1]
ONE_CORE = "import os; os.sched_getaffinity = lambda _: {0}"  # workers take seconds to start


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path_factory.mktemp("dist")), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder)
    for kernel in (ROOT / "vdn_pipeline").rglob("*.nbc"):  # they fit the same source anywhere, and take long to compile
        (target := folder / kernel.relative_to(ROOT)).parent.mkdir(exist_ok=True)
        shutil.copyfile(kernel, target)
    return folder


def python(site, folder, code):
    code = f"import sys, vdn_pipeline\nassert vdn_pipeline.__file__.startswith({str(site)!r})\n{code}"
    environment = os.environ | {"PYTHONPATH": str(site)}
    done = subprocess.run([sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_wheel_holds_every_file_of_the_package(site):
    assert hash_tree(site / "vdn_pipeline").keys() == hash_tree(ROOT / "vdn_pipeline").keys()


def test_help_imports_nothing_heavy(site, tmp_path):
    code = "from vdn_pipeline.cli import build_parser\nbuild_parser().format_help()\nprint(*sys.modules)"
    assert not {"dagster", "pandas", "numpy", "pydantic", "duckdb", "pyomo"} & set(python(site, tmp_path, code).split())


def test_what_a_worker_runs_does_not_import_dagster(site, tmp_path):
    code = "import vdn_pipeline.solver.exact.search, vdn_pipeline.studies.bench.tasks\nprint(*sys.modules)"
    assert "dagster" not in python(site, tmp_path, code).split()


def test_the_examples_of_the_api_page_run_without_dagster(site, tmp_path):
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in vdn_pipeline.__all__ if f"`{name}" not in page or not getattr(vdn_pipeline, name)] == []
    checks = """
assert (lives_saved > 0).all() and (worse.totals["deaths"] > solved.totals["deaths"]).all()
assert abs(weekly["deaths"].sum() - solved.totals["deaths"].sum()) < 1e-6
assert all(len(solved.table(name).columns) for name in solved.table_names)
"""
    examples = "".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    assert "Centres opened" in python(site, tmp_path, f"{ONE_CORE}\nsys.modules['dagster'] = None\n{examples}{checks}")
