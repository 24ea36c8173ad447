"""Deliveries that only move doses on, from one site of the country to another."""

from dataclasses import replace

import numpy as np
import pandas as pd

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.files.names import fold, some
from vdn_pipeline.files.table import Header
from vdn_pipeline.ingest.common.words import means
from vdn_pipeline.ingest.records.rows import AREAS, Rows
from vdn_pipeline.ingest.records.vocabulary import Vocabulary

_MOVED = "were moved on inside the country, so are no new supply"


def with_warehouse_columns(header: Header, cells: pd.DataFrame, vocabulary: Vocabulary) -> Header:
    """Whatever its title, a column that names the national warehouse says where doses went or came from."""
    national = vocabulary.instance["sites"].query("kind == 'national'").iloc[0]
    names, positions = {fold(national["site"]), fold(national["name"])} - {""}, dict(header.positions)
    for n in header.unused:
        values = cells[n].cat.categories.tolist()
        if 1 < len(values) < 5000 and names & set(map(fold, values)) and not set(map(fold, values)) <= {"y", "n", ""}:
            is_site = not positions.keys() & {"area", *AREAS} and len(vocabulary.areas_among(values)) == len(values)
            if (name := "site" if is_site else "supplier") not in header.sheet.source.columns:
                positions.setdefault(name, n)
    return replace(header, positions=positions)


def set_aside_transfers(rows: Rows, vocabulary: Vocabulary) -> None:
    """By the kind of movement or by the supplier. Receipts at two levels that say neither are refused."""
    if "movement" in rows.table:
        cells = rows.table["movement"]
        returned = cells.isin([cell for cell in cells.unique() if means("return", cell)]).to_numpy() & (
            rows.figures > 0
        )
        rows.own -= 2 * rows.figures[returned].sum()
        rows.table["total"] = np.where(returned, -rows.figures, rows.figures)
        rows.set_aside(cells.isin([cell for cell in cells.unique() if means("transfer", cell)]), _MOVED)
    if "supplier" in rows.table:
        suppliers = {cell: (vocabulary.told(cell) or [cell])[0] for cell in rows.table["supplier"].unique() if cell}
        own = vocabulary.areas_among(list(suppliers.values()))
        inside = rows.table["supplier"].isin([cell for cell, name in suppliers.items() if name in own]).to_numpy()
        if inside.any() and inside.all():
            rows.note("every row comes from a site of this case, so the file has no new supply.", warn=True)
        rows.set_aside(inside, _MOVED)
    if rows.source.totals != "keep":
        _refuse_two_levels(rows, vocabulary)


def _refuse_two_levels(rows: Rows, vocabulary: Vocabulary) -> None:
    table, figures, tier = rows.table, rows.figures, rows.of_area("tier")
    stated = ~rows.of_area("unstated") & (figures > 0)
    if not stated.any():
        return
    top = tier[stated].min()
    upper, lower = stated & (tier == top), stated & (tier > top)
    if top:
        around = rows.of_area("in_region" if top == 1 else "in_department")
        lower &= np.isin(around, list(set(around[upper])))
    suppliers = table["supplier"].astype("str") if "supplier" in table else pd.Series("", table.index)
    outer = {cell for cell in suppliers.unique() if means("maker", cell) or vocabulary.parse(cell).vaccine}
    lower &= ~suppliers.isin((outer | set(suppliers[upper])) - {""}).to_numpy()
    came, went = (table["total"].where(which, 0).groupby(table["vaccine"]).sum() for which in (upper, lower))
    doubtful = lower & table["vaccine"].isin(came.index[(went > 0) & (came >= went / 2)]).to_numpy()
    if not doubtful.any():
        return
    source, header = rows.source, rows.header
    (national,) = vocabulary.instance["sites"].query("kind == 'national'")["site"]
    if senders := sorted(set(suppliers[doubtful]) - {""}):
        advice = source.advice(f"If {some(senders)} is inside it", "values", dict.fromkeys(senders, national))
    else:
        name = next(name for name in (*AREAS, "area") if name in header.positions)
        highest = rows.areas[f"as_{name}"].iloc[np.unique(table["area"][upper])].unique().tolist()
        advice = source.advice("If so", "where", {header.title(name): highest})
    raise InputError(
        f"{rows.label}, row {rows.named(doubtful)}: these doses reach a site below one that has deliveries too (row "
        f"{rows.named(upper)}), so they may be the same doses, moved on inside the country. Keep the rows of one level."
        + advice
        + source.advice("If all are new supply", "totals", "keep")
    )
