"""Figures that cover more than the day that they are dated by: weeks, fortnights and months."""

import numpy as np
import pandas as pd

from vdn_pipeline.base.calendar import Calendar
from vdn_pipeline.base.errors import InputError
from vdn_pipeline.ingest.common.words import means
from vdn_pipeline.ingest.records.rows import Rows


def find_lengths(rows: Rows, calendar: Calendar) -> None:
    """Give its days to a date that stands for a week or a month. Other long gaps between dates are refused."""
    table, opening, title = rows.table, calendar.day(1), rows.header.title("date")
    if table.empty or not opening or (table["days"] > 1).any() or table["span"].any():
        return
    if rows.source.counts in ("running", "rolling"):
        return
    times = np.unique(table["first"])
    gaps, dates = np.diff(times), pd.Timestamp(opening) + pd.to_timedelta(times, "D")
    told = next((name for name in ("period_start", "period_end") if name in rows.header.positions), title)
    begins, ends = means("week_begins", told), means("week_ends", told)
    is_monthly = len(gaps) and gaps.min() <= 31 and (dates.is_month_start.all() or dates.is_month_end.all())
    if is_monthly and "week" not in title.lower():
        if rows.kind == "deliveries":
            rows.note("each month has one date, and its doses are taken to have come on that day.", warn=True)
            return
        lengths, ends = dates.days_in_month.to_numpy(), not dates.is_month_start.all()
    elif (begins or ends) and not (gaps < 7).any():
        is_longer = len(gaps) and gaps.min() > 7 and "week" not in told.lower()
        lengths = np.full(len(times), gaps.min() if is_longer else 7)
    elif (
        len(gaps) > (rows.kind == "doses")
        and gaps.min() > 12
        and gaps.max() - gaps.min() <= 3
        and rows.kind != "deliveries"
    ):
        if rows.source.counts:
            return
        source = rows.source
        raise InputError(
            f"{rows.label}: the dates are {gaps.min()} days apart, so each figure may cover that long."
            + source.advice("If each date is the last day", "columns", {"period_end": title})
            + source.advice("If it is the first", "columns", {"period_start": title})
            + source.advice("If each figure is of its own day or week", "counts", "new")
        )
    else:
        return
    table["days"] = lengths.astype(np.int16)[np.searchsorted(times, table["first"])]
    table["first"] -= (table["days"] - 1) * ends


def spread_long_periods(rows: Rows, step: int) -> None:
    """Share the figures of periods longer than a week evenly over their days, in pieces of up to `step` days."""
    table = rows.table
    if not (is_long := (table["days"] > 7).to_numpy()).any():
        return
    rows.note(
        f"{rows.figures[is_long].sum():,.0f} {rows.unit} are of periods longer than a week, and are spread evenly over "
        f"their days (row {rows.named(is_long)}).",
        warn=True,
    )
    is_long = is_long | ((table["days"] > 1).to_numpy() & (step == 1))
    first, days = (table[name].to_numpy(np.int64)[is_long] for name in ("first", "days"))
    counts = (first + days - 1) // step - first // step + 1
    pieces = table[is_long].iloc[np.repeat(np.arange(len(counts)), counts)]
    first, days, figures = np.repeat(first, counts), np.repeat(days, counts), pieces["total"].to_numpy()
    edge = (first // step + np.arange(len(pieces)) - np.repeat(np.cumsum(counts) - counts, counts)) * step
    low, high = np.maximum(edge, first), np.minimum(edge + step, first + days)
    before, after = (figures * (day - first) / days for day in (low, high))
    share = np.where(figures % 1 == 0, np.round(after) - np.round(before), after - before)
    pieces = pieces.assign(total=share, first=low.astype(np.int32), days=(high - low).astype(np.int16))
    rows.table = pd.concat([table[~is_long], pieces])
