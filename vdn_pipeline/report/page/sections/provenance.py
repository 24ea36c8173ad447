"""The last part of the page: data quality, sources and settings."""

import pandas as pd

from vdn_pipeline.base import words
from vdn_pipeline.base.urls import masked_text
from vdn_pipeline.report.contents import Contents
from vdn_pipeline.report.page.blocks import Listing, Section


def provenance(contents: Contents) -> Section:
    quality, settings = contents.optional("data_quality"), contents.optional("settings")
    if "severity" in quality:
        quality = quality.sort_values("severity", key=lambda severity: severity == "info", kind="stable")
        quality = quality.filter(["severity", "source", "message", "count", "people"])
    if settings.empty:
        given = contents.table("instance_settings").drop(columns="fingerprint").astype(str).iloc[0].dropna()
        settings = pd.DataFrame({"setting": given.index, "value": given.to_numpy(), "assumed": False})
    assumed = settings["assumed"].astype(bool)
    settings = settings.drop(columns="assumed")
    sources = contents.optional("sources")
    if "path" in sources:
        # The page is sent to others, who have no use for the folders of the analyst's machine.
        files = sources["path"].str.replace(r".*[/\\]", "", regex=True)
        sources = sources.assign(path=files).rename(columns={"path": "file"})
    # A database of an earlier release may hold the credentials of an address.
    sources = sources.map(lambda cell: masked_text(cell) if isinstance(cell, str) else cell)
    settings.loc[settings["setting"] == "fetch", "value"] = settings["value"].map(masked_text, na_action="ignore")
    version = contents.table("about")["code_version"].iloc[0]
    lead = (
        "Deaths, costs and stocks come from replaying the plan against every rule, apart from the solver. Every "
        f"figure on this page can be queried in vdn.duckdb. Made with vdn-pipeline {version}."
    )
    blocks = [
        _listing("assumptions", "Assumed settings", settings[assumed], "No setting is marked as an assumption."),
        _listing("quality", "What reading the input files found", quality, "Nothing was recorded."),
        _listing("sources", "Sources", sources, "No source file was recorded."),
        _listing(
            "settings", "Other settings", settings[~assumed].drop(columns="reason", errors="ignore"), "There are none."
        ),
    ]
    return Section("data", "Data and settings", "Data and settings", [lead], blocks)


def _listing(key: str, title: str, table: pd.DataFrame, otherwise: str) -> Listing:
    numeric = [place for place, column in enumerate(table) if table[column].dtype.kind in "iuf"]
    rows = [
        [
            "" if pd.isna(cell) else words.number(cell) if place in numeric else str(cell)
            for place, cell in enumerate(row)
        ]
        for row in table.itertuples(index=False)
    ]
    headings = [str(column).replace("_", " ").capitalize() for column in table]
    folded = len(rows) > 12
    title += f" ({len(rows):,})" if folded else ""
    return Listing(key, title, headings, rows, numeric, otherwise=otherwise, wide=True, folded=folded, prose=True)
