"""Turns each node into Dagster assets and checks."""

from collections.abc import Iterator, Mapping
from typing import Any

import dagster as dg

from vdn_pipeline.base.errors import is_interrupt
from vdn_pipeline.network.columns import describe_column
from vdn_pipeline.pipeline.cache import Entry
from vdn_pipeline.pipeline.graph import NODES
from vdn_pipeline.pipeline.node import Asset, Node
from vdn_pipeline.pipeline.run import Run

RESOURCE = "run"


def build_assets() -> list[dg.AssetsDefinition]:
    """An arrow that a longer path implies is left out, or the graph could not be read. `reads` lists them all."""
    shown_as = {table: node.assets[0].name for node in NODES for table in node.holds}
    ancestors: dict[str, set[str]] = {}
    definitions = []
    for node in NODES:
        reads = {shown_as.get(table, table) for table in node.reads}
        if node.name != "settings" and set(node.settings) - {"instance"}:
            reads.add("settings")
        further = {ancestor for name in reads for ancestor in ancestors[name]}
        ancestors |= {asset.name: reads | further for asset in node.assets}
        definitions.append(_definition(node, sorted(reads - further), sorted(reads)))
    return definitions


def _definition(node: Node, upstream: list[str], reads: list[str]) -> dg.AssetsDefinition:
    specs = [
        dg.AssetSpec(
            asset.name,
            deps=upstream,
            description=asset.description,
            group_name=node.group,
            code_version=node.code_version,
            metadata=_declared(asset, node, reads),
        )
        for asset in node.assets
    ]
    checks = [
        dg.AssetCheckSpec(name, asset=node.assets[0].name, description=description, blocking=True)
        for name, description in node.checks.items()
    ]

    @dg.multi_asset(name=node.name, specs=specs, check_specs=checks, required_resource_keys={RESOURCE})
    def materialize(context: dg.AssetExecutionContext) -> Iterator[dg.MaterializeResult | dg.AssetCheckResult]:
        run: Run = getattr(context.resources, RESOURCE)
        run.log = context.log
        try:
            entry, reason = run.update(node)
        except (Exception, KeyboardInterrupt, dg.DagsterExecutionInterruptedError) as error:
            if is_interrupt(error) or isinstance(error, dg.DagsterExecutionInterruptedError):
                run.interrupted = True
                raise dg.DagsterExecutionInterruptedError from None
            raise dg.Failure(str(run.fail(error))) from error
        status = "Reused: nothing that it reads has changed" if reason is None else f"Computed, because {reason}"
        for asset in node.assets:
            yield _materialized(asset, entry, status if node.cached else "Done in every run")
        for name in node.checks:
            yield _checked(node.assets[0], name, entry.facts["verdicts"][name])

    return materialize


def _declared(asset: Asset, node: Node, reads: list[str]) -> dict[str, Any]:
    metadata = {
        "reads": ", ".join(reads),
        "settings": ", ".join(node.settings),
        "dagster/column_schema": asset.columns and _schema(asset, dict.fromkeys(asset.columns, "")),
    }
    return {key: value for key, value in metadata.items() if value}


def _schema(asset: Asset, types: Mapping[str, str]) -> dg.TableSchema:
    return dg.TableSchema(
        [
            dg.TableColumn(name, kind, asset.columns.get(name) or describe_column(asset.name, name))
            for name, kind in types.items()
        ]
    )


def _materialized(asset: Asset, entry: Entry, status: str) -> dg.MaterializeResult:
    shown = entry.facts["shown"][asset.name]
    own = f"{asset.name}.parquet"
    return dg.MaterializeResult(
        asset_key=asset.name,
        data_version=dg.DataVersion(entry.version if len(entry.facts["shown"]) == 1 else entry.files[own][:16]),
        metadata={
            "status": status,
            "dagster/row_count": shown["rows"],
            "preview": dg.MetadataValue.md(shown["preview"]),
            "dagster/column_schema": _schema(asset, shown["types"]),
            "stored_in": dg.MetadataValue.path(entry.folder / own),
        },
    )


def _checked(asset: Asset, name: str, verdict: Mapping[str, Any]) -> dg.AssetCheckResult:
    return dg.AssetCheckResult(
        asset_key=asset.name,
        check_name=name,
        passed=verdict["severity"] == "info",
        severity=dg.AssetCheckSeverity.WARN if verdict["severity"] == "warning" else dg.AssetCheckSeverity.ERROR,
        description="\n".join(verdict["messages"]) or None,
        metadata={"findings": "\n".join(verdict["messages"]) or "None."},
    )
