"""Where the iterations of one solve ended, for the solve of a like instance to start from."""

import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from vdn_pipeline.base.hashes import hash_value
from vdn_pipeline.model.arrays import Array


@dataclass(frozen=True)
class WarmStart:
    """Only the national method knows what the arrays mean. They can save time, and no proof rests on them."""

    arrays: dict[str, Array]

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
