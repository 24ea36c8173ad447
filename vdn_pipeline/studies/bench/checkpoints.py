"""Finished solves on disk, one folder each, named by the content of their inputs."""

import json
import shutil
from dataclasses import dataclass
from pathlib import Path

from vdn_pipeline.files.parquet import as_arrow, as_frame, write_table
from vdn_pipeline.files.version import FORMAT_VERSION, check_format_version
from vdn_pipeline.model.plan import Plan


@dataclass(frozen=True)
class NoPlan:
    """A solve's answer when no plan meets the rules."""

    reason: str


@dataclass(frozen=True)
class Checkpoints:
    folder: Path

    def save(self, key: str, answer: Plan | NoPlan) -> None:
        """Written aside and renamed, so that a kill leaves a checkpoint whole or absent."""
        aside, target = self.folder / f"{key}.partial", self.folder / key
        shutil.rmtree(aside, ignore_errors=True)
        aside.mkdir(parents=True)
        record: dict[str, object] = {"format_version": FORMAT_VERSION}
        if isinstance(answer, NoPlan):
            record["no_plan"] = answer.reason
        else:
            filled = [name for name, table in answer.tables.items() if len(table)]
            for name in filled:
                write_table(aside / f"{name}.parquet", answer.tables[name], "zstd")
            record |= {"tables": filled, "summary": answer.summary}
        (aside / "record.json").write_text(json.dumps(record), encoding="utf-8")
        shutil.rmtree(target, ignore_errors=True)
        aside.rename(target)

    def load(self, key: str) -> Plan | NoPlan | None:
        """None if the checkpoint is absent or damaged: the solve is then done again."""
        file = self.folder / key / "record.json"
        try:
            record = dict(json.loads(file.read_text(encoding="utf-8")))
            check_format_version(record.get("format_version"), str(file))
            if "no_plan" in record:
                return NoPlan(record["no_plan"])
            tables = {name: as_frame(as_arrow(file.with_name(f"{name}.parquet"))) for name in record["tables"]}
            return Plan(tables, record["summary"])
        except (OSError, ValueError, KeyError, TypeError):
            return None
