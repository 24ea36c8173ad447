"""Fits the epidemic to hospital admissions and deaths, between the network's tables and the campaign."""

from pathlib import Path

import pandas as pd

from vdn_pipeline.base.instance_settings import INSTANCE_SETTINGS
from vdn_pipeline.calibration.death_table import DEATH_COLUMNS
from vdn_pipeline.calibration.fitted import FITTED_TABLES
from vdn_pipeline.calibration.tables import AREA_COLUMNS, WEEK_COLUMNS
from vdn_pipeline.campaign import from_case
from vdn_pipeline.campaign.fit import fit_findings, fit_journal
from vdn_pipeline.case.sections import EVENT_FILES, LIMIT_FILES
from vdn_pipeline.case.settings import LIMIT_FIELDS, LIMIT_SETTINGS
from vdn_pipeline.ingest.common.findings import findings_table
from vdn_pipeline.model.format.folders import empty_table
from vdn_pipeline.model.format.tables import INSTANCE_TABLES
from vdn_pipeline.pipeline.node import Asset, Made, Node, verdict_of
from vdn_pipeline.pipeline.run import Run
from vdn_pipeline.pipeline.steps.sources import source_asset

FIT_FINDINGS = "findings_fit"
FITTED_PARTS = {f"fitted_{name}": name for name in FITTED_TABLES}
FIT_ASSETS = (
    Asset(
        "fit_areas",
        "The epidemic fitted to files.admissions, if the case has them: each area's error, reproduction number and "
        "forecast. The fitted transmission, outbreak and severity replace the case's own in the instance.",
        AREA_COLUMNS,
    ),
    Asset("fit_weeks", "Admissions as counted and as fitted, by area and week, and four weeks on.", WEEK_COLUMNS),
    Asset("fit_deaths", "Deaths as in files.deaths and as fitted, by area, class and week.", DEATH_COLUMNS),
)
OPENING_READS = (
    *(*from_case.OPENING_PARTS, "source_campaign_state", "source_instance_folder", "source_signatures"),
    *map(source_asset, (*LIMIT_FILES, *EVENT_FILES, "doses", "deliveries", "units")),
)
OPENING_SETTINGS = (
    *("instance", "reading", "epidemic", "calibration"),
    *(*INSTANCE_SETTINGS, *LIMIT_SETTINGS, *LIMIT_FIELDS),
)
"""The fit starts from the instance as the case gives it, and so depends on all that the campaign does."""
FIT_READS = (*OPENING_READS, "source_admissions", "source_deaths")
_CHECKS = {
    "fit": "The model follows the admissions in every area. An error above calibration.max_error blocks.",
    "admissions": "Every area has admissions, the last week is whole, and the doses and severity agree with them.",
    "deaths": "The model follows the deaths of every area and class. An error above calibration.max_error blocks.",
}


def _fit(run: Run, folder: Path) -> Made:
    if run.case.files.admissions:
        run.progress("Fitting the epidemic to the admissions.")
        journal = from_case.journal_of_case(run.case, {name: run.table(name) for name in from_case.OPENING_PARTS})[0]
        fit = fit_journal(journal, run.case)
        shown, found, fitted = (
            [fit.areas, fit.weekly, fit.deaths],
            fit_findings(fit, run.case),
            dict(fit.instance.tables),
        )
    else:
        shown, found = [pd.DataFrame(columns=list(asset.columns), dtype="str") for asset in FIT_ASSETS], []
        fitted = {name: empty_table(INSTANCE_TABLES[name]) for name in FITTED_TABLES}
    findings = findings_table("fit", found)
    tables = {asset.name: table for asset, table in zip(FIT_ASSETS, shown, strict=True)} | {FIT_FINDINGS: findings}
    tables |= {part: fitted[name] for part, name in FITTED_PARTS.items()}
    return Made(tables, {check: verdict_of(findings[findings["check"] == check]) for check in _CHECKS})


NODES: tuple[Node[Run], ...] = (
    Node(
        "fit",
        "plan",
        "Building the network",
        FIT_ASSETS,
        _fit,
        reads=FIT_READS,
        settings=OPENING_SETTINGS,
        holds=(*FITTED_PARTS, FIT_FINDINGS),
        checks=_CHECKS,
    ),
)
