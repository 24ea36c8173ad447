"""JSON records and GeoJSON features as rows of text."""

from typing import Any

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.files import dhis2
from vdn_pipeline.files.limits import Limits, check_limit
from vdn_pipeline.files.workbooks import cell_text


def json_rows(label: str, document: Any, limits: Limits) -> list[list[str]]:
    """A header of every key, then a row for each record. A list of lists is rows already."""
    dhis2.refuse_one_page(label, document)
    titles, items = (exported := dhis2.records_in(document)) or ([], document)
    if isinstance(document, dict) and not exported:
        lists = [value for value in document.values() if isinstance(value, list) and value and type(value[0]) is dict]
        items = document.get("features", lists[0] if len(lists) == 1 else None)
    if isinstance(items, list) and items and all(isinstance(row, list) for row in items):
        return [list(map(cell_text, row)) for row in items]
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise InputError(f"{label}: this JSON is neither GeoJSON features nor a list of records. Save it as CSV.")
    if not items and not titles:
        raise InputError(f"{label}: this JSON holds no records. Copy or save the file again.")
    records = [_record(item) for item in items]
    header = list(dict.fromkeys([*titles, *(key for record in records for key in record)]))
    check_limit(label, len(header) * len(records), limits.cells, "cells")
    return [header, *([cell_text(record.get(key)) for key in header] for record in records)]


def _record(item: dict[str, Any]) -> dict[str, Any]:
    """A record's fields. A geometry adds the columns `geometry_longitude` and `geometry_latitude`."""
    fields = item.get("properties", item.get("fields", item))
    record = dict(fields) if isinstance(fields, dict) else {}
    if isinstance(record.get("attributes"), dict):
        record = record.pop("attributes") | record
    if isinstance(record.get("parent"), dict):
        record["parent"] = record["parent"].get("id")
    if "id" in item and "parent" in record:  # a tree's features are known by the identifier that their parts name
        record.setdefault("id", item["id"])
    if "displayName" in record:
        record.setdefault("name", record.pop("displayName"))
    if isinstance(record.get("geometry"), dict):
        del record["geometry"]
    geometry = item.get("geometry", item.get("centroid"))
    if isinstance(geometry, dict) and (position := _position(geometry)):
        record |= {"geometry_longitude": position[0], "geometry_latitude": position[1]}
    return record


def _position(geometry: dict[str, Any]) -> list[Any] | None:
    if geometry.get("type") not in ("Point", "MultiPoint"):
        return point_inside(geometry)
    position = geometry.get("coordinates")
    if isinstance(position, list) and position and isinstance(position[0], list):
        position = position[0]
    return position if isinstance(position, list) and len(position) >= 2 else None


def point_inside(geometry: dict[str, Any] | str) -> list[float] | None:
    """Longitude and latitude within a GeoJSON or WKT shape, even one whose middle is outside it, or None if broken."""
    import shapely
    from shapely.geometry import shape

    try:
        drawn = shapely.from_wkt(geometry) if isinstance(geometry, str) else shape(geometry)
        point = drawn.representative_point()
        return None if point.is_empty else [round(point.x, 7), round(point.y, 7)]
    except (shapely.errors.ShapelyError, ValueError, TypeError, LookupError, AttributeError):
        return None
