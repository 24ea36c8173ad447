"""Writes the number and date of the run into pages, which are made and kept without them."""

import html
from pathlib import Path

UNSTAMPED = '<span class="run"></span>'


def stamped(source: Path, target: Path, run: str) -> Path:
    """A copy of a page, or of a folder of pages, that says which run made the plan. `target` may be `source`."""
    if source.is_dir():
        target.mkdir(exist_ok=True)
        for page in list(source.iterdir()):
            stamped(page, target / page.name, run)
    else:
        stamp = UNSTAMPED.replace("><", f">{html.escape(run)}<")
        target.write_bytes(source.read_bytes().replace(UNSTAMPED.encode(), stamp.encode(), 1))
    return target
