import ast
from pathlib import Path

import grimp
import pytest

from vdn_pipeline.base.code import PACKAGE, ROOT, imported_by
from vdn_pipeline.pipeline.graph import NODES


@pytest.fixture(scope="module")
def graph():
    return grimp.build_graph(PACKAGE, exclude_type_checking_imports=True, cache_dir=None)


def test_no_import_that_a_parser_finds_is_missed(graph):
    for module in graph.modules:
        assert graph.find_modules_directly_imported_by(module) <= imported_by(module), module


def test_a_study_that_is_imported_by_name_counts():
    assert f"{PACKAGE}.studies.pareto.study" in imported_by(f"{PACKAGE}.studies.catalogue")


def test_no_step_imports_by_name_in_any_other_way():
    reached = set().union(*(imported_by(node.module) for node in NODES)) - {PACKAGE}
    calls = [
        ast.unparse(call)
        for path in (Path(ROOT, *module.split(".")).with_suffix(".py") for module in reached)
        if path.exists() and "import_module(" in (text := path.read_text(encoding="utf-8"))
        for call in ast.walk(ast.parse(text))
        if isinstance(call, ast.Call) and ast.unparse(call.func).endswith("import_module")
    ]
    assert calls == ["importlib.import_module(f'{__package__}.{STUDIES[name].folder or name}.study')"]


def test_a_kernel_is_sealed_with_the_modules_that_it_takes_code_from():
    relax = f"{PACKAGE}.solver.national.relax"
    assert f"{relax}.vectors" in imported_by(f"{relax}.kernels") & imported_by(f"{relax}.tiling")
