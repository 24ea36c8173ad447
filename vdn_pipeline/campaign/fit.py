"""An instance fitted to files of admissions and doses."""

from typing import Any

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.calibration.fit import Fit, fit_epidemic
from vdn_pipeline.campaign.doses import read_doses
from vdn_pipeline.campaign.state_tables import likeliest
from vdn_pipeline.case.settings import Case
from vdn_pipeline.case.sources import source
from vdn_pipeline.files.names import some
from vdn_pipeline.files.source import File
from vdn_pipeline.ingest.common.findings import Finding
from vdn_pipeline.ingest.records.admissions import read_admissions
from vdn_pipeline.model.instance import Instance


def fit_files(instance: Instance, scenario: str, admissions: File, doses: File | None, **options: Any) -> Fit:
    """`options` are those of `fit_epidemic`."""
    weeks = instance.weeks + instance.needs_epidemic().tail_weeks
    instance.only(scenario)
    counts = read_admissions(admissions, instance)
    return fit_epidemic(instance, scenario, counts, read_doses(doses, instance, weeks) if doses else None, **options)


def fit_case(instance: Instance, case: Case) -> Fit:
    """`instance` is the case's, before the weeks that its actual figures cover."""
    admissions, settings = source(case, "admissions"), case.calibration
    assert admissions
    scenario = settings.scenario or likeliest(instance)
    if scenario not in instance.scenarios:
        raise InputError(
            f"settings: calibration.scenario is {scenario!r}, which is no scenario of this case. "
            f"Choose among {some(instance.scenarios)}."
        )
    return fit_files(instance, scenario, admissions, source(case, "doses"), **settings.model_dump(exclude={"scenario"}))


def fit_findings(fit: Fit, case: Case) -> list[Finding]:
    name = case.files.admissions.name if case.files.admissions else ""
    cure = "To plan all the same, leave them out with reading.admissions.without, or raise calibration.max_error."
    found = [Finding("fit", "error", name, f"{message} {cure}") for message in fit.failures]
    found += [Finding("fit", "warning", name, message) for message in fit.poor]
    found += [Finding("admissions", "warning", name, message.removeprefix(f"{name}: ")) for message in fit.warnings]
    own = (note.removeprefix(f"{name}: ") for note in fit.notes if note.startswith(f"{name}: "))
    return found + [Finding("admissions", "info", name, note) for note in own]
