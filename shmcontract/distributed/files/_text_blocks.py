"""A text file as blocks of whole rows, so that no task holds all of a large one."""

from __future__ import annotations

import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import IO

from shmcontract._errors import GraphError
from shmcontract.formats._request import Request
from shmcontract.formats.files._limits import LONGEST_ROW
from shmcontract.formats.files._source import _COMPRESSIONS, _compression_of

_BLOCK_BYTES = 8 << 20
_LINE = re.compile(r"^line (\d+)")


@contextmanager
def decompressed(path: Path) -> Iterator[IO[bytes]]:
    with open(path, "rb") as stream:
        compression = _compression_of(stream.peek(16))
        if compression is None:
            yield stream
            return
        module = import_module(_COMPRESSIONS[compression][1])
        try:
            with module.open(stream) as content:
                yield content
        except (EOFError, OSError, zlib.error, getattr(module, "LZMAError", OSError)) as error:
            raise GraphError(f"the {compression} stream is corrupt or cut short: {error}") from None


def next_block(stream: IO[bytes]) -> bytes:
    """The next rows, or nothing at the end. A quoted cell may hold line breaks, and is not cut."""
    block = stream.read(_BLOCK_BYTES)
    if b"\0" in block[:64] and stream.tell() == len(block):  # UTF-16 or 32, where a byte 10 may be anything
        return block + stream.read()
    block += stream.readline()
    if b'"' not in block or block.count(b'"') % 2 == 0:
        return block
    rest = bytearray()
    while len(rest) < LONGEST_ROW and (line := stream.readline()):
        rest += line
        if line.count(b'"') % 2:
            break
    return block + rest


@contextmanager
def lines_after(preceding: int, request: Request) -> Iterator[None]:
    """Make the line numbers in errors and warnings about one block count from the start of the file."""

    def shifted(message: str) -> str:
        return _LINE.sub(lambda line: f"line {int(line[1]) + preceding}", message)

    earlier = len(request.warnings)
    try:
        yield
    except GraphError as error:
        raise GraphError(shifted(str(error))) from None
    request.warnings[earlier:] = map(shifted, request.warnings[earlier:])
