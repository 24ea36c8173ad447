"""Files whose rows name a site, or the lane into one."""

import pandas as pd

from vdn_pipeline.files.columns import Column
from vdn_pipeline.files.header import Header
from vdn_pipeline.files.source import Source
from vdn_pipeline.ingest.assumptions.entries import known_ids
from vdn_pipeline.ingest.assumptions.overlay import read_by_area
from vdn_pipeline.ingest.common import layouts
from vdn_pipeline.model.format.tables import Tables


def read_at_sites(
    path: Source, columns: list[Column], tables: Tables, *, with_origin: bool = False
) -> tuple[Header, pd.DataFrame, list[str]]:
    """`site` is the narrowest that a row names, the national warehouse if it names none, and NaN outside the area.

    A row's `origin` must have a lane to it. Columns of text that the file lacks are empty.
    """
    sites = tables["sites"]
    columns = [*columns, layouts.text("site", "destination", "centre"), *[layouts.text("origin")] * with_origin]
    header, rows, problems = read_by_area(path, path.key, columns, tables)
    rows = rows.assign(**{column.name: "" for column in columns if column.name not in rows and column.kind == "text"})
    for name in ("site", *["origin"] * with_origin):
        rows[name], unknown = known_ids(header, rows[name].astype("str"), sites["site"])
        problems += unknown
    for wider in (rows["department"], rows["region"], *sites.query("kind == 'national'")["site"]):
        rows["site"] = rows["site"].mask(rows["site"] == "", wider)
    if with_origin and not problems:
        origin, to = (sites.set_index("site").reindex(rows[end]).set_axis(rows.index) for end in ("origin", "site"))
        sideways = (origin["parent"] == to["parent"]) & (to["kind"] != "centre") & (rows["origin"] != rows["site"])
        wrong = (rows["origin"] != "") & rows["site"].notna() & (rows["origin"] != to["parent"]) & ~sideways
        cure = "has no lane to this row's site. Name the warehouse above it or one beside it, or leave it empty"
        problems += layouts.faults(header, "origin", rows["origin"], wrong, cure)
    return header, rows, problems
