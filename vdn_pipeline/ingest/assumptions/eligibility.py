"""The table that says between which weeks or dates each class may come."""

import pandas as pd

from vdn_pipeline.base.calendar import Calendar
from vdn_pipeline.base.errors import InputError
from vdn_pipeline.files.source import Source
from vdn_pipeline.files.table import Column
from vdn_pipeline.ingest.assumptions.entries import known_ids
from vdn_pipeline.ingest.common import layouts
from vdn_pipeline.ingest.common.weeks import read_weeks


def read_eligibility(path: Source, classes: pd.Series, vaccines: pd.Series, calendar: Calendar) -> pd.DataFrame:
    """Class, vaccine or none, from_week and to_week. A date stands for the week of the plan that it lies in."""
    ends = {"from_week": ("from", "from_date", "start"), "to_week": ("to", "to_date", "until", "end")}
    columns = [Column("risk_class"), layouts.text("vaccine"), *(layouts.text(end, *ends[end]) for end in ends)]
    header, rows, problems = layouts.read_plain(path, columns, "eligibility")
    if not set(ends) & set(header.positions):
        raise InputError(f"{header.sheet.label}: it has no column from_week or to_week. Add one, with weeks or dates.")
    layouts.warn_if_empty(header)
    rows = rows.reindex(columns=[column.name for column in columns], fill_value="").astype("str")
    for name, known in (("risk_class", classes), ("vaccine", vaccines)):
        rows[name], unknown = known_ids(header, rows[name], known)
        problems += unknown
    cells = rows["from_week"]
    for end in ends:
        rows[end], unread = read_weeks(header, rows[[end]].set_axis(["week"], axis=1), calendar)
        problems += [text.replace(": week ", f": {end} ", 1) for text in unread]
    problems += layouts.faults(
        header, "from_week", cells, rows.eval("from_week > to_week"), "is after to_week. Swap them"
    )
    layouts.refuse(problems or layouts.repeats(header, rows, ["risk_class", "vaccine"]))
    return rows
