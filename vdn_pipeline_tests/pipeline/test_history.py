import json
from dataclasses import replace

import pytest

from vdn_pipeline.cli import main
from vdn_pipeline.pipeline.folder import RunFolder
from vdn_pipeline.pipeline.history.records import History
from vdn_pipeline.pipeline.history.results import Results

BEFORE = Results(
    summary={"objective": "linear", "gap": 0.004},
    scenarios={
        "calm": {"name": "Calm", "probability": 0.75, "deaths": 1000, "deaths_unvaccinated": 2000, "cost": 4e6},
        "wave": {"name": "Wave", "probability": 0.25, "deaths": 3000, "deaths_unvaccinated": 9000, "cost": 8e6},
    },
    candidates=3,
    centres={"c1": "Brest", "c2": "Vannes"},
    levels={"c1": {"v": 1}, "c2": {"v": 1}},
    order_weeks={"v": [1, 2]},
    ordered={"v": {"calm": 100, "wave": 500}},
)
AFTER = replace(
    BEFORE,
    scenarios=BEFORE.scenarios | {"wave": BEFORE.scenarios["wave"] | {"deaths": 3400}},
    centres={"c1": "Brest", "c3": "Dinan"},
    levels={"c1": {"v": 2}, "c3": {"v": 1}},
    order_weeks={"v": [1, 3]},
    ordered={"v": {"calm": 100, "wave": 100}},
)


@pytest.fixture
def history(tmp_path):
    history = History(RunFolder(tmp_path / "out"))
    for weeks, sha256, results in ((8, "a" * 64, BEFORE), (9, "b" * 64, AFTER)):
        record, _ = history.begin({"case": "bretagne", "settings": {}})
        record.status, record.results, record.settings = "done", results, {"weeks": weeks, "gap": 0.01}
        record.inputs = {"centres": {"path": "list.csv", "sha256": sha256}, "ages": {"path": "a.csv", "sha256": "c"}}
        history.save(record)
    history.save(record, tmp_path / "out" / "run.json")
    return history


def words(capsys):
    return [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]


def test_diff_names_the_inputs_that_changed_and_their_effect(history, tmp_path, capsys):
    assert main(["diff", "1", "2", "--out", str(tmp_path / "out")]) == 0
    lines = words(capsys)
    assert lines[lines.index("Inputs") + 1 : lines.index("Deaths") - 1] == [
        "file centres: list.csv (aaaaaaaa) -> list.csv (bbbbbbbb)",
        "setting weeks: 8 -> 9",
    ]
    assert {
        "wave 3,000 3,400 +400 +13.33%",
        "(mean) 1,500 1,600 +100 +6.67%",
        "(mean) 5,000,000 5,000,000 0",
        "newly open (1): Dinan (c3)",
        "no longer open (1): Vannes (c2)",
        "sites that stay open with other equipment: 1",
        "v 200 100 -100 -50.00%",
        "v: order weeks added: 3",
        "v: order weeks dropped: 2",
    } <= set(lines)


def test_a_run_is_named_by_number_folder_or_both(history, tmp_path, capsys):
    assert main(["diff", f"{tmp_path / 'out'}:2", str(tmp_path / "out")]) == 0
    assert "no file, setting or code changed" in words(capsys)
    assert main(["diff", "1", "7", "--out", str(tmp_path / "out")]) == 2
    assert "has no run 7" in capsys.readouterr().err


def test_runs_lists_every_record_and_sees_that_an_unfinished_one_was_killed(history, tmp_path, capsys):
    history.begin({"case": "bretagne", "settings": {}})
    assert main(["runs", str(tmp_path / "out")]) == 0
    first, second, third = words(capsys)[1:4]
    assert first.startswith("1 ") and first.endswith("done bretagne 1,500 5,000,000 2 0.40%")
    assert second.startswith("*2 ")
    assert third.endswith("killed bretagne")


def test_a_new_run_never_takes_an_earlier_number(history):
    for path in (history.path(1), history.path(2)):
        path.unlink()
        path.parent.rmdir()
    assert history.begin({})[0].number == 3


@pytest.mark.parametrize(
    ("change", "message"), [({"format_version": 2}, "newer"), ({"status": 3}, "not a run's record")]
)
def test_an_unreadable_record_is_refused_by_name(history, tmp_path, capsys, change, message):
    history.path(1).write_text(json.dumps(json.loads(history.path(1).read_text()) | change))
    assert main(["runs", str(tmp_path / "out")]) == 2
    error = capsys.readouterr().err
    assert str(history.path(1)) in error and message in error
