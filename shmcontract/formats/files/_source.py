"""The bytes of a file or stream, decompressed and out of any archive."""

from __future__ import annotations

import io
import os
import re
import stat
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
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
_MOST_LAYERS = 4
_COMPRESSIONS = {  # name: (signature, module)
    "gzip": (rb"\x1f\x8b", "gzip"),
    "bz2": (rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", "bz2"),
    "xz": (rb"\xfd7zXZ\x00", "lzma"),
    "zstd": (rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", "pyarrow"),
}
_ARCHIVES = {"zip": rb"PK(\x03\x04|\x05\x06)", "tar": rb"(?s).{257}ustar(\x00|  \x00)"}
_NOT_IN_LINES = re.compile(rb"\x93NUMPY|(\xef\xbb\xbf)?\s*[<{]")


def read_bytes(stream: IO[Any]) -> tuple[bytes, list[str]]:
    """All of a stream's content, and what was undone: compressions, and archives as "zip member.csv"."""
    size = _size_on_disk(stream)
    if size is None:
        data = drain(stream)
    else:
        check_fits(size)
        data = stream.read()
    layers: list[str] = []
    while layer := compression_of(data) or archive_of(data):
        if len(layers) == _MOST_LAYERS:
            raise GraphError(f"the file is packed more than {_MOST_LAYERS} times over; unpack it first")
        if layer in _COMPRESSIONS:
            packed = io.BytesIO(data)
            with decompressing(packed, layer) as content:
                data = drain(content, packed, len(data))
        elif found := import_module("shmcontract.formats.files._archive").unpack(data, layer):
            layer, data = f"{layer} {found[0]}", found[1]
        else:
            break
        layers.append(layer)
    return data, layers


def _size_on_disk(stream: IO[Any]) -> int | None:
    if not isinstance(stream, io.BufferedReader) or not isinstance(stream.raw, io.FileIO):
        return None
    status = os.fstat(stream.fileno())
    return status.st_size if stat.S_ISREG(status.st_mode) else None


def compression_of(data: bytes) -> str | None:
    return next((name for name, (signature, _) in _COMPRESSIONS.items() if re.match(signature, data)), None)


def archive_of(data: bytes) -> str | None:
    return next((name for name, signature in _ARCHIVES.items() if re.match(signature, data)), None)


@contextmanager
def decompressing(packed: IO[bytes], name: str) -> Iterator[IO[bytes]]:
    module = import_module(_COMPRESSIONS[name][1])
    try:
        with (
            io.BufferedReader(module.CompressedInputStream(packed, name))
            if name == "zstd"
            else module.open(packed) as stream
        ):
            yield stream
    except EOFError:
        raise GraphError(
            f"the {name} stream is cut short (truncated): copy or download the file again"
        ) from None
    except (OSError, zlib.error, getattr(module, "LZMAError", OSError)) as error:
        raise GraphError(f"the {name} stream is corrupt or cut short: {error}") from None


def drain(stream: IO[Any], packed: IO[bytes] | None = None, packed_size: int | None = None) -> bytes:
    """Read a stream of unknown length, stopping as soon as it is plainly too much."""
    content, memory, open_line, is_text = io.BytesIO(), available_memory(), 0, None
    with progress("Reading", packed_size) as report:
        while block := stream.read(_BLOCK):
            if isinstance(block, str):
                raise TypeError("a file object must be open in binary mode")
            if is_text is None:
                is_text = not (
                    block.startswith((BINARY_MAGIC, PARQUET_MAGIC))
                    or _NOT_IN_LINES.match(block)
                    or compression_of(block)
                    or archive_of(block)
                )
            line_end = max(block.rfind(b"\n"), block.rfind(b"\r"))
            open_line = open_line + len(block) if line_end < 0 else len(block) - line_end - 1
            content.write(block)
            # Only a list of neighbours may be longer than a row, and that has spaces.
            limit = LONGEST_LINE if line_end >= 0 or b" " in block or b"\t" in block else LONGEST_ROW
            if is_text and open_line > limit:
                raise line_too_long(content.getvalue().count(b"\n") + 1, limit)
            check_fits(content.tell(), memory=memory)
            report((packed or content).tell())
    return content.getvalue()


def check_fits(size: int, per_byte: int = _MEMORY_PER_BYTE, memory: int | None = None) -> None:
    memory = available_memory() if memory is None else memory
    if size * per_byte > memory:
        raise GraphError(
            f"the content takes at least {size >> 20:,} MiB, too much to load in the {memory >> 20:,} MiB of "
            "memory available"
        )
