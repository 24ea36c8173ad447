"""Files whose rows may leave keys open, so that one row can stand for a region, a class or every week."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from vdn_pipeline.base.calendar import Calendar
from vdn_pipeline.base.errors import InputError
from vdn_pipeline.files.names import some
from vdn_pipeline.files.source import Source
from vdn_pipeline.files.table import Column, Header
from vdn_pipeline.ingest.assumptions.entries import known_ids
from vdn_pipeline.ingest.common import layouts
from vdn_pipeline.ingest.common.areas import OUTSIDE, by_id, identified, known_sites
from vdn_pipeline.ingest.common.findings import Finding
from vdn_pipeline.ingest.common.weeks import WHEN, read_plan_weeks
from vdn_pipeline.model.format.declaration import LARGEST
from vdn_pipeline.model.format.tables import Tables


def read_rows(
    path: Source | None,
    figures: dict[str, float],
    keys: Sequence[str],
    cells: pd.DataFrame,
    tables: Tables,
    calendar: Calendar | None = None,
) -> tuple[pd.DataFrame, list[Finding]]:
    """A file's rows within the area. A key that a row leaves open is empty, or week 0, and so is an area around one."""
    types = {key: "int64" if key == "week" else "str" for key in keys} | dict.fromkeys(figures, "float64")
    if path is None:
        return layouts.typed(pd.DataFrame(), types), []
    alone = len(figures) == 1
    columns = [
        Column(name, "count" if most == LARGEST else "number", alone, not alone) for name, most in figures.items()
    ]
    named = [key for key in keys if key in ("risk_class", "scenario", "point")]
    columns += [layouts.text(key, *["place"] * (key == "point")) for key in named]
    columns += WHEN * ("week" in keys)
    header, rows, problems = (
        read_by_area(path, path.key, columns, tables)
        if "point" in keys
        else layouts.read_plain(path, columns, path.key)
    )
    if not set(figures) & set(header.positions):
        raise InputError(f"{header.sheet.label}: it has none of the columns {', '.join(figures)}. Add one.")
    layouts.rows_of(header)
    weeks, unread = read_plan_weeks(header, rows, calendar) if calendar else (pd.Series(np.nan, rows.index), [])
    rows = rows.assign(**{name: "" if kind == "str" else np.nan for name, kind in types.items() if name not in rows})
    for key in named:
        elsewhere = tables["places"].query("not in_area")["place"] if key == "point" else cells[key][:0]
        rows[key], unknown = known_ids(
            header, rows[key].astype("str"), pd.concat([cells[key].drop_duplicates(), elsewhere])
        )
        rows[key] = rows[key].mask(rows[key].isin(elsewhere))
        problems += unknown
    for name, most in figures.items():
        wanted = "a share from 0 to 1, such as 0.15 for 15%" if most == 1 else f"a number from 0 to {most:,.0f}"
        wrong = (rows[name] < 0) | (rows[name] > most)
        problems += layouts.faults(header, name, rows[name], wrong, f"is out of range. Give {wanted}")
    if "week" in keys:
        problems += unread
        rows["week"] = weeks.fillna(0).mask(weeks < 1)
    layouts.refuse(problems)
    inside = rows.dropna(subset=list(keys))[list(types)].astype(types)
    findings = unused_rows(
        path, len(rows) - len(inside), "lie outside the area" + " or the weeks planned" * bool(calendar)
    )
    if "week" in keys:
        findings += unused_rows(path, int((inside["week"] > cells["week"].max()).sum()), "lie past the tail")
    if "point" in keys:
        inside["department"] = inside["department"].mask(inside["point"] != "", "")
        inside["region"] = inside["region"].mask((inside["point"] != "") | (inside["department"] != ""), "")
    layouts.refuse(layouts.repeats(header, inside, list(keys)))
    if unused := layouts.unused_titles(header):
        findings.append(Finding("rows", "info", path.name, f"These columns are not used: {some(unused)}."))
    return inside, findings


def by_keys_given(rows: pd.DataFrame, keys: Sequence[str]) -> list[tuple[list[str], pd.DataFrame]]:
    """The rows that fill in the same keys, the widest first. Each key narrows more than all before it."""
    filled = ~rows[list(keys)].isin(["", 0])
    groups = rows.groupby(filled.to_numpy() @ 2 ** np.arange(len(keys))) if len(rows) else ()
    return [([key for key in keys if filled.at[group.index[0], key]], group) for _, group in groups]


def laid_over(cells: pd.DataFrame, rows: pd.DataFrame, column: str, keys: Sequence[str]) -> pd.Series:
    """The cells' column, with the figure of the narrowest row that names each."""
    values = cells[column]
    for given, group in by_keys_given(rows.dropna(subset=column), keys):
        own = cells[given].merge(group, how="left")[column].to_numpy() if given else group[column].iloc[0]
        values = pd.Series(own, cells.index).fillna(values)
    return values


def read_by_area(
    path: Source, name: str, columns: list[Column], tables: Tables
) -> tuple[Header, pd.DataFrame, list[str]]:
    """A table whose rows may name a region or a department. Those outside the area that is planned get NaN."""
    header, rows, problems = layouts.read_plain(path, [*columns, *map(layouts.text, WIDER_AREAS)], name)
    layouts.warn_if_empty(header)
    rows = rows.assign(**{name: "" for name in ("risk_class", "place", "site", *WIDER_AREAS) if name not in rows})
    for kind in WIDER_AREAS:
        elsewhere = by_id(tables["places"][kind].drop_duplicates()).assign(id=OUTSIDE) if "places" in tables else None
        known = known_sites(tables["sites"], kind, elsewhere)
        found, unknown = identified(header.sheet.label, rows[kind].astype("str"), known)
        rows[kind] = found.mask(found == OUTSIDE)
        problems += unknown
    return header, rows, problems


def unused_rows(path: Source, rows: int, why: str) -> list[Finding]:
    return [Finding("rows", "info", path.name, f"{rows:,} rows {why}, and are not used.", rows)] if rows else []


WIDER_AREAS = ("region", "department")
