"""The bytes of a file or stream, decompressed."""

from __future__ import annotations

import io
import os
import re
import stat
import zlib
from importlib import import_module
from typing import IO, Any

from shmcontract._errors import GraphError
from shmcontract.formats.files._limits import LONGEST_LINE, LONGEST_ROW, line_too_long
from shmcontract.formats.files._progress import progress
from shmcontract.runtime.system._limits import available_memory

BINARY_MAGIC = b"\x89SHMG\r\n\x1a"
PARQUET_MAGIC = b"PAR1\x15"  # with the first byte of a page header, since PAR1 is also a gene

_BLOCK = 4 << 20
_MEMORY_PER_BYTE = 3  # the bytes, the columns cut from them, and the graph
_MOST_LAYERS = 3
_COMPRESSIONS = {  # name: (signature, module)
    "gzip": (rb"\x1f\x8b", "gzip"),
    "bz2": (rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", "bz2"),
    "xz": (rb"\xfd7zXZ\x00", "lzma"),
}


def read_bytes(stream: IO[Any]) -> tuple[bytes, list[str]]:
    """All of a stream's content, and the compressions that were undone."""
    size = _size_on_disk(stream)
    if size is None:
        data = _drain(stream)
    else:
        _check_fits(size, available_memory())
        data = stream.read()
    undone: list[str] = []
    while (name := _compression_of(data)) and len(undone) < _MOST_LAYERS:
        data = _decompress(data, name)
        undone.append(name)
    return data, undone


def _size_on_disk(stream: IO[Any]) -> int | None:
    if not isinstance(stream, io.BufferedReader) or not isinstance(stream.raw, io.FileIO):
        return None
    status = os.fstat(stream.fileno())
    return status.st_size if stat.S_ISREG(status.st_mode) else None


def _compression_of(data: bytes) -> str | None:
    return next((name for name, (signature, _) in _COMPRESSIONS.items() if re.match(signature, data)), None)


def _decompress(data: bytes, name: str) -> bytes:
    module = import_module(_COMPRESSIONS[name][1])
    packed = io.BytesIO(data)
    try:
        with module.open(packed) as stream:
            return _drain(stream, packed, len(data))
    except EOFError:
        raise GraphError(
            f"the {name} stream is cut short (truncated): copy or download the file again"
        ) from None
    except (OSError, zlib.error, getattr(module, "LZMAError", OSError)) as error:
        raise GraphError(f"the {name} stream is corrupt: {error}") from None


def _drain(stream: IO[Any], packed: IO[bytes] | None = None, packed_size: int | None = None) -> bytes:
    """Read a stream of unknown length, stopping as soon as it is plainly too much."""
    content, memory, open_line, is_text = io.BytesIO(), available_memory(), 0, None
    with progress("Reading", packed_size) as report:
        while block := stream.read(_BLOCK):
            if isinstance(block, str):
                raise TypeError("a file object must be open in binary mode")
            if is_text is None:
                is_text = not block.startswith((BINARY_MAGIC, PARQUET_MAGIC)) and not _compression_of(block)
            line_end = max(block.rfind(b"\n"), block.rfind(b"\r"))
            open_line = open_line + len(block) if line_end < 0 else len(block) - line_end - 1
            content.write(block)
            # Only a list of neighbours may be longer than a row, and that has spaces.
            limit = LONGEST_LINE if line_end >= 0 or b" " in block or b"\t" in block else LONGEST_ROW
            if is_text and open_line > limit:
                raise line_too_long(content.getvalue().count(b"\n") + 1, limit)
            _check_fits(content.tell(), memory)
            report((packed or content).tell())
    return content.getvalue()


def _check_fits(size: int, memory: int) -> None:
    if size * _MEMORY_PER_BYTE > memory:
        raise GraphError(
            f"the content takes at least {size >> 20:,} MiB, too much to load in the {memory >> 20:,} MiB of "
            "memory available"
        )
