"""Where the iterations of one solve ended, for the solve of a like instance to start from."""

import io
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from vdn_pipeline.base.hashes import hash_value
from vdn_pipeline.model.arrays import Array

REFERENCE = "reference"


def part_name(scenario: str, solve: str) -> str:
    return f"{solve}.{scenario.encode().hex()}"


@dataclass(frozen=True)
class WarmStart:
    """Only the national method knows what the arrays mean. They can save time, and no proof rests on them."""

    arrays: dict[str, Array]

    def part(self, name: str) -> "WarmStart":
        lead = f"{name}."
        return WarmStart({key.removeprefix(lead): array for key, array in self.arrays.items() if key.startswith(lead)})

    def for_reference(self, scenario: str) -> "WarmStart":
        """Without all that this scenario's least cost does not need, to send less to its worker."""
        lead = f"{part_name(scenario, REFERENCE)}."
        return WarmStart({key: array for key, array in self.arrays.items() if key.startswith(lead)})

    def for_plan(self) -> "WarmStart":
        return WarmStart({key: array for key, array in self.arrays.items() if not key.startswith(REFERENCE)})

    @classmethod
    def joined(cls, starts: Iterable["WarmStart"]) -> "WarmStart":
        return cls({key: array for start in starts for key, array in start.arrays.items()})

    def version(self) -> str:
        return hash_value({name: float(array.sum(dtype=float)) for name, array in self.arrays.items()})

    def save(self, path: Path) -> None:
        packed = io.BytesIO()
        np.savez(packed, allow_pickle=False, **self.arrays)
        with pa.CompressedOutputStream(path.open("wb"), "zstd") as file:
            file.write(packed.getbuffer())

    @classmethod
    def load(cls, path: Path) -> "WarmStart":
        with pa.CompressedInputStream(path.open("rb"), "zstd") as file:
            return cls(dict(np.load(io.BytesIO(file.read()))))
