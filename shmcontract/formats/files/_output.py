"""Output files that appear whole or not at all."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import IO

from shmcontract._errors import GraphError

_COMPRESSORS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}


def format_by_extension(path: Path, formats: Mapping[str, str], remedy: str = "") -> str:
    plain = path.with_suffix("") if path.suffix.lower() in _COMPRESSORS else path
    if plain.suffix.lower() not in formats:
        raise GraphError(f"{path}: the extension names no format; use one of {' '.join(formats)}{remedy}")
    return formats[plain.suffix.lower()]


@contextmanager
def open_output(path: Path) -> Iterator[IO[bytes]]:
    """A stream to `path`, compressed if its extension says so."""
    with _replacing(path) as stream:
        compressor = _COMPRESSORS.get(path.suffix.lower())
        if compressor is None:
            yield stream
            return
        module = import_module(compressor)
        # gzip would record the temporary file's name and the time.
        with (
            module.GzipFile("", "wb", 6, stream, 0)
            if compressor == "gzip"
            else module.open(stream, "wb") as packed
        ):
            yield packed


@contextmanager
def _replacing(path: Path) -> Iterator[IO[bytes]]:
    if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
        with open(path, "wb") as stream:
            yield stream
        return
    target = Path(os.path.realpath(path))  # Path.resolve raises RuntimeError on a loop of links
    temporary = target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.tmp")
    try:
        if os.path.lexists(target):
            open(target, "ab").close()  # renaming would get past a read-only file's protection
        with open(temporary, "xb") as stream:
            with suppress(OSError):
                shutil.copymode(target, temporary)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(temporary, target)
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        with suppress(OSError):
            temporary.unlink()
