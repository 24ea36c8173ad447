"""The case folder that `vdn advance` writes, with the settings that a campaign keeps from one plan to the next."""

import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.base.solve_options import SOLVE_OPTIONS
from vdn_pipeline.campaign.advance import Advanced
from vdn_pipeline.campaign.journal import journal_of, write_journal
from vdn_pipeline.case.assumptions import as_text, assumptions
from vdn_pipeline.case.layers import file_layer, merge, override_layer
from vdn_pipeline.case.load import JOURNAL, load_case, with_overrides
from vdn_pipeline.case.sections import ACTUAL_FILES
from vdn_pipeline.case.settings import Case
from vdn_pipeline.files.moving import move_together
from vdn_pipeline.files.version import CASE_VERSION
from vdn_pipeline.model.format.tables import INSTANCE_TABLES
from vdn_pipeline.model.instance import write_instance

KEPT = ("name", "geography", *SOLVE_OPTIONS)
"""With the reading options of the records, and what the epidemic is fitted to. All else is in the instance."""
FITTED_TO = ("admissions", "deaths")


def refuse_used_folder(out: Path) -> None:
    """What a killed `vdn advance` left is nobody's work."""
    names = {path.name for path in out.iterdir()} if out.is_dir() else set()
    if out.is_file() or (names and not {UNFINISHED} <= names <= {UNFINISHED, "instance", JOURNAL}):
        raise InputError(f"{out} exists, and may hold your corrections. Give a new or empty folder with --out.")


def carried_case(path: Path, objective: str, overrides: Sequence[str], files: Mapping[str, Path | None]) -> Case:
    """A case with what lasts of a run's `case.yaml`, if it has one, and with these files of actual figures.

    Of the old case's files, only its units and those that its epidemic is fitted to are used, if they are still there.
    """
    changed = override_layer(overrides).values
    if others := [key for key in changed if key not in (*KEPT, "reading", "start_date")]:
        raise InputError(f"--set {others[0]}: an advance does not use this. Give it to `vdn run` on the new case.")
    old = file_layer(path).values if path.exists() else {}
    kept = {"geography": "own", "objective": objective} | {key: old[key] for key in KEPT if key in old}
    kept |= {"priority": "best"} if old.get("priority") == "best" else {}
    kept["reading"] = {
        key: options for key, options in (old.get("reading") or {}).items() if key in (*ACTUAL_FILES, *FITTED_TO)
    }
    if old:
        assumed = assumptions(with_overrides(Case(), old) if old.get("instance") else load_case(path))
        kept["assumed_earlier"] = {key: [as_text(value), reason] for key, value, reason in assumed}
    named = {
        key: file
        for key, file in (old.get("files") or {}).items()
        if key in (*FITTED_TO, "units") and file and Path(file).is_file()
    }
    named = named if path.with_name(JOURNAL).is_dir() else {}  # an earlier release kept nothing to fit again from
    named |= {key: file for key, file in files.items() if file}
    if "admissions" in named:
        kept["calibration"] = old.get("calibration")
    elif not files.get("deaths"):
        named.pop("deaths", None)
    kept |= {"instance": path.parent / "instance", "signed": old.get("signed"), "files": named}
    return with_overrides(Case(), merge(kept, changed))


def _settings(case: Case, is_fitted: bool) -> dict[str, Any]:
    """What to write as the settings of the next case, beside its folder `instance`."""
    values = {"format_version": CASE_VERSION, "name": case.name, "instance": "instance"}
    values |= {key: getattr(case, key) for key in KEPT}
    values |= {"priority": "best"} if case.priority == "best" else {}
    if is_fitted and case.files.admissions:
        values["files"] = {key: str(path) for key, path in case.files if key in (*FITTED_TO, "units") and path}
        values["calibration"] = case.calibration.model_dump(exclude_defaults=True)
    reading = {key: options.model_dump(exclude_defaults=True) for key, options in case.reading.items()}
    return values | {key: v for key, v in (("reading", reading), ("assumed_earlier", case.assumed_earlier)) if v}


UNFINISHED = "unfinished"
"""Where the case is built, inside its own folder. If the command is killed, the next one clears it away."""
STATE_TABLES = ("vaccinated", "owed", "arrivals", "installed")
GUIDE = """\
# The campaign as it stands before {week}. Plan with `vdn run` on this file.
# The tables in instance/ can be corrected first. Their week 1 is that week.
#
#   vaccinated.csv     people who have had one dose or two
#   owed.csv           second doses that are due, by centre and week
#   site_vaccines.csv  stock at each site, in the column initial_stock
#   lots.csv           stock that has a date, donations, and shipments on the road
#   last_doses.csv     where protection fades: the vaccinated by their latest dose
#   arrivals.csv       doses on their way to the national warehouse
#   installed.csv      storage that is in place and paid for
#   supply.csv         what can still be ordered
#   outbreak.csv       with an epidemic: the share immune and the present cases
#   sites.csv          write `shut` in the column forced to close a centre
#
# weeks, firm_weeks, start_date, variability_weight and equity_floor are in instance/settings.json.
# Once a table is corrected, the campaign goes on from these tables, and no longer from journal/.
"""


def write_case(advanced: Advanced, case: Case, out: Path) -> None:
    """`case.yaml` comes last, so a folder that has it is whole."""
    journal = journal_of(advanced.instance)
    guide = GUIDE.format(week=advanced.instance.calendar.name(1))
    notes = "".join(f"# {' '.join(note.split())}\n" for note in advanced.notes)
    text = yaml.safe_dump(
        _settings(case, bool(journal and journal.fitted)),
        sort_keys=False,
        allow_unicode=True,
        default_flow_style=None,
        width=120,
    )
    aside = out / UNFINISHED
    for left in (aside, out / "instance", out / JOURNAL) if aside.exists() else ():
        shutil.rmtree(left, ignore_errors=True)
    is_new = not out.exists()
    try:
        write_instance(advanced.instance, aside / "instance")
        for name in STATE_TABLES:
            if advanced.instance[name].empty:  # a header to fill in
                (aside / "instance" / f"{name}.csv").write_text(INSTANCE_TABLES[name].header.replace(" ", "") + "\n")
        if journal:
            write_journal(journal, advanced.instance, aside / JOURNAL)
        (aside / "case.yaml").write_text(f"{guide}{notes}\n{text}", encoding="utf-8")
        move_together({aside / name: out / name for name in ("instance", JOURNAL, "case.yaml")}, aside)
    finally:
        shutil.rmtree(aside, ignore_errors=True)
        if is_new and out.is_dir() and not any(out.iterdir()):
            out.rmdir()
