"""A ministry's files of stock as it was counted, and of doses as they were delivered."""

from vdn_pipeline.files.source import File
from vdn_pipeline.files.table import Column
from vdn_pipeline.ingest.common import layouts
from vdn_pipeline.ingest.common.weeks import need_weeks
from vdn_pipeline.ingest.records.rows import AREAS, Rows, read_rows, refuse_totals
from vdn_pipeline.model.instance import Instance


def delivery_rows(path: File, instance: Instance) -> Rows:
    """Those from the plan's first week on."""
    rows = _read(path, "deliveries", instance, ("delivered", "doses_delivered", "quantity"))
    rows.problems += need_weeks(rows.header, rows.table["is_timed"])
    refuse_totals(rows, ["week", "vaccine"])
    layouts.refuse(rows.problems)
    rows.set_aside(
        rows.table["week"] < 1, f"came before {instance.calendar.name(1)}, whose opening stock should hold them"
    )
    return rows


def stock_rows(path: File, instance: Instance, weeks: int | None, undated: int | None) -> Rows:
    """Doses held at the end of each row's week, up to `weeks`. A row with no week or date is of the week `undated`.

    Of several counts in a week, the last holds.
    """
    rows = _read(path, "stock", instance, ("initial_stock", "stock"))
    if undated is None:
        rows.problems += need_weeks(rows.header, rows.table["is_timed"])
    areas = [column.name for column in AREAS]
    refuse_totals(rows, ["moment", "vaccine"])
    table = rows.table
    layouts.refuse(
        rows.problems
        or layouts.repeats(
            rows.header,
            table[table["place"] == ""],
            ["vaccine", "moment", *areas],
            "the same site, vaccine and date as an earlier row",
        )
    )
    if undated is not None:
        table = table.fillna({"week": undated, "moment": undated})
    if weeks is not None:  # counted on the morning of the day on which the next plan begins
        table["week"] = table["week"].mask(table["moment"] == weeks + 1, weeks)
    latest = table.groupby(["vaccine", "week", *areas])["moment"].transform("max")
    rows.table = table[table["moment"] == latest]
    rows.set_aside(rows.table["week"] < 0, f"were counted over a week before {instance.calendar.name(1)}")
    if weeks is not None:
        rows.set_aside(rows.table["week"] > weeks, f"were counted after {instance.calendar.name(weeks)}")
    return rows


def _read(path: File, name: str, instance: Instance, aliases: tuple[str, ...]) -> Rows:
    return read_rows(path, name, instance, [Column("doses", "count", aliases=aliases)], ("doses",))
