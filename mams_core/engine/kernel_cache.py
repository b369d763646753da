"""Compiled kernels kept on disk. A cache that is stale, damaged or unwritable costs only a compile.

numba's own files would not do: they follow only a kernel's own source file, they have no checksum,
and after a failed write their index can point to an older kernel.
"""

import hashlib
import pickle
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import scipy
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps


def _digest(*parts: object) -> bytes:
    return hashlib.sha256(repr(parts).encode()).digest()


@cache
def _engine_stamp() -> bytes:
    """Every file under engine/, so that a kernel may use steps and constants from any of them."""
    files = sorted(Path(__file__).parent.rglob("[!.]*.py"))  # an editor's lock file has a dot
    versions = [library.__version__ for library in (llvmlite, numba, np, scipy)]
    return _digest(versions, [hashlib.sha256(file.read_bytes()).digest() for file in files])


class _Files:
    """A file for each signature: a seal over the sources, the key and the code; then the code."""

    def __init__(self, folder: str, name: str, stamp: bytes) -> None:
        self.folder, self.name, self.stamp = Path(folder), name, stamp

    def _path(self, key: Any) -> Path:
        return self.folder / f"{self.name}.{_digest(key).hex()[:16]}.nbc"

    def _seal(self, key: Any, code: bytes) -> bytes:
        return _digest(self.stamp, key, hashlib.sha256(code).digest())

    def load(self, key: Any) -> Any:
        content = self._path(key).read_bytes()
        seal, code = content[: len(self.stamp)], content[len(self.stamp) :]
        return pickle.loads(code) if seal == self._seal(key, code) else None

    def save(self, key: Any, compiled: Any) -> None:
        code, draft = dumps(compiled), self.folder / f"{uuid.uuid4().hex}.tmp"
        try:
            draft.write_bytes(self._seal(key, code) + code)
            draft.replace(self._path(key))
        finally:
            draft.unlink(missing_ok=True)


class _Cache(FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = _digest(_engine_stamp(), self._impl.locator.get_source_stamp())
        self._cache_file = _Files(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


def cached(kernel: Any) -> Any:
    """A numba function, with a cache if there is anywhere to keep one."""
    with suppress(Exception):
        kernel._cache = _Cache(kernel.py_func)
    return kernel
