"""The cache of compiled kernels, on a small kernel whose constant comes from another module."""

import importlib
import sys

import pytest

from vdn_pipeline.base.hashes import hash_tree, hash_value
from vdn_pipeline.solver import compiling

KERNEL = """
from vdn_pipeline.solver.compiling import compiled
from factor import FACTOR

@compiled
def scaled(number):
    return FACTOR * number
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Imports the kernel anew, as a new process would. Returns what it makes of 10, and whether it was compiled."""
    (tmp_path / "kernel.py").write_text(KERNEL)
    (tmp_path / "factor.py").write_text("FACTOR = 2")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    monkeypatch.setattr(compiling, "code_version", lambda module: hash_value(hash_tree(tmp_path / "factor.py")))

    def load():
        scaled = importlib.import_module("kernel").scaled
        result = scaled(10)
        del sys.modules["kernel"], sys.modules["factor"]
        return result, bool(scaled.stats.cache_misses)

    return load


def test_a_kernel_is_compiled_once_and_again_when_a_constant_changes(load, tmp_path):
    assert [load(), load()] == [(20, True), (20, False)]
    (tmp_path / "factor.py").write_text("FACTOR = 3")
    assert [load(), load()] == [(30, True), (30, False)]


@pytest.mark.parametrize("damage", [lambda code: b"", lambda code: code[:-99], lambda code: code[:-900] + bytes(900)])
def test_a_damaged_cache_is_compiled_again_and_mended(load, tmp_path, damage):
    load()
    (kept,) = tmp_path.rglob("*.nbc")
    kept.write_bytes(damage(kept.read_bytes()))
    assert [load(), load()] == [(20, True), (20, False)]


def test_a_cache_that_cannot_be_written_costs_only_time(load, tmp_path):
    load()
    (kept,) = tmp_path.rglob("*.nbc")
    kept.unlink()
    kept.mkdir()  # which stops the superuser too
    assert [load(), load()] == [(20, True), (20, True)]
