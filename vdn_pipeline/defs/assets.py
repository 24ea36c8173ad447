"""Turns each node into Dagster assets and checks."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import dagster as dg

from vdn_pipeline.defs import inputs, planning, reporting
from vdn_pipeline.defs.node import Asset, Node
from vdn_pipeline.defs.session import Session
from vdn_pipeline.runs.cache import Entry
from vdn_pipeline.runs.content import code_version

RESOURCE = "run"
NODES = (*inputs.NODES, *planning.NODES, *reporting.NODES)


def build_assets(nodes: Sequence[Node] = NODES) -> list[dg.AssetsDefinition]:
    shown_as = {table: node.assets[0].name for node in nodes for table in node.holds}
    return [_definition(node, _upstream(node, shown_as)) for node in nodes]


def _upstream(node: Node, shown_as: Mapping[str, str]) -> list[str]:
    assets = {shown_as.get(table, table) for table in node.reads}
    if node.name != "settings" and set(node.settings) - {"instance"}:
        assets.add("settings")
    return sorted(assets)


def _definition(node: Node, upstream: list[str]) -> dg.AssetsDefinition:
    specs = [
        dg.AssetSpec(
            asset.name,
            deps=upstream,
            description=asset.description,
            group_name=node.group,
            code_version=code_version("defs", *node.code),
            metadata={"dagster/column_schema": _schema(asset, dict.fromkeys(asset.columns, ""))}
            if asset.columns
            else {},
        )
        for asset in node.assets
    ]
    checks = [
        dg.AssetCheckSpec(name, asset=node.assets[0].name, description=description, blocking=True)
        for name, description in node.checks.items()
    ]

    @dg.multi_asset(name=node.name, specs=specs, check_specs=checks, required_resource_keys={RESOURCE})
    def materialize(context: dg.AssetExecutionContext) -> Iterator[dg.MaterializeResult | dg.AssetCheckResult]:
        session: Session = getattr(context.resources, RESOURCE)
        session.log = context.log
        try:
            entry, reason = session.run(node)
        except (KeyboardInterrupt, dg.DagsterExecutionInterruptedError):
            session.interrupted = True
            raise
        except Exception as error:
            raise dg.Failure(str(session.fail(error))) from error
        status = "Reused: nothing that it reads has changed" if reason is None else f"Computed, because {reason}"
        for asset in node.assets:
            yield _materialized(asset, entry, status if node.cached else "Done in every run")
        for name in node.checks:
            yield _checked(node.assets[0], name, entry.facts["verdicts"][name])

    return materialize


def _schema(asset: Asset, types: Mapping[str, str]) -> dg.TableSchema:
    return dg.TableSchema([dg.TableColumn(name, kind, asset.columns.get(name)) for name, kind in types.items()])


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
