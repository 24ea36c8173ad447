import errno
import json
import os
import subprocess
import sys

import highspy
import pandas as pd
import pytest

from vdn_pipeline.cli import main
from vdn_pipeline.model.format import folders
from vdn_pipeline.model.instance import write_instance
from vdn_pipeline_tests.random_instances import random_instance
from vdn_pipeline_tests.solver.optima import generated


@pytest.fixture
def instance(tmp_path):
    write_instance(generated("plain"), tmp_path / "instance")
    return str(tmp_path / "instance")


def test_a_solved_plan_verifies_and_a_tampered_one_does_not(instance, tmp_path, capsys):
    plan = tmp_path / "new" / "plan"
    assert main(["solve", instance, "--out", str(plan), "--workers", "1"]) == 0
    assert "local optimum" in capsys.readouterr().out
    assert main(["verify", instance, str(plan)]) == 0
    pd.read_csv(plan / "orders.csv").assign(doses=0.0).to_csv(plan / "orders.csv", index=False)
    assert main(["verify", instance, str(plan)]) == 1
    assert "The plan is not feasible." in capsys.readouterr().out


def test_bad_options_are_named_together_and_nothing_is_written(instance, tmp_path, capsys):
    assert main(["solve", instance, "--out", str(tmp_path / "plan"), "--gap", "5", "--workers", "0"]) == 2
    error = capsys.readouterr().err
    assert "gap is 5" in error
    assert "workers is 0" in error
    assert not (tmp_path / "plan").exists()


def test_the_exported_model_has_the_optimum_of_the_solve(instance, tmp_path, capsys, one_core):
    options = ["--objective", "linear", "--gap", "1e-6"]
    assert main(["export", instance, "--out", str(tmp_path / "model.mps"), *options]) == 0
    scale = float(capsys.readouterr().out.split("multiplied by ")[1].strip().rstrip("."))
    assert main(["solve", instance, "--out", str(tmp_path / "plan"), "--workers", "1", *options]) == 0
    highs = highspy.Highs()
    highs.readModel(str(tmp_path / "model.mps"))
    highs.run()
    value = json.loads((tmp_path / "plan" / "summary.json").read_text())["value"]
    assert highs.getObjectiveValue() / scale == pytest.approx(value, rel=2e-4)


def test_a_failed_write_leaves_the_earlier_plan_whole(instance, tmp_path, monkeypatch):
    plan = tmp_path / "plan"
    command = ["solve", instance, "--out", str(plan), "--workers", "1", "--method", "national"]
    assert main([*command, "--objective", "paper"]) == 0
    before = {path.name: path.read_bytes() for path in plan.iterdir()}

    def full_disk(table, path):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(folders, "_write_csv", full_disk)
    assert main(command) == 6
    assert {path.name: path.read_bytes() for path in plan.iterdir()} == before


@pytest.mark.parametrize("temporary", ["t", "t" * 120], ids=["usual", "too long for a socket"])
def test_workers_start_whatever_the_working_and_temporary_folders_hold(tmp_path, temporary):
    write_instance(random_instance(1, regret_limit=5), tmp_path / "instance")
    (tmp_path / "pandas.py").write_text("raise SystemExit('an analyst\\'s own script')")
    (tmp_path / temporary).mkdir()
    command = [sys.executable, "-P", "-m", "vdn_pipeline.cli", "solve", "instance", "--out", "plan", "--workers", "2"]
    command += ["--method", "national", "--objective", "linear", "--gap", "0.1"]
    environment = os.environ | {"TMPDIR": str(tmp_path / temporary)}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False)
    assert (done.returncode, "Traceback" in done.stderr) == (0, False)
    assert (tmp_path / "plan" / "summary.json").exists()
