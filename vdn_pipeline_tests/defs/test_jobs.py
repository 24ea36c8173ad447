"""The UI's definitions load, and its jobs sign."""

import dagster as dg

from vdn_pipeline.defs.jobs import build_definitions
from vdn_pipeline.pipeline.request import Request
from vdn_pipeline_tests.shortcuts import RESULT_FILES, without


def test_no_two_definitions_clash(tmp_path):
    repository = build_definitions(Request.of("france", tmp_path)).get_repository_def()
    assert {"plan", "sign", "study_backtest", "study_options"} <= {job.name for job in repository.get_all_jobs()}


@without(*RESULT_FILES)
def test_the_jobs_sign_and_take_back(project):
    definitions = build_definitions(project.request)

    def launch(job):
        with dg.DagsterInstance.ephemeral() as instance:
            return definitions.resolve_job_def(job).execute_in_process(instance=instance, raise_on_error=False).success

    assert not launch("sign")  # no week is firm
    project.edit("case.yaml", "firm_weeks: 0", "firm_weeks: 1")
    project.plan()
    assert launch("sign")
    assert (project.folder / "signed" / "001" / "shipments.csv").is_file()
    assert launch("take_back_signature")
    assert not (project.folder / "signed" / "001").exists()
