"""Addresses at which `vdn ui` serves a folder's report, workbook and departments' pages."""

from pathlib import Path

import dagster as dg

from vdn_pipeline.base.hashes import hash_value

PREFIX = "/results"
_FILES = {"report_html": ("report", "report.html"), "plan_xlsx": ("workbook", "plan.xlsx")}
_FILES["department_pages"] = ("departments", "departments/index.html")


def links(asset: str, out: Path, instance: dg.DagsterInstance) -> dict[str, dg.MetadataValue]:
    """An asset's metadata. Dagster's storage keeps which folder an address stands for."""
    own = [file for name, file in _FILES.items() if asset in (name, "published_results")]
    if own:
        instance.daemon_cursor_storage.set_cursor_values({f"{PREFIX}/{hash_value(str(out))[:12]}": str(out)})
    return {label: dg.MetadataValue.url(f"{PREFIX}/{hash_value(str(out))[:12]}/{file}") for label, file in own}


def linked_file(instance: dg.DagsterInstance, folder: str, name: str) -> Path | None:
    """None for any file but the published ones of a folder that a run has linked."""
    key = f"{PREFIX}/{folder}"
    if not (out := instance.daemon_cursor_storage.get_cursor_values({key}).get(key)):
        return None
    published = [*(Path(out) / file for _, file in _FILES.values()), *(Path(out) / "departments").glob("*.html")]
    return next((path for path in published if path.relative_to(out).as_posix() == name and path.is_file()), None)
