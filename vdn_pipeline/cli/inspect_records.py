"""`vdn inspect` for doses, deliveries, stock, admissions and deaths: the figures that count, by week."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vdn_pipeline.base.columns import first_rows, groups
from vdn_pipeline.base.errors import InputError
from vdn_pipeline.base.memory import release_memory
from vdn_pipeline.campaign.decisions import Decisions
from vdn_pipeline.campaign.doses import placed
from vdn_pipeline.campaign.from_case import journal_of_case, run_steps
from vdn_pipeline.campaign.records import Recorded
from vdn_pipeline.case.settings import Case
from vdn_pipeline.case.sources import source
from vdn_pipeline.files.names import some
from vdn_pipeline.files.source import RECORDS, Source
from vdn_pipeline.ingest.records.admissions import read_counts
from vdn_pipeline.ingest.records.doses import dose_rows
from vdn_pipeline.ingest.records.rows import AREAS, Aside, Rows
from vdn_pipeline.ingest.records.stock import delivery_rows, stock_rows
from vdn_pipeline.model.instance import Instance

_DOSES = {1: "first", 2: "second"}


def summary_of(case: Case, kind: str, path: Path) -> dict[str, Any]:
    """How the case would read a file of this kind, as plain data. Its own records are not opened."""
    file = source(case.model_copy(update={"files": case.files.model_copy(update={kind: path})}), kind)
    assert file
    case = case.model_copy(update={"files": case.files.model_copy(update=dict.fromkeys(RECORDS))})
    return summary_for(file, journal_of_case(case, {} if case.instance else run_steps(case)[0])[0].opening)


def summary_for(file: Source, instance: Instance) -> dict[str, Any]:
    kind = file.key
    if kind == "doses":
        return _of_doses(dose_rows(file, instance, None), instance)
    if kind in ("deliveries", "stock"):
        rows = delivery_rows(file, instance) if kind == "deliveries" else stock_rows(file, instance, None, 0)
        return _summary(rows, instance, rows.table)
    rows, counts = read_counts(file, instance, kind)
    table = rows.table.astype({"home": "str"}).rename(columns={"home": "area"}).drop(columns="risk_class")
    by_class = {} if counts.by_class is None else {"by_risk_class": _figures(counts.by_class.sum())}
    return _summary(rows, instance, table) | by_class


def _of_doses(rows: Rows, instance: Instance) -> dict[str, Any]:
    """Only putting them at their points shows the doses that nobody could have had."""
    recorded, stops_run = Recorded.of("doses", rows), False
    table = rows.table = recorded.table
    release_memory()
    if instance.horizon == "fixed" and (late := table["people"][table["week"] > instance.weeks].sum()):
        rows.note(f"{late:,.0f} doses come after {instance.calendar.name(instance.weeks)}, where the case's plan ends.")
    try:
        doses = placed(replace(recorded, notes=()), instance, Decisions.of_instance(instance))
    except InputError as error:
        rows.warnings += [f"{recorded.name}: a run would stop. {problem}" for problem in error.problems]
        stops_run = True
    else:
        release_memory()
        given = _by_kind(doses.table).loc[lambda own: own["week"].isin(recorded.weeks)]
        if (lost := table["people"].sum() - given["people"].sum()) > 0.01:
            rows.aside.append(Aside("cannot be true", lost, 0, []))
        table = given
        rows.notes += [note for note in doses.notes if ": warning: " not in note]
        rows.warnings += [note.replace(" warning:", "", 1) for note in doses.notes if ": warning: " in note]
    sums = _by_kind(table)
    sums = sums.assign(total=sums["people"], dose=sums["dose"].map(_DOSES))
    return _summary(rows, instance, sums, recorded.weeks) | {"stops_run": stops_run}


def _by_kind(doses: pd.DataFrame) -> pd.DataFrame:
    numbers = groups(doses, keys := ["week", "dose", "vaccine", "risk_class"])
    return doses[keys].iloc[first_rows(numbers)].assign(people=np.bincount(numbers, doses["people"]))


def _summary(rows: Rows, instance: Instance, table: pd.DataFrame, weeks: Iterable[int] = ()) -> dict[str, Any]:
    calendar, counted = instance.calendar, table
    if rows.kind == "stock":
        counted = table[table["moment"] == table.groupby(["vaccine", *AREAS])["moment"].transform("max")]
    parts = [key for key in ("dose", "vaccine", "risk_class", "area") if key in table]
    across = table.groupby(["week", parts[0]])["total"].sum() if parts[0] != "area" else pd.Series()
    totals = table.groupby("week")["total"].sum()
    by_week = [
        {"week": int(calendar.campaign_week(week)), "date": (day := calendar.day(week)) and str(day)}
        | {
            "total": _figure(totals.get(week, 0)),
            "parts": _figures(across[week]) if week in totals and len(across) else {},
        }
        for week in sorted({*totals.index, *weeks})
    ]
    reasons = [{"reason": a.reason, "amount": _figure(a.amount), "count": a.count, "rows": a.rows} for a in rows.aside]
    return {
        "kind": rows.kind,
        "file": str(rows.source),
        "unit": rows.unit,
        "rows": rows.facts["rows"],
        "total": _figure(counted["total"].sum()),
        "in_file": _figure(rows.own),
        "set_aside": _figure(sum(aside.amount for aside in rows.aside)),
        "by_week": by_week,
        **{f"by_{key}": _figures(counted.groupby(key)["total"].sum().rename({"": "not stated"})) for key in parts},
        "layout": rows.facts["layout"],
        "columns": rows.facts["columns"],
        "unused_columns": rows.facts.get("unused", []),
        "reasons": reasons,
        "notes": [note for note in rows.notes if note not in rows.warnings],
        "warnings": rows.warnings,
    }


def _figure(amount: float) -> float:
    return round(amount) if abs(amount - round(amount)) < 0.005 else round(float(amount), 2)


def _figures(sums: pd.Series) -> dict[str, float]:
    return {str(key): _figure(amount) for key, amount in sums.items()}


def show(summary: dict[str, Any]) -> None:
    print(f"{summary['file']}, as {summary['kind']}", *summary["layout"], "", sep="\n")
    if weeks := summary["by_week"]:
        table = pd.DataFrame(
            [{"week": w["week"], "from": w["date"] or "", **w["parts"], "all": w["total"]} for w in weeks]
        )
        figures = [*table.columns.drop(["week", "from", "all"]), "all"]
        table = table[["week", "from"]].join(table[figures].fillna(0).map("{:,.0f}".format))
        print(table.to_string(index=False, col_space=10), end="\n\n")
    what = "usable doses at each site's last count" if summary["kind"] == "stock" else f"{summary['unit']} count"
    print(f"{summary['total']:,.0f} {what}, from {summary['rows']:,} rows.")
    for key in ("vaccine", "risk_class", "area"):
        if len(parts := summary.get(f"by_{key}", {})) > 1:
            print(
                f"By {key.replace('_', ' ')}: {some((f'{name} {amount:,.0f}' for name, amount in parts.items()), 12)}."
            )
    for prefix, notes in (("", summary["notes"]), ("Warning: ", summary["warnings"])):
        for note in notes:
            text = note.partition(": ")[2]
            print(f"{prefix}{text[:1].upper()}{text[1:]}")


def need_case(name: str | None, kind: str) -> None:
    if not name:
        raise InputError(f"vdn inspect {kind} reads a file against a case's vaccines, classes and areas. Give --case.")
