"""An instance fitted to files of admissions and doses."""

from dataclasses import replace
from typing import Any

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.calibration.fit import Fit, fit_epidemic
from vdn_pipeline.campaign.doses import read_doses
from vdn_pipeline.campaign.horizon import resized
from vdn_pipeline.campaign.journal import Journal
from vdn_pipeline.case.settings import Case
from vdn_pipeline.case.sources import source
from vdn_pipeline.files.names import some
from vdn_pipeline.files.source import File
from vdn_pipeline.ingest.common.findings import Finding
from vdn_pipeline.ingest.common.layouts import refuse
from vdn_pipeline.ingest.records.admissions import read_admissions
from vdn_pipeline.model.instance import Instance


def fit_files(instance: Instance, scenario: str, admissions: File, doses: File | None, **options: Any) -> Fit:
    """`options` are those of `fit_epidemic`."""
    weeks = instance.weeks + instance.needs_epidemic().tail_weeks
    instance.only(scenario)
    counts = read_admissions(admissions, instance)
    return fit_epidemic(instance, scenario, counts, read_doses(doses, instance, weeks) if doses else None, **options)


def fit_journal(journal: Journal, case: Case) -> Fit:
    """The campaign's opening, fitted to the case's admissions under the doses on record."""
    admissions, opening = source(case, "admissions"), journal.opening
    assert admissions
    if journal.followed not in opening.scenarios:
        raise InputError(
            f"settings: calibration.scenario is {journal.followed!r}, which is no scenario of this case. "
            f"Choose among {some(opening.scenarios)}."
        )
    opening.needs_epidemic()
    opening, options = (
        resized(opening, max(opening.weeks, journal.weeks)),
        case.calibration.model_dump(exclude={"scenario"}),
    )
    if opening.weeks_done and any(f"{name}-low" in opening.scenarios for name in opening.scenarios):
        options["split"] = []  # an earlier fit has done so
    return fit_epidemic(opening, journal.followed, read_admissions(admissions, opening), journal.doses, **options)


def with_fit(journal: Journal, case: Case) -> tuple[Journal, list[Finding]]:
    """A fit that fails its check is refused."""
    found = fit_findings(fit := fit_journal(journal, case), case)
    refuse([f"{finding.source}: {finding.message}" for finding in found if finding.severity == "error"])
    return replace(journal, fitted=fit.instance), found


def fit_findings(fit: Fit, case: Case) -> list[Finding]:
    name = case.files.admissions.name if case.files.admissions else ""
    cure = "To plan all the same, leave them out with reading.admissions.without, or raise calibration.max_error."
    found = [Finding("fit", "error", name, f"{message} {cure}") for message in fit.failures]
    found += [Finding("fit", "warning", name, message) for message in fit.poor]
    found += [Finding("admissions", "warning", name, message.removeprefix(f"{name}: ")) for message in fit.warnings]
    own = (note.removeprefix(f"{name}: ") for note in fit.notes if note.startswith(f"{name}: "))
    return found + [Finding("admissions", "info", name, note) for note in own]
