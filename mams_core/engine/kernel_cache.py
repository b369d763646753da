"""Compiled kernels kept on disk. A cache that is stale, damaged or unwritable costs only a compile.

numba's own files would not do: they follow only a kernel's own source file, they have no checksum,
and after a failed write their index can point to an older kernel.
"""

import hashlib
import pickle
import re
import sys
import uuid
from contextlib import suppress
from functools import cache
from inspect import ismodule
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
def _stamp(name: str) -> bytes:
    """Of a module's source and, in turn, of all that it imports from its own package."""
    module = sys.modules[name]
    source = Path(module.__file__).read_bytes() if module.__file__ else b""
    imported = {match.decode() for match in re.findall(rb"^from ([\w.]+) import", source, re.M)}
    if not hasattr(module, "__path__"):  # a package's attributes depend on what has been imported
        imported |= {item.__name__ for item in vars(module).values() if ismodule(item)}
    own = sorted(other for other in imported if other.split(".")[0] == name.split(".")[0])
    versions = [library.__version__ for library in (llvmlite, numba, np, scipy)]
    return _digest(versions, source, [_stamp(other) for other in own])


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
        stamp = _stamp(function.__module__)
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
