"""The JSON that DHIS2 exports, as plain records: data values, analytics and organisation units."""

from typing import Any

from vdn_pipeline.base.errors import InputError

NAME = " name"
"""Ends the title of a column that holds the names of another's identifiers."""
_ON_THE_ENVELOPE = ("period", "orgUnit", "attributeOptionCombo")
_OF_A_VALUE = ("dataElement", *_ON_THE_ENVELOPE, "categoryOptionCombo", "value", "deleted")


def pager_of(document: Any) -> dict[str, Any]:
    """Metadata have their pager at the top, and analytics under metaData."""
    holders = (document, document.get("metaData")) if isinstance(document, dict) else ()
    pagers = (holder.get("pager") for holder in holders if isinstance(holder, dict))
    return next((pager for pager in pagers if isinstance(pager, dict)), {})


def has_more_pages(pager: dict[str, Any]) -> bool:
    page, count = pager.get("page", 1), pager.get("pageCount")
    if isinstance(page, int) and isinstance(count, int):
        return page < count
    return bool(pager.get("nextPage")) or pager.get("isLastPage") is False


def refuse_one_page(label: str, document: Any) -> None:
    pager = pager_of(document)
    if has_more_pages(pager) or pager.get("page", 1) != 1:
        raise InputError(
            f"{label}: this is page {pager.get('page', 1)} of {pager.get('pageCount', 'several')}, so rows are "
            "missing. Export it with paging=false, or let `vdn fetch` get it, which follows the pages."
        )


def records_in(document: Any) -> tuple[list[str], list[Any]] | None:
    """The titles that such an export has even when it is empty, and its records. None for any other JSON."""
    if not isinstance(document, dict):
        return None
    if isinstance(values := document.get("dataValues"), list):
        shared = {key: document[key] for key in _ON_THE_ENVELOPE if key in document}
        return list(_OF_A_VALUE), [shared | value if isinstance(value, dict) else value for value in values]
    headers, rows = document.get("headers"), document.get("rows")
    if isinstance(headers, list) and isinstance(rows, list) and all(isinstance(item, dict) for item in headers):
        titles, names = [str(header.get("name")) for header in headers], names_in(document)
        return titles, [_named(titles, row, names) if isinstance(row, list) else row for row in rows]
    return ([], units) if isinstance(units := document.get("organisationUnits"), list) else None


def _named(titles: list[str], row: list[Any], names: dict[str, str]) -> dict[str, Any]:
    cells = dict(zip(titles, row, strict=False))
    return cells | {t + NAME: names[str(cell)] for t, cell in cells.items() if t != "pe" and str(cell) in names}


def names_in(document: Any) -> dict[str, str]:
    """The name of every identifier that an export of metadata lists, or that analytics describe."""
    if not isinstance(document, dict):
        return {}
    described = document.get("metaData")
    items = described.get("items") if isinstance(described, dict) else None
    listed = list(items.items()) if isinstance(items, dict) else []
    lists = (value for value in document.values() if isinstance(value, list))
    listed += [(item.get("id"), item) for value in lists for item in value if isinstance(item, dict)]
    named = ((key, item.get("name") or item.get("displayName")) for key, item in listed if isinstance(item, dict))
    return {str(key): str(name) for key, name in named if key and name}
