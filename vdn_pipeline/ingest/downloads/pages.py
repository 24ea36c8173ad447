"""JSON that a server gives out a page at a time, as DHIS2 does, joined into one document."""

import json
import re
from collections.abc import Mapping
from typing import Any

from vdn_pipeline.files.dhis2 import has_more_pages, pager_of
from vdn_pipeline.ingest.downloads.download import (
    Download,
    DownloadError,
    Patience,
    check_size,
    download,
    whole_address,
)

_MOST_PAGES = 100_000


def download_pages(address: str, patience: Patience, headers: Mapping[str, str]) -> Download:
    """Further pages are asked of the same address, by number. A link in a reply might lead the token elsewhere."""
    found = download(address, patience, headers)
    whole = _document(found)
    if not has_more_pages(pager := pager_of(whole)) and pager.get("page", 1) == 1:
        return found
    if pager.get("page", 1) != 1:
        whole = _page(address, 1, patience, headers)[0]
        pager = pager_of(whole)
    lists = [key for key, value in whole.items() if isinstance(value, list) and key != "headers"]
    size, total = len(found.data), pager.get("total")
    for number in range(2, _MOST_PAGES):
        if not has_more_pages(pager):
            break
        page, more = _page(address, number, patience, headers)
        check_size(size := size + more, patience)
        for key in lists:
            whole[key] += page[key] if isinstance(page.get(key), list) else []
        if isinstance(items := _described(page).get("items"), dict):
            _described(whole).setdefault("items", {}).update(items)
        pager = pager_of(page)
    if isinstance(total, int) and len(lists) == 1 and len(whole[lists[0]]) != total:
        raise DownloadError(f"its pages hold {len(whole[lists[0]]):,} rows of the {total:,} that it announced")
    for holder in (whole, _described(whole)):
        holder.pop("pager", None)
    return Download(json.dumps(whole, ensure_ascii=False).encode(), delimited=True)


def _page(address: str, number: int, patience: Patience, headers: Mapping[str, str]) -> tuple[dict[str, Any], int]:
    place, _, query = whole_address(address).partition("#")[0].partition("?")
    kept = [parameter for parameter in query.split("&") if parameter and not parameter.startswith("page=")]
    try:
        found = download(f"{place}?{'&'.join([*kept, f'page={number}'])}", patience, headers)
    except DownloadError as error:
        raise DownloadError(f"on page {number}, {error}") from None
    if pager_of(page := _document(found)).get("page") != number:
        raise DownloadError(f"when asked for page {number}, the server sent something else")
    return page, len(found.data)


def _document(found: Download) -> Any:
    """None for anything but JSON with a pager. What is wrong with a file is for its reader to say."""
    if not re.match(rb"(\xef\xbb\xbf)?\s*\{", found.data) or b'"pager"' not in found.data:
        return None
    try:
        return json.loads(found.data)
    except (ValueError, RecursionError):
        return None


def _described(document: dict[str, Any]) -> dict[str, Any]:
    return described if isinstance(described := document.get("metaData"), dict) else {}
