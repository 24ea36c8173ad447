"""The input files of a case, each with its reading options."""

from vdn_pipeline.case.settings import Case
from vdn_pipeline.files.source import RECORDS, Source


def source(case: Case, key: str) -> Source | None:
    """The file that `files.KEY` names, if any. Give readers this, not the bare path, so that `reading.KEY` applies."""
    path = getattr(case.files, key)
    units = case.files.units if key in RECORDS else None
    return Source(path, key, units=units, **dict(case.reading.get(key, {}))) if path else None
