"""Turns each step into Dagster assets and checks."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import dagster as dg

from vdn_pipeline.base.errors import is_interrupt
from vdn_pipeline.defs.links import links
from vdn_pipeline.pipeline.events import AssetOutline, Column, ShownCheck, ShownTable, StepOutline

if TYPE_CHECKING:
    from vdn_pipeline.pipeline.run import Run

RESOURCE = "run"


def job_name(study: str | None = None) -> str:
    return f"study_{study}" if study else "plan"


def build_assets(steps: Sequence[StepOutline]) -> list[dg.AssetsDefinition]:
    return list(map(_definition, steps))


def _definition(step: StepOutline) -> dg.AssetsDefinition:
    specs = [
        dg.AssetSpec(
            asset.name,
            deps=step.upstream,
            description=asset.description,
            group_name=step.group,
            code_version=step.code_version,
            metadata=_declared(asset, step),
        )
        for asset in step.assets
    ]
    checks = [
        dg.AssetCheckSpec(name, asset=step.assets[0].name, description=description, blocking=True)
        for name, description in step.checks.items()
    ]

    @dg.multi_asset(name=step.name, specs=specs, check_specs=checks, required_resource_keys={RESOURCE})
    def materialize(context: dg.AssetExecutionContext) -> Iterator[dg.MaterializeResult | dg.AssetCheckResult]:
        from vdn_pipeline.pipeline.showing import outcome  # recording a run from the shell loads no step

        run: Run = getattr(context.resources, RESOURCE)
        run.log, node = context.log, run.nodes[step.name]
        try:
            ended = outcome(node, *run.update(node))
        except (Exception, KeyboardInterrupt, dg.DagsterExecutionInterruptedError) as error:
            if is_interrupt(error) or isinstance(error, dg.DagsterExecutionInterruptedError):
                run.interrupted = True
                raise dg.DagsterExecutionInterruptedError from None
            raise dg.Failure(str(run.fail(error))) from error
        for table in ended.tables:
            version = dg.DataVersion(table.version)
            metadata = links(table.asset, run.folder.path, context.instance) | table_metadata(table)
            yield dg.MaterializeResult(asset_key=table.asset, data_version=version, metadata=metadata)
        for check in ended.checks:
            yield dg.AssetCheckResult(**check_fields(check))

    return materialize


def _declared(asset: AssetOutline, step: StepOutline) -> dict[str, Any]:
    metadata = {
        "reads": ", ".join(step.reads),
        "settings": ", ".join(step.settings),
        "dagster/column_schema": asset.columns and _schema(asset.columns),
    }
    return {key: value for key, value in metadata.items() if value}


def _schema(columns: Sequence[Column]) -> dg.TableSchema:
    return dg.TableSchema([dg.TableColumn(*column) for column in columns])


def table_metadata(table: ShownTable) -> dict[str, Any]:
    return {
        "status": table.status,
        "dagster/row_count": table.rows,
        "preview": dg.MetadataValue.md(table.preview),
        "dagster/column_schema": _schema(table.columns),
        "stored_in": dg.MetadataValue.path(table.path),
    }


def check_fields(check: ShownCheck) -> dict[str, Any]:
    return {
        "asset_key": dg.AssetKey(check.asset),
        "check_name": check.name,
        "passed": check.severity == "info",
        "severity": dg.AssetCheckSeverity.WARN if check.severity == "warning" else dg.AssetCheckSeverity.ERROR,
        "description": check.findings or None,
        "metadata": {"findings": check.findings or "None."},
    }
