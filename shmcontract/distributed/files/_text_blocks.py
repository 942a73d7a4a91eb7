"""A text file as blocks of whole rows, so that no task holds all of a large one."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import IO

from shmcontract._errors import GraphError
from shmcontract.formats._request import Request
from shmcontract.formats.files._limits import LONGEST_ROW
from shmcontract.formats.files._source import compression_of, decompressing

_BLOCK_BYTES = 8 << 20
_LINE = re.compile(r"^line (\d+)")


@contextmanager
def decompressed(path: Path) -> Iterator[IO[bytes]]:
    with open(path, "rb") as stream:
        compression = compression_of(stream.peek(16))
        with decompressing(stream, compression) if compression else nullcontext(stream) as content:
            yield content


def skip(stream: IO[bytes], size: int) -> None:
    if stream.seekable():
        stream.seek(size, os.SEEK_CUR)
        return
    while size and (block := stream.read(min(size, _BLOCK_BYTES))):
        size -= len(block)


def next_block(stream: IO[bytes], *, is_first: bool = False) -> bytes:
    """The next rows, or nothing at the end. A quoted cell may hold line breaks, and is not cut."""
    block = stream.read(_BLOCK_BYTES)
    if b"\0" in block[:64] and is_first:  # UTF-16 or 32, where a byte 10 may be anything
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
