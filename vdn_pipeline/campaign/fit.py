"""An instance fitted to files of admissions, deaths and doses."""

from dataclasses import replace
from typing import Any, Literal

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.calibration.fit import Fit, Observed, fit_epidemic
from vdn_pipeline.calibration.past_doses import simulation_under
from vdn_pipeline.campaign.doses import read_doses
from vdn_pipeline.campaign.horizon import resized
from vdn_pipeline.campaign.journal import Journal
from vdn_pipeline.case.settings import Case
from vdn_pipeline.case.sources import source
from vdn_pipeline.files.names import some
from vdn_pipeline.files.source import File
from vdn_pipeline.ingest.common.findings import Finding
from vdn_pipeline.ingest.common.layouts import refuse
from vdn_pipeline.ingest.records.admissions import read_admissions, read_deaths
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.replay.simulation import Simulation


def fit_files(
    instance: Instance, scenario: str, admissions: File, doses: File | None, deaths: File | None = None, **options: Any
) -> Fit:
    """`options` are those of `fit_epidemic`."""
    weeks = instance.weeks + instance.needs_epidemic().tail_weeks
    instance.only(scenario)
    counts, died = read_admissions(admissions, instance), read_deaths(deaths, instance) if deaths else None
    given = read_doses(doses, instance, weeks) if doses else None
    return fit_epidemic(instance, scenario, counts, given, died, **options)


def simulate_doses(instance: Instance, doses: File) -> Simulation:
    weeks = instance.weeks + instance.needs_epidemic().tail_weeks
    return simulation_under(read_doses(doses, instance, weeks), instance)


def observed_in(journal: Journal, case: Case) -> Observed:
    """The campaign's opening, with the case's admissions and deaths and the doses on record."""
    admissions, opening = source(case, "admissions"), journal.opening
    assert admissions
    if journal.followed not in opening.scenarios:
        raise InputError(
            f"settings: calibration.scenario is {journal.followed!r}, which is no scenario of this case. "
            f"Choose among {some(opening.scenarios)}."
        )
    opening.needs_epidemic()
    opening, deaths = resized(opening, max(opening.weeks, journal.weeks)), source(case, "deaths")
    counts, died = read_admissions(admissions, opening), read_deaths(deaths, opening) if deaths else None
    return Observed(opening, journal.followed, counts, journal.doses, died)


def fit_journal(journal: Journal, case: Case) -> Fit:
    opening, options = journal.opening, case.calibration.model_dump(exclude={"scenario"})
    if opening.weeks_done and any(f"{name}-low" in opening.scenarios for name in opening.scenarios):
        options["split"] = []  # an earlier fit has done so
    return fit_epidemic(*observed_in(journal, case), **options)


def with_fit(journal: Journal, case: Case) -> tuple[Journal, list[Finding]]:
    """A fit that fails its check is refused."""
    found = fit_findings(fit := fit_journal(journal, case), case)
    refuse([f"{finding.source}: {finding.message}" for finding in found if finding.severity == "error"])
    return replace(journal, fitted=fit.instance), found


def fit_findings(fit: Fit, case: Case) -> list[Finding]:
    found = []
    for key, check in (("admissions", "fit"), ("deaths", "deaths")):
        name = path.name if (path := getattr(case.files, key)) else ""
        cure = f" To plan all the same, leave them out with reading.{key}.without, or raise calibration.max_error."
        said: list[tuple[str, Literal["info", "warning", "error"], tuple[str, ...], str]] = [
            (check, "error", fit.failures, cure),
            (check, "warning", fit.poor, ""),
            (key, "warning", fit.warnings, ""),
            (key, "info", tuple(note for note in fit.notes if note.startswith(f"{name}: ")), ""),
        ]
        found += [
            Finding(kind, severity, name, message.removeprefix(f"{name}: ") + more)
            for kind, severity, messages, more in said
            for message in messages
            if (message in fit.on_deaths) == (key == "deaths")
        ]
    return found
