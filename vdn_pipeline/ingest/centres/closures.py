"""Which listed centres are closed: by a flag, a status, or their dates."""

import pandas as pd

from vdn_pipeline.case.sections import Centres
from vdn_pipeline.files.cells import date_advice
from vdn_pipeline.files.names import some
from vdn_pipeline.files.table import Header, describe
from vdn_pipeline.files.values import NOT_GIVEN, day_comes_first, parse_dates, parse_flags
from vdn_pipeline.ingest.common.layouts import faults
from vdn_pipeline.ingest.common.reading import Reading
from vdn_pipeline.ingest.common.words import means


def _flagged(reading: Reading, header: Header, table: pd.DataFrame) -> tuple[pd.Series, list[str]]:
    """The centres that a flag or a status calls closed. A `status` may be about something else, such as ownership."""
    flagged, problems = pd.Series(False, table.index), []
    for name, closing_flag in (("closed", True), ("operational", False), ("status", None)):
        cells = table[name]
        closed, running = (cells.isin([c for c in cells.unique() if means(word, c)]) for word in ("closed", "open"))
        flags = parse_flags(cells)[0]
        flagged |= closed | (flags.isin([closing_flag]) & flags.notna())
        unread = ~closed & ~running & flags.isna() & ~cells.str.lower().isin(NOT_GIVEN) & ~cells.str.startswith("#")
        if name == "closed":
            problems = faults(header, name, cells, unread, "is neither yes nor no. Write one of these")
        elif unread.any() and (name == "operational" or (closed | running).any()):
            values = cells[unread].unique()
            advice = header.sheet.source.advice("If not", "without", {header.title(name): values[0]})
            reading.warnings.append(f"Centres whose {header.title(name)} is {some(values)} count as open.{advice}")
    return flagged & (table["forced"] != "open"), problems


def set_aside_closed(reading: Reading, header: Header, table: pd.DataFrame, settings: Centres) -> list[str]:
    """Set aside the centres that are not open, and give any problems."""
    flagged, problems = _flagged(reading, header, table)
    if settings.open_on is None:
        if not {"closed", "operational"} & set(header.positions) and not flagged.any():
            said = reading.warnings if "closes" in header.positions else reading.layout
            said.append("There is no closed flag, so every centre counts as open.")
        reading.set_aside(flagged, "flagged as closed")
        return problems
    if not {"opens", "closes"} & set(header.positions):
        reading.warnings.append(f"There are no dates to judge {settings.open_on} by, so only the closed flag counts.")
    day, free = pd.Timestamp(settings.open_on), table["forced"] != "open"
    day_first = day_comes_first([table["opens"], table["closes"]], header.sheet.source.dates)
    dates = {}
    for name in ("opens", "closes"):
        dates[name], unread = parse_dates(table[name], day_first)
        problems += describe(header.sheet.label, name, table[name], unread) + date_advice(header, unread)
    reading.set_aside(free & (dates["opens"] > day), f"not yet open on {settings.open_on}")
    reading.set_aside(free & (dates["closes"] < day), f"closed before {settings.open_on}")
    reading.set_aside(flagged & dates["closes"].isna(), "flagged as closed, with no closing date")
    return problems
