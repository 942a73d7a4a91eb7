"""Compiled loops on disk. An entry is named by all that went into it and appears whole or not at all.

So programs that share a cold cache need no lock, and a damaged or unwritable cache only costs time.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import importlib.util
import os
import pickle
import sys
from collections.abc import Hashable
from pathlib import Path
from typing import Any

from shmcontract.runtime.kernels._fingerprint import digest
from shmcontract.runtime.kernels._machine_code import host

_MOST_ENTRIES = 8192


def read(key: Hashable) -> Any:
    """The stored value, or None."""
    with contextlib.suppress(OSError):
        path = _entry(key)
        with path.open("rb") as file:
            # An entry is code that we run, so nobody else may have been able to write it.
            trusted = _is_private(path.parent.stat()) and _is_private(os.fstat(file.fileno()))
            data = file.read() if trusted else b""
        if data[:32] == _checksum(path, data[32:]):
            return pickle.loads(data[32:])
    return None


def write(key: Hashable, value: object) -> None:
    import tempfile

    with contextlib.suppress(OSError):
        path = _entry(key)
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not _is_private(path.parent.stat()):
            return
        data = pickle.dumps(value)
        descriptor, partial = tempfile.mkstemp(dir=path.parent, suffix=".partial")
        try:
            with open(descriptor, "wb") as file:
                file.write(_checksum(path, data) + data)
            os.replace(partial, path)
        finally:
            Path(partial).unlink(missing_ok=True)
        _prune(path.parent)


def _entry(key: Hashable) -> Path:
    if chosen := os.environ.get("SHMCONTRACT_CACHE_DIR"):
        root = Path(chosen)
    else:
        caches = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
        root = Path(caches or os.path.expanduser("~/.cache"), "shmcontract")
    return root / "kernels" / f"{digest((_toolchain(), key))}.bin"


@functools.cache
def _toolchain() -> str:
    """All that shapes machine code, apart from the kernels. numba is identified without importing it."""
    import llvmlite
    import numpy

    numba = importlib.util.find_spec("numba")
    release = Path(numba.origin or "").with_name("_version.py").read_bytes() if numba else b""
    sources = tuple(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    checks = os.environ.get("NUMBA_BOUNDSCHECK")  # It overrides what each kernel asks for.
    return digest((sys.version, numpy.__version__, llvmlite.__version__, release, host(), sources, checks))


def _checksum(path: Path, data: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + data).digest()


def _is_private(status: os.stat_result) -> bool:
    return status.st_uid == os.geteuid() and not status.st_mode & 0o022


def _prune(folder: Path) -> None:
    if len(os.listdir(folder)) > _MOST_ENTRIES:
        for path in sorted(folder.iterdir(), key=os.path.getatime)[: _MOST_ENTRIES // 2]:
            path.unlink()
