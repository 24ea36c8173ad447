"""What is shown of a step: its place in the lineage, its tables and its checks."""

from collections.abc import Mapping, Sequence

from vdn_pipeline.network.columns import describe_column
from vdn_pipeline.pipeline.cache import Entry
from vdn_pipeline.pipeline.events import AssetOutline, Column, ShownCheck, ShownTable, StepEnded, StepOutline
from vdn_pipeline.pipeline.node import Asset, Node


def outlines(nodes: Sequence[Node]) -> tuple[StepOutline, ...]:
    """An arrow that a longer path implies is left out, or the graph could not be read."""
    shown_as = {table: node.assets[0].name for node in nodes for table in node.holds}
    ancestors: dict[str, set[str]] = {}
    steps = []
    for node in nodes:
        reads = {shown_as.get(table, table) for table in node.reads}
        if node.name != "settings" and set(node.settings) - {"instance"}:
            reads.add("settings")
        further = {ancestor for name in reads for ancestor in ancestors[name]}
        ancestors |= {asset.name: reads | further for asset in node.assets}
        assets = tuple(
            AssetOutline(asset.name, asset.description, _columns(asset, dict.fromkeys(asset.columns, "")))
            for asset in node.assets
        )
        arrows = tuple(sorted(reads)), tuple(sorted(reads - further))
        steps.append(
            StepOutline(node.name, node.group, node.code_version, assets, dict(node.checks), *arrows, node.settings)
        )
    return tuple(steps)


def outcome(node: Node, entry: Entry, reason: str | None) -> StepEnded:
    """Of a step that was computed for this reason, or reused."""
    status = "Reused: nothing that it reads has changed" if reason is None else f"Computed, because {reason}"
    tables = tuple(_table(asset, entry, status if node.cached else "Done in every run") for asset in node.assets)
    verdicts = {name: entry.facts["verdicts"][name] for name in node.checks}
    checks = tuple(
        ShownCheck(node.assets[0].name, name, verdict["severity"], "\n".join(verdict["messages"]))
        for name, verdict in verdicts.items()
    )
    return StepEnded(tables, checks, "\n".join(check.findings for check in checks if check.severity == "error") or None)


def _table(asset: Asset, entry: Entry, status: str) -> ShownTable:
    shown, own = entry.facts["shown"][asset.name], f"{asset.name}.parquet"
    version = entry.version if len(entry.facts["shown"]) == 1 else entry.files[own][:16]
    columns = _columns(asset, shown["types"])
    return ShownTable(asset.name, version, status, shown["rows"], shown["preview"], columns, entry.folder / own)


def _columns(asset: Asset, types: Mapping[str, str]) -> tuple[Column, ...]:
    return tuple(
        (name, kind, asset.columns.get(name) or describe_column(asset.name, name)) for name, kind in types.items()
    )
