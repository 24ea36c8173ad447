"""Compiles a kernel with Numba, and keeps its code on disk so that only the first run waits for it.

Numba's own cache watches one source file, trusts what it reads, and fails the run when it cannot write.
"""

import hashlib
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from vdn_pipeline.base.code import code_version
from vdn_pipeline.base.hashes import hash_value
from vdn_pipeline.files.moving import write_whole


def compiled(function: Callable) -> Callable:
    kernel = numba.njit(function, nogil=True, error_model="numpy")
    with suppress(RuntimeError):  # there is no folder to keep it in
        kernel._cache = _Cache(function)  # type: ignore[attr-defined]
    return kernel


class _Cache(FunctionCache):
    def __init__(self, function: Callable) -> None:
        super().__init__(function)
        self._cache_file = KeptCode(Path(self.cache_path), function.__module__, function.__name__)

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


class KeptCode:
    """A file for each signature and processor. It opens with a hash of itself and of the source that made it."""

    def __init__(self, folder: Path, module: str, name: str) -> None:
        self._folder, self._module, self._name = folder, module, name

    def load(self, key: tuple[Any, ...]) -> Any:
        """None, unless it is whole and current."""
        try:
            seal, _, code = self._path(key).read_bytes().partition(b"\n")
        except OSError:
            return None
        return pickle.loads(code) if seal == self._seal(code) else None

    def save(self, key: tuple[Any, ...], data: Any) -> None:
        code = dumps(data)
        write_whole(self._path(key), self._seal(code) + b"\n" + code)

    def _path(self, key: tuple[Any, ...]) -> Path:
        signature, processor, *_ = key
        kind = hash_value(repr((self._module, signature, processor, sys.implementation.cache_tag)))[:12]
        return self._folder / f"{self._name}.{kind}.nbc"

    def _seal(self, code: bytes) -> bytes:
        made_by = f"{code_version(self._module)} {numba.__version__}"
        return hashlib.sha256(made_by.encode() + code).hexdigest().encode()
