"""Running totals and rolling sums: how they are recognised, and turned into new figures."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from vdn_pipeline.base.calendar import Calendar
from vdn_pipeline.base.columns import groups
from vdn_pipeline.base.errors import InputError
from vdn_pipeline.ingest.records.elements import SPANS
from vdn_pipeline.ingest.records.rows import Rows

_SAMPLE = 500_000
_MEANS = {
    "new": "If each figure is new",
    "running": "If each is the total so far",
    "rolling": "If each is the sum of the seven days up to it",
}


class _Series(NamedTuple):
    """Rows in the order of their series and then of time. `follows` is false at the first of each series."""

    order: np.ndarray
    series: np.ndarray
    day: np.ndarray
    figures: np.ndarray
    follows: np.ndarray

    @classmethod
    def of(cls, rows: Rows, which: np.ndarray, most: int | None = None) -> "_Series":
        table, series = rows.table, groups(rows.table, rows.labels())
        which = which & table["total"].notna().to_numpy()
        if most and (count := int(which.sum())) > most:
            which &= series % (count // most + 1) == 0
        order = np.flatnonzero(which).astype(np.int32)
        day = (table["first"].to_numpy() + table["days"].to_numpy() - 1)[order]
        sorting = np.lexsort((day, series[order]))
        order, day = order[sorting], day[sorting]
        series = series[order]
        return cls(order, series, day, table["total"].to_numpy()[order], np.diff(series, prepend=-1) == 0)

    @property
    def steps(self) -> np.ndarray:
        """From the figure before, or from nothing."""
        return np.where(self.follows, np.diff(self.figures, prepend=0), self.figures)


def make_new(rows: Rows, calendar: Calendar) -> None:
    """Leave only new figures. The user's word holds, then the title's. What only looks otherwise is refused."""
    told = rows.source.counts
    if told:
        rows.table["span"] = np.int8(SPANS.index(told.replace("new", "")))
    for span in (SPANS[n] for n in np.unique(rows.table["span"])):
        which = (rows.table["span"] == SPANS.index(span)).to_numpy()
        if span == "longer":
            _refuse(
                rows, "the title says that each figure covers 14 days or more. Give a column of new figures", ["new"]
            )
        elif span == "average":
            rows.note("the figures are daily averages, and are added up as they are.", warn=True)
        elif span:
            series = _Series.of(rows, which)
            _refuse_twice(rows, series)
            if span == "running":
                _from_running(rows, series, calendar)
            else:
                _from_rolling(rows, series)
        elif not told:
            doses = rows.table["dose"] if "dose" in rows.table else pd.Series(0, rows.table.index)
            for dose in doses.unique():
                _judge(rows, _Series.of(rows, which & (doses == dose).to_numpy(), _SAMPLE))


def _refuse(rows: Rows, fault: str, options: list[str]) -> None:
    advice = "".join(rows.source.advice(_MEANS[option], "counts", option) for option in options)
    cure = advice or f" Say how they count with {rows.source.naming('counts')}."
    raise InputError(f"{rows.label}: {fault}.{cure}")


def _refuse_twice(rows: Rows, s: _Series) -> None:
    if (twice := s.follows & (np.diff(s.day, prepend=0) == 0) & (s.steps != 0)).any():
        raise InputError(
            f"{rows.label}, row {rows.named(s.order[twice])}: an earlier row has another total for the same day, and "
            "no column tells them apart. Keep one."
        )


def _judge(rows: Rows, s: _Series) -> None:
    gaps = np.diff(s.day, prepend=0)
    later = s.follows & (gaps > 0)
    if rows.facts["may_run"] and later.any() and (s.steps[later] >= 0).all() and s.steps[later].any():
        _refuse(
            rows, "the figures are titled as totals and never fall, so they may be running totals", ["running", "new"]
        )
    if later.sum() < 3 or (s.follows & (gaps == 0)).sum() > later.sum():
        return
    steps, level = s.steps[later], s.figures[later]
    rises, falls, is_daily = int((steps > 0).sum()), int((steps < 0).sum()), np.median(gaps[later]) < 4
    only_rises = rises >= 3 and falls <= rises // 12 and (-steps[steps < 0] <= 0.25 * level[steps < 0] + 1).all()
    # A campaign's first few weeks often ramp up in just that shape.
    is_early = not rows.header.positions.keys() & {"date", "year"} and np.bincount(s.series).max() < 5
    if (from_nothing := only_rises and _starts_from_nothing(s)) and not (is_early and rows.unit == "doses"):
        _refuse(rows, "the figures only ever rise, as running totals do", ["running", "new"])
    if only_rises and _rises_too_steadily(s, later, is_daily, rows.unit == "doses"):
        may_roll = bool(is_daily and np.median(level) < 60 * steps.mean())
        _refuse(rows, "the figures only ever rise, as running totals do", [*["rolling"] * may_roll, "running", "new"])
    if is_daily and _is_rolling(s):
        _refuse(rows, "the figures change too little from day to day, as sums of seven days do", ["rolling", "new"])
    if from_nothing or (only_rises and rises >= 5):
        rows.note(
            "the figures rise every time, and are read as new. If they are running totals, say so with "
            f"{rows.source.naming('counts')}.",
            warn=from_nothing,
        )


def _starts_from_nothing(s: _Series) -> bool:
    """A total about doubles with its second figure, and then grows ever more slowly. Growth itself keeps its pace."""
    begun = s.figures > 0
    place = pd.Series(begun).groupby(s.series).cumsum().to_numpy()
    length = pd.Series(place).groupby(s.series).transform("max").to_numpy()
    count = 4 if (length >= 4).any() else 3
    is_long = begun & (length >= count) & (place <= count)
    if is_long.sum() < (4 if count == 4 else 9):
        return False
    first, second, *others = np.bincount(place[is_long], s.figures[is_long])[1:]
    pace = others[-1] / [second, *others][-2]
    return bool(second >= 1.5 * first and second - pace * first >= max(0.1 * count * first, 1.5 * np.sqrt(second)))


def _rises_too_steadily(s: _Series, later: np.ndarray, is_daily: bool, are_doses: bool) -> bool:
    """An epidemic's weeks may rise for months, but then they rise fast, or else chance makes some of them fall."""
    steps, level = s.steps[later], s.figures[later]
    rises, longest = (steps > 0).sum(), np.bincount(s.series[later], steps > 0).max()
    bends = np.abs(np.diff(steps))[np.diff(s.series[later]) == 0]
    is_uneven = len(bends) > 0 and bends.mean() > max(1, 0.4 * np.sqrt(np.abs(steps).mean()))
    if is_daily:
        return bool(longest >= 4 and rises >= (6 if are_doses else 10))
    is_slow = np.median(steps / np.maximum(level, 1)) < 0.08
    return bool(is_uneven and ((is_slow and rises >= 7 and longest >= 3) or longest >= (9 if are_doses else 15)))


def _is_rolling(s: _Series) -> bool:
    """Sums of seven days are smoother than counts can be, and each day's step is undone seven days later."""
    is_next = s.follows & (np.diff(s.day, prepend=0) == 1)
    steps = np.where(is_next, s.steps, np.nan)
    if is_next.sum() < 13 or s.figures.mean() < 10 or (np.abs(steps[is_next]) <= 1).mean() > 0.7:
        return False
    bends = np.diff(steps)
    is_smooth = np.nansum(bends**2) < 1.5 * s.figures[1:][~np.isnan(bends)].sum() and np.nanmean(np.abs(bends)) > 0.7
    steps -= np.nanmean(steps)

    def echo(lag: int, least: int) -> float:
        pairs = (steps[lag:] * steps[:-lag])[s.series[lag:] == s.series[:-lag]]
        return np.nanmean(pairs) / (np.nanmean(steps**2) + 1e-9) if np.isfinite(pairs).sum() >= least else 0

    # New figures undo each step the next day, however steady they are, or else repeat it the next week.
    return bool(echo(1, 1) > -0.25 and echo(7, 20) < (0.3 if is_smooth else -0.3))


def _from_running(rows: Rows, s: _Series, calendar: Calendar) -> None:
    """Each figure less the one before it. A fall is a correction."""
    steps, table = s.steps, rows.table
    rises, falls = ((sign * steps[s.follows] > 0).sum() for sign in (1, -1))
    if falls > max(2, rises / 3) and not rows.source.counts:
        _refuse(rows, "the title says that the figures are running totals, but they often fall", ["new", "running"])
    is_last = ~np.append(s.follows[1:], False)
    rows.record(s.figures[~is_last].sum(), s.order[~is_last], "repeat what earlier running totals had counted")
    figures, first, days = (table[name].to_numpy().copy() for name in ("total", "first", "days"))
    figures[s.order] = steps
    times = np.unique(s.day)
    if len(times):  # a step covers the days since the file's last figures
        since = np.diff(times, prepend=times[0])[np.searchsorted(times, s.day)]
        is_long = (since > 7) & (rows.kind != "deliveries")
        first[s.order[is_long]], days[s.order[is_long]] = (s.day - since + 1)[is_long], since[is_long]
    table["total"], table["first"], table["days"] = figures, first, days
    rows.note("the figures are running totals, so each counts for what it adds to the one before.")
    if len(times) > 1:
        _opening(rows, s, times, calendar)


def _opening(rows: Rows, s: _Series, times: np.ndarray, calendar: Calendar) -> None:
    """The first totals may hold much that came before the file's first day."""
    is_first, soon = s.day == times[0], s.follows & (s.day <= times[:4][-1])
    usual = s.steps[soon].sum() / len(times[1:4])
    is_large = s.figures[is_first].sum() > 3 * usual + 10
    opening, start = s.order[is_first], -7 * calendar.done
    if rows.unit != "doses":
        unused = np.zeros(len(rows.table), bool)
        unused[opening] = is_large
        rows.set_aside(unused, "are in the first running totals, of weeks that the file does not tell apart")
    elif times[0] >= start + 7 and (is_large or (calendar.done and times[0] >= 0 and rows.kind == "doses")):
        first, days = (rows.table[name].to_numpy().copy() for name in ("first", "days"))
        first[opening], days[opening] = start, min(times[0] - start + 1, 30_000)
        rows.table["first"], rows.table["days"] = first, days


def _from_rolling(rows: Rows, s: _Series) -> None:
    """Each week takes the sum that ends on its last day or, among others, the one that ends nearest to it."""
    week, off = (s.day - 3) // 7, np.abs((s.day - 3) % 7 - 3)
    found = pd.DataFrame({"series": s.series, "week": week, "off": off, "day": s.day, "row": s.order})
    found = found.sort_values(["series", "week", "off"], kind="stable").drop_duplicates(["series", "week"])
    days = found.groupby("series")["day"]
    before, after = days.diff(), -days.diff(-1)
    overlaps = (before.isna() & (after < 7)) | (after.isna() & (before < 7))
    found = found[(found["off"] == 0) | ~overlaps]
    unused, (first, length) = (
        np.zeros(len(rows.table), bool),
        (rows.table[n].to_numpy().copy() for n in ("first", "days")),
    )
    unused[s.order], unused[found["row"]] = True, False
    first[found["row"]], length[found["row"]] = 7 * found["week"], 7
    unused |= rows.table["total"].isna().to_numpy()
    rows.table["first"], rows.table["days"] = first, length
    rows.note("the figures are sums of seven days, so each week takes that of its last day.")
    if inexact := int((found["off"] > 0).sum()):
        rows.note(f"{inexact:,} weeks have no sum on their last day, and take the nearest, up to three days off.")
    rows.set_aside(unused, "are in sums that overlap those weeks")
