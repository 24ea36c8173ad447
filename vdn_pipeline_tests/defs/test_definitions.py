"""The definitions that the UI loads, executed as the UI would."""

import functools
import http.server
import shutil
import threading
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import dagster as dg
import duckdb
import pytest
import yaml

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.case.keys import flatten
from vdn_pipeline.cli import main
from vdn_pipeline.defs import automation
from vdn_pipeline.defs.home import open_instance, prepare_home
from vdn_pipeline.defs.jobs import build_definitions
from vdn_pipeline.pipeline.folder import RunFolder
from vdn_pipeline.pipeline.history.records import History
from vdn_pipeline.pipeline.request import Request
from vdn_pipeline.report.tables import REPORT_TABLES
from vdn_pipeline.studies.catalogue import STUDIES
from vdn_pipeline_tests.project import NEW_CENTRE
from vdn_pipeline_tests.shortcuts import REPORTS, RESULT_FILES, without


def launch(project, job="plan", run_config=None, **options):
    job = build_definitions(project.request).resolve_job_def(job)
    with dg.DagsterInstance.ephemeral() as instance:
        return job.execute_in_process(run_config, instance=instance, raise_on_error=False, **options)


def launchpad(**config):
    return {"resources": {"run": {"config": config}}}


@pytest.fixture(scope="module")
def france(tmp_path_factory):
    """What `dagster dev` loads."""
    workspace = yaml.safe_load((Path(__file__).parents[2] / "workspace.yaml").read_text())
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("VDN_OUT", str(tmp_path_factory.mktemp("out")))
        return __import__(workspace["load_from"][0]["python_module"]["module_name"], fromlist=["defs"]).defs


def test_lineage_runs_from_every_reporting_table_to_the_source_files(france):
    graph = france.resolve_asset_graph()
    assert all(graph.get(key).description for key in graph.get_all_asset_keys())
    for name in REPORT_TABLES:
        upstream = {key.to_user_string() for key in dg.AssetSelection.assets(name).upstream().resolve(graph)}
        assert {
            "replay",
            "source_population",
            "source_bundled_communes",
            "source_centres",
            "source_settings_file",
        } <= upstream


def test_the_launchpad_shows_every_setting(france):
    schema = france.resources["run"].config_schema.as_field().config_type
    shown = schema.fields["settings"].default_value
    assert shown["weeks"] == 26
    for key in flatten(Request.of("france", "out").load()).keys() - {"format_version"}:
        assert functools.reduce(dict.get, key.split("."), shown) is not None, key


def test_each_study_is_a_job_that_asks_for_it(france):
    for name in STUDIES:
        config = france.resolve_job_def(f"study_{name}").run_config["resources"]["run"]["config"]
        assert list(config["studies"]) == [name]


@without(*REPORTS)
def test_a_study_job_with_a_launchpad_setting_publishes_both(project):
    config = launchpad(settings={"name": "Renamed", "weeks": 3, "time_limit": ""}, studies={"policies": {}})
    assert launch(project, "study_policies", config).success
    record = project.record()
    assert record["request"]["settings"] == {"name": "Renamed"}
    assert "robust_plan" not in record["recomputed"]
    with duckdb.connect(project.out / "vdn.duckdb", read_only=True) as database:
        assert database.sql("SELECT count(*) FROM study_policies_summary").fetchall()[0][0] > 1
    assert (project.out / "studies" / "policies" / "section.json").exists()


def test_a_selection_is_refused_while_what_it_needs_is_stale(project):
    selection = [dg.AssetKey("published_results")]
    assert launch(project, asset_selection=[dg.AssetKey("report_html")]).success
    assert project.record(2)["status"] == "partial"
    before = project.published()
    project.add_centre()
    assert not launch(project, asset_selection=selection).success
    assert "is stale" in project.record(3)["message"]
    assert project.published() == before


@pytest.fixture
def tick(project, monkeypatch):
    """Evaluates the sensor once, `seconds` after the time before."""
    clock, context = [0.0], dg.build_sensor_context()
    monkeypatch.setattr(automation, "time", lambda: clock[0])
    sensor = automation.input_sensor(functools.partial(automation.standing_request, project.request, 0), "plan", True)

    def tick(seconds=automation.SETTLE_SECONDS):
        clock[0] += seconds
        return sensor(context)

    return tick


def test_the_sensor_ignores_a_touch_and_starts_one_run_for_a_change(project, tick):
    (project.folder / "centres.csv").touch()
    assert all(isinstance(tick(), dg.SkipReason) for _ in range(3))
    project.add_centre()
    assert "Waiting" in tick().skip_message
    assert tick().tags["vdn/why"] == "changed: centres"
    assert "already started" in tick().skip_message
    History(RunFolder(project.out)).begin({})  # as a run that is killed leaves it
    assert isinstance(tick(), dg.RunRequest)
    assert "already started" in tick().skip_message


@without(*RESULT_FILES)
def test_a_new_weeks_doses_move_the_plan_on(project, tick, capsys):
    doses = project.folder / "doses.csv"
    doses.write_text("week,risk_class,vaccine,dose,people\n1,older,frozen,1,500\n", encoding="utf-8")
    project.edit("case.yaml", "  # doses: doses.csv", "  doses: doses.csv")
    project.edit("vaccines.csv", ",18,", ",19,")
    project.edit("case.yaml", "budget: null", "budget: 1600000")  # so that no regret limit has to be tried
    project.plan()
    assert (project.record()["results"]["weeks_done"], project.record()["results"]["earlier_doses"]) == (1, 500)
    assert main(["diff", "1", "2", "--out", str(project.out)]) == 0
    assert "price of vaccine frozen: 18 -> 19" in capsys.readouterr().out
    doses.write_text(doses.read_text(encoding="utf-8") + "2,older,frozen,1,600\n", encoding="utf-8")
    tick()
    assert tick().tags["vdn/why"] == "changed: doses"


def test_the_sensor_waits_for_a_growing_a_stalled_and_a_missing_file(project, tick):
    path = project.folder / "centres.csv"
    text = path.read_text() + NEW_CENTRE
    path.unlink()
    assert "cannot be read" in tick().skip_message
    with path.open("w") as copy:
        for part in (text[:100], text[100:200], "", "", text[200:]):
            copy.write(part)
            copy.flush()
            assert "Waiting" in tick().skip_message
    assert "Waiting" in tick(1).skip_message
    with RunFolder(project.out).locked():
        assert "using the folder" in tick().skip_message
    assert isinstance(tick(), dg.RunRequest)


@pytest.mark.parametrize(
    ("name", "old", "new"), [("vaccines.csv", "0.92", "92"), ("case.yaml", "weeks: 3", "weeks: [3")]
)
def test_a_broken_file_shows_its_cause_and_the_sensor_recovers_once_it_is_put_back(project, tick, name, old, new):
    for (before, after), status in (((old, new), "failed"), ((new, old), "done")):
        project.edit(name, before, after)
        assert "Waiting" in tick().skip_message
        assert isinstance(tick(), dg.RunRequest)
        with suppress(InputError):
            project.plan()
        latest = History(RunFolder(project.out)).latest()
        assert (latest.status, name in latest.message) == (status, status == "failed")
        assert isinstance(tick(), dg.SkipReason)


@pytest.mark.slow
def test_an_override_is_shown_gives_way_to_an_edit_and_can_be_cleared(project):
    project.plan("name=Mine", "queue.hours=40")
    assert "in place of the case file: name = Mine and queue.hours = 40." in (project.out / "report.html").read_text(
        "utf-8"
    )
    started = History(RunFolder(project.out)).current().request_for(project.out)
    project.edit("case.yaml", "hours: 48", "hours: 44")
    assert [automation.standing_request(started, after).settings for after in (0, 2)] == [{"name": "Mine"}] * 2
    definitions = build_definitions(started, after=2)
    for job in ("clear_overrides", "plan"):
        assert definitions.resolve_job_def(job).execute_in_process().success
        assert (project.record()["request"]["settings"], project.record()["settings"]["queue.hours"]) == ({}, 44)
    assert "in place of the case file" not in (project.out / "report.html").read_text("utf-8")


def test_the_sensor_starts_a_first_run(project, tick):
    (project.out / "run.json").unlink()
    tick()
    assert tick().tags["vdn/why"] == "the folder has no results yet"


def test_unattended_runs_follow_whichever_the_user_said_last(project):
    asked = Request.of("bretagne", project.out, ["weeks=5"])
    assert automation.standing_request(asked, after=1) == asked
    assert automation.standing_request(asked, after=0) == project.request


@pytest.fixture
def publisher(tmp_path):
    """Serves tmp_path on loopback."""
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@without("workbook")  # which is packed, so that no search of its bytes would find anything
def test_the_weekly_schedule_fetches_outlives_a_failed_download_and_leaks_no_credential(project, publisher, tmp_path):
    (tmp_path / "list.csv").write_text((project.folder / "centres.csv").read_text() + NEW_CENTRE)
    publisher = publisher.replace("//", "//ann:s3cret@")
    project.edit("case.yaml", "weeks: 3", f"weeks: 3\nfetch: {{supply: '{publisher}/gone.csv?key=s3cret'}}")
    request = Request.of(project.request.case, project.out, {"fetch.centres": f"{publisher}/list.csv?key=s3cret"})
    schedule = automation.weekly_schedule(lambda: request, "plan", True)
    asked = schedule(dg.build_schedule_context(scheduled_execution_time=datetime(2027, 1, 4, 5, tzinfo=UTC)))
    with open_instance(prepare_home(RunFolder(project.out))) as instance:
        job = build_definitions(request).resolve_job_def("plan")
        run = job.execute_in_process(asked.run_config, instance=instance).dagster_run
        logged = repr([run, instance.all_logs(run.run_id), instance.get_job_snapshot(run.job_snapshot_id)])
    record = project.record()
    assert record["results"]["centres"]["C8"] == "New hall"
    assert "gone.csv" in record["message"] and "gone.csv" in logged
    with duckdb.connect(project.out / "vdn.duckdb", read_only=True) as database:
        logged += repr([database.table(name).fetchall() for (name,) in database.sql("SHOW TABLES").fetchall()])
    files = [project.folder / "manifest.json", *filter(Path.is_file, project.out.rglob("*"))]
    assert "s3cret" not in logged
    assert [path for path in files if b"s3cret" in path.read_bytes()] == []


def test_a_mistyped_name_in_an_instance_folder_is_among_the_findings(project):
    instance = shutil.copytree(project.out / "instance", project.folder / "instance")
    (instance / "uptake.csv").unlink(missing_ok=True)
    (instance / "uptaek.csv").touch()
    (project.folder / "case.yaml").write_text("instance: instance")
    run, said = project.plan(until="data_quality")
    assert run.table("data_quality")["source"].tolist() == ["uptaek.csv"]
    assert "warning: uptaek.csv: this file is not read. Did you mean uptake.csv?" in "".join(said)
