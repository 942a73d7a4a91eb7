"""The caller's import path and working directory, which workers follow."""

from __future__ import annotations

import contextlib
import functools
import os
import pickle
import sys

_PACKAGE_PARENT = os.path.abspath(os.path.join(__file__, "..", "..", "..", ".."))


def import_path() -> list[str]:
    return _absolute(_working_directory(), tuple(sys.path))


def packed_paths() -> bytes:
    return _packed(_working_directory(), tuple(sys.path))


@functools.lru_cache(1)
def follow(paths: bytes) -> None:
    directory, sys.path[:] = pickle.loads(paths)
    with contextlib.suppress(OSError):
        os.chdir(directory)


@functools.lru_cache(1)
def _packed(directory: str, entries: tuple[object, ...]) -> bytes:
    return pickle.dumps((directory, _absolute(directory, entries)))


def _absolute(directory: str, entries: tuple[object, ...]) -> list[str]:
    return [*[os.path.join(directory, entry) for entry in entries if isinstance(entry, str)], _PACKAGE_PARENT]


def _working_directory() -> str:
    try:
        return os.getcwd()
    except OSError:  # It has been removed.
        return ""
