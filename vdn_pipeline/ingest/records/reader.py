"""The one reader of doses, deliveries, stock, admissions and deaths."""

from dataclasses import replace

import numpy as np
import pandas as pd

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.base.memory import release_memory
from vdn_pipeline.files.coded import recoded
from vdn_pipeline.files.names import nearest, some
from vdn_pipeline.files.source import File, source_of
from vdn_pipeline.ingest.common import layouts
from vdn_pipeline.ingest.records import elements
from vdn_pipeline.ingest.records.ages import bands_among, set_aside_wider_bands
from vdn_pipeline.ingest.records.areas import keep_inside, refuse_strays
from vdn_pipeline.ingest.records.counts import make_new
from vdn_pipeline.ingest.records.figures import LABELS, read_figures
from vdn_pipeline.ingest.records.lengths import find_lengths, spread_long_periods
from vdn_pipeline.ingest.records.rows import AREAS, NO_DAY, REST, Rows
from vdn_pipeline.ingest.records.totals import set_aside_totals
from vdn_pipeline.ingest.records.transfers import set_aside_transfers
from vdn_pipeline.ingest.records.units import read_units
from vdn_pipeline.ingest.records.vocabulary import Vocabulary
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan


def read_records(path: File, instance: Instance, kind: str, plan: Plan | None = None) -> Rows:
    """New figures inside the area, each counted once. They may still be negative, and lack a class or a vaccine."""
    source = replace(source_of(path), key=kind)
    units = read_units(source.units)
    vocabulary = Vocabulary(instance, source, units.names)
    rows = read_figures(vocabulary, units, kind)
    release_memory()
    _one_scenario(rows, plan)
    strays = _label(rows, vocabulary)
    elements.read_elements(rows, vocabulary)
    _own_vaccine_only(rows)
    if "unit_id" in rows.table:
        elements.less_the_units_below(rows, {unit: units.above(unit) for unit in rows.table["unit_id"].cat.categories})
    set_aside_totals(rows, vocabulary, strays)
    _refuse_strays(rows, vocabulary, strays)
    refuse_strays(rows, vocabulary)
    if "risk_class" in rows.table and not rows.problems:
        set_aside_wider_bands(rows, instance)
    layouts.refuse(rows.problems)
    if kind != "stock":
        find_lengths(rows, instance.calendar)
        make_new(rows, instance.calendar)
    elif source.counts not in (None, "new"):
        raise InputError(f"{rows.label}: stock is counted as it stands, never as {source.counts}. Leave `counts` out.")
    keep_inside(rows)
    if kind == "deliveries":
        set_aside_transfers(rows, vocabulary)
    if kind != "stock":
        spread_long_periods(rows, 7 if rows.unit == "doses" else 1)
    return rows


def _one_scenario(rows: Rows, plan: Plan | None) -> None:
    """A plan's own tables have every scenario's figures."""
    if "scenario" in rows.table and len(named := rows.table["scenario"].unique().tolist()) > 1:
        followed = set(plan["vaccinations"]["scenario"]) if plan else set()
        if not followed & set(named):
            advice = rows.source.advice("To keep the first", "where", {rows.header.title("scenario"): named[0]})
            raise InputError(
                f"{rows.label}: it has the {rows.unit} of several scenarios ({some(named)}). Keep those of one.{advice}"
            )
        rows.set_aside(~rows.table["scenario"].isin(followed), "are of other scenarios")


def _label(rows: Rows, vocabulary: Vocabulary) -> dict[str, set[str]]:
    """Put the instance's identifiers in place of the file's words. Gives those that are not understood."""
    strays = {}
    for key in (key for key in LABELS if key in rows.table):
        cells = rows.table[key].cat.categories.tolist()
        labels = vocabulary.labels(key, cells)
        left = [cell for cell in cells if cell not in labels]
        strays[key] = set(left) - set(bands_among(left, vocabulary.instance) if key == "risk_class" else ())
        rows.table[key] = recoded(rows.table[key], lambda cell, labels=labels: labels.get(cell, cell))  # type: ignore[misc]
    return strays


def _own_vaccine_only(rows: Rows) -> None:
    """`pfizer=vials*6` beside a column of vaccines multiplies the rows of that vaccine alone."""
    if "only" in rows.table and ((only := rows.table.pop("only")) != "").any():
        vaccine, only = rows.table["vaccine"].astype("str"), only.astype("str")
        cure = f"has no doses in a vial, as the others have. Give it some with {rows.source.naming('columns')}"
        rows.refuse("vaccine", ~vaccine.isin(only.unique()), cure)
        rows.own -= rows.figures[vaccine != only].sum()
        rows.table = rows.table[(vaccine == only).to_numpy()]


def _refuse_strays(rows: Rows, vocabulary: Vocabulary, strays: dict[str, set[str]]) -> None:
    for key, cells in strays.items():
        ids = vocabulary.listed[key]["id"].tolist() if key in vocabulary.listed else []
        fault = {
            "vaccine": "is no vaccine of this case",
            "risk_class": "is neither an age band nor a risk class",
            "dose": "is not 1, 2 or booster",
        }[key]
        present = [cell for cell in rows.table[key].unique() if cell in cells and cell != REST]
        for cell in present[:10]:
            rows.refuse(key, rows.table[key] == cell, f"{fault}.{nearest(cell, ids)} Correct it")
        if present:
            rows.problems.append(
                f"{rows.label}: or say what {some(map(repr, present), 20)} stands for "
                f"with {rows.source.naming('values')}." + f" The case has {some(ids)}." * bool(ids)
            )


def need_vaccines(rows: Rows, instance: Instance) -> None:
    """Deliveries and stock must say which vaccine they are, unless there is only one."""
    ids, blank = instance["vaccines"]["vaccine"], rows.table["vaccine"] == ""
    if len(ids) == 1:
        rows.table["vaccine"] = recoded(rows.table["vaccine"], lambda _: ids.iloc[0])
    elif "vaccine" in rows.header.positions or not blank.all():
        rows.refuse("vaccine", blank & (rows.figures != 0), "is missing. Fill it in")
        rows.table = rows.table[~blank | (rows.figures != 0)]
    elif blank.any():
        cure = f"Say which codes are vaccines with {rows.source.naming('values')}." if rows.header.layout else "Add it."
        advice = layouts.named_otherwise(rows.header, "vaccine")
        rows.problems.append(f"{rows.header.place}: the column 'vaccine' is missing. {cure}{advice}")
    layouts.refuse(rows.problems)


def with_weeks(rows: Rows) -> None:
    """Add the `week` that holds most of each row's days, and its `last` day."""
    first, days = rows.table["first"].to_numpy(), rows.table["days"].to_numpy()
    rows.table["week"] = (first + (days - 1) // 2) // 7 + 1
    rows.table["last"] = np.minimum(first + days - 1, 7 * rows.table["week"].to_numpy() - 1)


def finished(rows: Rows, amount: str) -> Rows:
    """The rows as they are handed on, with their figure under the name `amount` too. Every one is accounted for."""
    table = rows.table
    last, at = table["last"].to_numpy(), table["area"].to_numpy()
    columns = {name: table[name].astype("str").array for name in LABELS if name in table}
    columns |= {name: rows.areas[name].array.take(at) for name in AREAS}
    columns |= {"week": table["week"].to_numpy(np.int64), "moment": table["week"].to_numpy() + last % 7 / 7}
    columns |= {name: table[name].to_numpy() for name in ("moment", "use_by") if name in table}
    columns |= {"is_timed": last > NO_DAY // 2, "total": rows.figures, amount: rows.figures}
    rows.table = pd.DataFrame(columns, table.index.astype(np.int64)).sort_index(kind="stable")
    del table, columns, last, at
    rows.check()
    release_memory()
    return rows
