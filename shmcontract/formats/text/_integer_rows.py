"""A compiled parser for the commonest large file: rows of plain integers and nothing else.

Arrow must cut such rows into strings first, or else would take 007 and 0x7 for 7, and that costs several
times as much. On anything unusual this parser gives up and leaves the block to the others.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from shmcontract import seq
from shmcontract.graph._threads import block_kernel, run_here

_TAB, _LINE_FEED, _RETURN, _SPACE, _ZERO, _NINE = b"\t\n\r 09"
_ANY_BLANKS = -1
_MOST_DIGITS = 18


def integer_rows(block: memoryview, delimiter: str | None, width: int) -> np.ndarray | None:
    """The block's numbers as a matrix of `width` columns."""
    text = np.frombuffer(block, np.uint8)
    if text[-1] != _LINE_FEED:  # the parser stops at line ends and checks no bounds
        text = np.append(text, np.uint8(_LINE_FEED))
    numbers = np.empty(len(text) // 2, np.int64)
    separator = ord(delimiter) if delimiter else _ANY_BLANKS
    count = run_here(_parse, text, separator, width, seq.mutable(numbers))
    if count <= 0:
        return None
    rows = numbers[:count].reshape(-1, width)
    return rows.astype(np.int32) if rows.max() < 2**31 else rows


@block_kernel
def _parse(_: int, text: Any, separator: int, width: int, numbers: Any) -> int:
    """Fill `numbers` and return how many there are, or -1."""
    at = count = column = 0
    while at < len(text):
        byte = text[at]
        if _ZERO <= byte <= _NINE:
            start, number = at, 0
            while _ZERO <= byte <= _NINE:
                number = 10 * number + (byte - _ZERO)
                at += 1
                byte = text[at]
            if at - start > _MOST_DIGITS or (at - start > 1 and text[start] == _ZERO):
                return -1
            numbers[count] = number
            count += 1
            column += 1
            if byte == separator and _ZERO <= text[at + 1] <= _NINE:
                at += 1
                continue
        if byte == _LINE_FEED or byte == _RETURN:  # noqa: SIM109
            if column != width and column != 0:
                return -1
            column = 0
        elif separator != _ANY_BLANKS or (byte != _SPACE and byte != _TAB):
            return -1
        at += 1
    return count
