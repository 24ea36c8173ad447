"""Rows of records that add up other rows, in any column. They are known by their label or by their arithmetic."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from vdn_pipeline.base.columns import groups
from vdn_pipeline.files.coded import recoded
from vdn_pipeline.ingest.common.words import means
from vdn_pipeline.ingest.records.rows import ALL, REST, Rows, sums_by
from vdn_pipeline.ingest.records.vocabulary import Vocabulary, blank_or_total

_TOTALS = "are totals of other rows"
_WHEN = ["first", "days", "span"]
_BEYOND_CHANCE = 500


def set_aside_totals(rows: Rows, vocabulary: Vocabulary, strays: Mapping[str, Collection[str]]) -> None:
    """`strays` has the labels of each column that were not understood, any of which may be a code for a total."""
    further = [name for name in rows.labels() if name.startswith("by ") or name in ("lot", "category", "attribute")]
    own = [name for name in ("dose", "vaccine", "risk_class") if name in rows.table]
    if rows.source.totals != "keep" and len(rows.table):
        for name in further:
            _of_further(rows, name, vocabulary)
        _of_areas(rows)
        for name in own:
            _of_own(rows, name, strays.get(name, ()))
        _of_margins(rows, [*further, "area", *own])
    for name in own:
        rows.table[name] = recoded(rows.table[name], lambda label: "" if label == ALL else label)


def _alike(rows: Rows, *but: str) -> np.ndarray:
    return groups(rows.table, [*rows.labels(*but), *_WHEN])


def _adds_up(figures: np.ndarray, numbers: np.ndarray, candidate: np.ndarray, part: np.ndarray) -> bool:
    """Whether the candidates equal their parts, or have a few more of unknown kind, too often for chance."""
    stated, parts = (np.bincount(numbers, figures * which) for which in (candidate, part))
    telling = (np.bincount(numbers, part & (figures > 0)) > 1) & (stated > 0)
    stated, parts = stated[telling], parts[telling]
    if len(stated) < 3:
        unit = np.gcd.reduce(figures[candidate | part].astype(np.int64)) if len(stated) else 0
        is_precise = len(stated) == 2 or stated.sum() >= _BEYOND_CHANCE * max(unit, 1)
        return bool(is_precise and np.allclose(stated, parts, rtol=1e-9))
    exact, near = np.isclose(stated, parts, rtol=1e-9), (stated >= 0.995 * parts) & (stated <= 1.05 * parts)
    return bool(exact.mean() >= 0.8 or (near.mean() >= 0.9 and len(stated) >= 5))


def _by_arithmetic(rows: Rows, name: str, allowed: Collection[str] | None) -> str | None:
    """The label that holds half of all the figures, if in each group it is the sum of the others."""
    cells, figures = rows.table[name], rows.figures
    sums = np.bincount(cells.array.codes, figures, len(cells.cat.categories))
    label = cells.cat.categories[sums.argmax()]
    if not 0.4 * sums.sum() < sums.max() < 0.6 * sums.sum() or (allowed is not None and label not in allowed):
        return None
    is_it = (cells == label).to_numpy()
    return label if _adds_up(figures, _alike(rows, name), is_it, ~is_it) else None


def _of_further(rows: Rows, name: str, vocabulary: Vocabulary) -> None:
    """Where the plan has no use for the parts, the total is kept, since it may count some that they leave out."""
    labels = rows.table[name].cat.categories
    named = [
        c for c in labels[:5000] if "total" in vocabulary.told(c) or blank_or_total(vocabulary.names.get(c, c)) == ALL
    ]
    if not named and (found := _by_arithmetic(rows, name, None)) is not None:
        named = [found]
    title = name.removeprefix("by ")
    if named:
        is_total, numbers, figures = rows.table[name].isin(named[:1]).to_numpy(), _alike(rows, name), rows.figures
        counted = ~is_total & (sums_by(numbers, is_total & rows.table["total"].notna().to_numpy()) > 0)
        stated, parts = figures[is_total & (sums_by(numbers, counted) > 0)].sum(), figures[counted].sum()
        if means("total", named[0]) or 0.9 * parts <= stated <= 1.5 * parts:
            rows.table[name] = recoded(rows.table[name], lambda label: ALL if label == named[0] else label)
            rows.set_aside(counted, f"are counted again in the rows whose {title} is {named[0]!r}")
    if name.startswith("by ") and rows.table[name].nunique() > 1:
        rows.facts["layout"].append(f"Rows that differ only in {title!r} are added up.")


def _of_own(rows: Rows, name: str, strays: Collection[str]) -> None:
    """The parts are kept. What a total has beyond its classes or vaccines is kept too, as not stated."""
    if not (rows.table[name] == ALL).any():
        if (found := _by_arithmetic(rows, name, {"", "0", *strays})) is None:
            return
        rows.table[name] = recoded(rows.table[name], lambda label: ALL if label == found else label)
    is_total, numbers, figures = (rows.table[name] == ALL).to_numpy(), _alike(rows, name), rows.figures
    has_parts = is_total & (sums_by(numbers, ~is_total) > 0)
    rest = np.where(has_parts, figures - sums_by(numbers, figures * ~is_total), 0).clip(0)
    steered = {rows.header.written.find(title) for title in (*rows.source.where, *rows.source.without)}
    is_cut = rows.header.positions.get(name) in steered or name in (*rows.source.where, *rows.source.without)
    if rest.sum() > 1e-6 and not is_cut and (name == "risk_class" or (name, rows.kind) == ("vaccine", "doses")):
        rows.reduce(np.where(has_parts, rest, figures), _TOTALS)
        label = REST if name == "risk_class" else ""
        cells = (
            rows.table[name] if label in rows.table[name].cat.categories else rows.table[name].cat.add_categories(label)
        )
        rows.table[name] = cells.mask(has_parts, label)
    else:
        _drop(rows, has_parts, 0 if is_cut else rest.sum())


def _drop(rows: Rows, totals: np.ndarray, beyond: float) -> None:
    if beyond > 0.005 * rows.figures[totals].sum():
        rows.note(
            f"the totals have {beyond:,.0f} {rows.unit} more than their parts. Check that no row is missing.", warn=True
        )
    rows.set_aside(totals, _TOTALS)


def _of_areas(rows: Rows) -> None:
    """From the country down. A warehouse that is named as a site holds its own doses, and is never a total."""
    areas = rows.areas
    for tier, within in enumerate((None, "in_region", "in_department")):
        may_be = (areas["tier"] == tier) & (areas["site"] == "") & ~areas["unstated"] & ~areas["outside"]
        if len(areas) < 2 or not may_be.to_numpy()[rows.table["area"]].any():
            continue
        at, figures, tiers = rows.table["area"].to_numpy(), rows.figures, rows.of_area("tier")
        around = pd.factorize(areas[within])[0][at] if within else 0
        numbers = groups(pd.DataFrame({"alike": _alike(rows, "area"), "around": around}), ["alike", "around"])
        below = ((tiers > tier) | ((tiers == tier) & rows.of_area("unstated"))) & ~rows.of_area("is_total")
        levels = [below, *(below & ((tiers == finer) | (tiers == tier)) for finer in np.unique(tiers[tiers > tier]))]
        candidate = may_be.to_numpy()[at] & (sums_by(numbers, below) > 0)
        totals = candidate & rows.of_area("is_total")
        is_stray = (areas["stray"] != "").to_numpy()[at]
        for part in levels if (candidate & ~totals).any() else ():
            is_equal = np.isclose(figures, sums_by(numbers, figures * part), rtol=1e-9) & (figures > 0)
            totals |= candidate & ~is_stray & is_equal & (sums_by(numbers, part & (figures > 0)) > 1)
            for which in (
                candidate & ~is_stray,
                *(candidate & (at == n) for n in np.unique(at[candidate & is_stray])[:5]),
            ):
                if _adds_up(figures, numbers, which, part):
                    totals |= which
        if (totals & ~is_stray).any():  # where most are totals, so is one that equals its only part
            is_equal = np.isclose(figures, sums_by(numbers, figures * below), rtol=1e-9)
            totals |= candidate & ~is_stray & is_equal
        is_whole = not (rows.source.where or rows.source.without)
        _drop(rows, totals, is_whole * (figures - sums_by(numbers, figures * below))[totals].clip(0).sum())


def _of_margins(rows: Rows, names: list[str]) -> None:
    """Tables one under another, such as one by area for all ages and one by age for the whole country."""

    def totals_in(name: str) -> np.ndarray:
        return rows.of_area("is_total") if name == "area" else (rows.table[name] == ALL).to_numpy()

    mixed = [name for name in names if 0 < totals_in(name).sum() < len(rows.table)]
    if len(mixed) < 2:
        return
    # Rows are ranked by the detail that they have, and each time keeps its most detailed.
    weights = {"area": 8, "vaccine": 4, "dose": 16, "risk_class": 2}
    detail = sum(~totals_in(name) * weights.get(name, -(0.5 ** (n + 1))) for n, name in enumerate(mixed))
    numbers, figures = _alike(rows, *mixed), rows.figures
    best = pd.Series(detail).groupby(numbers).transform("max").to_numpy()
    patterns = groups(pd.DataFrame({"alike": numbers, "detail": detail}), ["alike", "detail"])
    own, kept = sums_by(patterns, figures), sums_by(numbers, figures * (detail == best))
    rows.set_aside((detail < best) & (np.abs(own - kept) <= 0.1 * own), "count the same again, by another column")
