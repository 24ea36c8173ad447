"""What the launchpad sends, and the switches under Automation."""

import pytest
import yaml
from dagster._core.remote_origin import RegisteredCodeLocationOrigin, RemoteInstigatorOrigin, RemoteRepositoryOrigin
from dagster._core.scheduler.instigation import (
    InstigatorState,
    InstigatorStatus,
    InstigatorType,
    ScheduleInstigatorData,
)

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.cli import main, ui
from vdn_pipeline.defs.edits import STAMP, edits, stamp
from vdn_pipeline.defs.home import open_instance
from vdn_pipeline.defs.jobs import build_definitions
from vdn_pipeline.defs.launchpad import run_resource
from vdn_pipeline.pipeline.folder import RunFolder
from vdn_pipeline_tests.processes import free_port


def test_a_page_older_than_the_case_file_sends_only_its_edits(project):
    page = run_resource(project.request).config_schema.as_field().default_value
    project.edit("case.yaml", "coverage_km: 40", "coverage_km: 45")
    project.edit("case.yaml", "  queue: The example's figures are made up.\n", "")
    config = {"resources": {"run": {"config": page | {"settings": page["settings"] | {"name": "Mine"}}}}}
    job = build_definitions(project.request).resolve_job_def("plan")
    sources = [key for key in job.asset_layer.selected_asset_keys if key.path[0].startswith("source_")]
    job.execute_in_process(config, asset_selection=sources)
    record = project.record(2)
    assert record["request"]["settings"] == {"name": "Mine"}
    assert record["settings"]["network.coverage_km"] == 45


def test_a_value_that_only_changed_its_spelling_on_the_way_is_no_edit():
    shown = {"area": {"regions": ["NO"]}, "vaccines": {"NO": {"price": 5.0}}, "gap": 1e-07, "name": "01"}
    back = {"area": {"regions": [False]}, "vaccines": {False: {"price": 5}}, "gap": "1e-7", "name": "01"}
    assert edits({}, back | {STAMP: stamp(shown)}) == {}
    assert edits(shown, back | {"name": "1", "vaccines": {"NO": None}}) == {"name": "1", "vaccines": {"NO": None}}
    with pytest.raises(InputError, match="Delete that line"):
        edits(shown, {STAMP: "?"})


def test_codes_typed_into_the_launchpad_stay_text():
    from vdn_pipeline.defs.webserver import load_run_config  # here, or both test processes would load the server

    typed = """{area: [01, NO, 010, 1.10, 1:30, 1_0], vaccines: {7: 1, on: 2},
        weeks: 12, gap: 0.5, fill: true, none: ~, blank: , day: 2021-06-01}"""
    config = load_run_config(f"resources: {{run: {{config: {{fetch: yes, settings: {typed}}}}}}}")
    codes = {"day": "2021-06-01", "area": ["01", "NO", "010", "1.10", "1:30", "1_0"], "vaccines": {"7": 1, "on": 2}}
    assert config["resources"]["run"]["config"] == {"fetch": True, "settings": yaml.safe_load(typed) | codes}
    assert [load_run_config(text) for text in ("# nothing", "resources: [1]")] == [None, {"resources": [1]}]


def test_the_flags_prevail_over_the_switches_which_otherwise_stay(project, monkeypatch, capsys):
    def switched(location, name, kind, status):
        data = ScheduleInstigatorData("0 5 * * 1") if kind is InstigatorType.SCHEDULE else None
        origin = RemoteRepositoryOrigin(RegisteredCodeLocationOrigin(location), "__repository__")
        return InstigatorState(RemoteInstigatorOrigin(origin, name), kind, status, data)

    monkeypatch.setattr(ui, "_serve", lambda port, environment: 0)
    command = ["ui", *project.arguments(), "--port", str(free_port())]
    with open_instance(RunFolder(project.out).dagster_home) as instance:
        others = switched("another", ui.SENSOR, InstigatorType.SENSOR, InstigatorStatus.RUNNING)
        instance.add_instigator_state(others)
        instance.add_instigator_state(switched(ui.LOCATION, ui.SENSOR, InstigatorType.SENSOR, InstigatorStatus.RUNNING))
        instance.add_instigator_state(
            switched(ui.LOCATION, ui.SCHEDULE, InstigatorType.SCHEDULE, InstigatorStatus.STOPPED)
        )
        assert main(command) == 0
        assert "weekly_replan is off" in capsys.readouterr().out
        assert len(instance.all_instigator_state()) == 3
        assert main([*command, "--no-watch", "--weekly"]) == 0
        assert instance.all_instigator_state() == [others]
