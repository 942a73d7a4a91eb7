"""A stable radix sort of segments. One worker sorts a short segment; a long one is dealt into short ones.

Elements compare by their `ordinal`, less some ignored low bits, in which an argsort carries positions.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from shmcontract.runtime._blocks import Blocks
from shmcontract.runtime._mutable import Mutable
from shmcontract.runtime._runtime import current, empty
from shmcontract.runtime.kernels._kernel import loop
from shmcontract.runtime.kernels._operations import bit_length, fetch_add, get, move, ordinal, put, scratch
from shmcontract.seq._create import copy_of
from shmcontract.seq._map import map
from shmcontract.seq.engine import _steps
from shmcontract.seq.engine._rows import Source
from shmcontract.seq.engine._segments import Offsets, first_descent, places, segment_at
from shmcontract.seq.sorting._buckets import deal

Elements = NDArray[np.number]
Spare = tuple[Elements, NDArray[np.uint16]]  # Room for a segment, and for a digit of each element.

_SHARES_PER_WORKER = 8
_LONGEST_ALONE = 1 << 18
_LONGEST_BY_INSERTION = 24
_DIGIT_BITS = 11
_DIGITS = 1 << _DIGIT_BITS
_DEEPEST = 8  # Each level of ties takes at least 10 of a key's 64 bits.


def radix_sort(source: Source, dtype: np.dtype, offsets: Offsets | None, ignored_bits: int = 0) -> np.ndarray:
    """The source's values, sorted as a whole or within segments."""
    n = len(source.columns[0])
    result = empty(n, dtype)
    if offsets is None and _shares(n) > 1:
        offsets = deal(source, ignored_bits, _shares(n), result)
    else:
        map(source.f, *source.columns, args=source.args, out=result)
    sort_in_place(result, np.array([0, n]) if offsets is None else offsets, ignored_bits)
    return result


def sort_in_place(xs: np.ndarray, offsets: Offsets, ignored_bits: int) -> None:
    for segment in _sort_short_segments(xs, offsets, ignored_bits):
        part = xs[offsets[segment] : offsets[segment + 1]]
        if first_descent(part, ignored_bits):  # Most long buckets are one key many times.
            buckets = deal(Source.of(copy_of(part)), ignored_bits, _shares(len(part)), part)
            sort_in_place(part, buckets, ignored_bits)


def _shares(n: int) -> int:
    runtime = current()
    return max(1, min(_SHARES_PER_WORKER * runtime.workers, 4 * n // runtime.grain))


def _sort_short_segments(xs: np.ndarray, offsets: Offsets, ignored_bits: int) -> list[int]:
    """Returns the others."""
    shares = _shares(places(offsets))
    blocks = Blocks.of_size(places(offsets), -(-places(offsets) // shares))
    longest = min(_LONGEST_ALONE, max(len(xs) // shares, _LONGEST_BY_INSERTION))
    spare = tuple([Mutable(empty(blocks.number * longest, dtype)) for dtype in (xs.dtype, np.uint16)])
    left = np.zeros(1 + len(xs) // longest, np.int64)
    written = Mutable(xs), spare, Mutable(left)
    _steps.compiled(_segments_loop, blocks, offsets, np.uint64(ignored_bits), longest, *written)
    return left[1 : 1 + left[0]].tolist()


@loop
def _segments_loop(
    block: int,
    lo: int,
    hi: int,
    offsets: Offsets,
    ignored: np.uint64,
    longest: int,
    xs: Elements,
    spare: Spare,
    left: NDArray[np.int64],
) -> None:
    """Sort the segments that begin in this block. `left` gets the number of long ones, and then those."""
    for segment in range(segment_at(offsets, lo - 1) + 1 if lo else 0, segment_at(offsets, hi - 1) + 1):
        start, end = get(offsets, segment), get(offsets, segment + 1)
        if end - start > longest:
            put(left, 1 + fetch_add(left, 0, 1), segment)
        elif end - start > 1:
            _sort(xs[start:end], (spare[0][block * longest :], spare[1][block * longest :]), ignored)


@loop
def _sort(xs: Elements, spare: Spare, ignored: np.uint64) -> None:
    """Sort by enough leading bits to tell most keys apart, and then each run of ties that is out of order."""
    stops, lows, shifts = scratch((0, ignored, ignored), _DEEPEST)
    depth, i, end = 0, 0, len(xs)
    while True:
        if end - i <= _LONGEST_BY_INSERTION:
            _insertion_sort(xs, i, end, ignored)
            i = end
        else:
            low, shift = _sort_by_leading_bits(xs[i:end], spare, ignored)
            put((stops, lows, shifts), depth, (end, low, shift))
            depth, i = depth + 1, i + 1 if shift > ignored else end
        while depth:
            stop = get(stops, depth - 1)
            while i < stop and ordinal(get(xs, i - 1)) >> ignored <= ordinal(get(xs, i)) >> ignored:
                i += 1
            if i < stop:
                break
            depth -= 1
        if not depth:
            return
        stop, low, shift = get((stops, lows, shifts), depth - 1)
        leading, end = (ordinal(get(xs, i)) - low) >> shift, i + 1
        while end < stop and (ordinal(get(xs, end)) - low) >> shift == leading:
            end += 1
        while i > 0 and (ordinal(get(xs, i - 1)) - low) >> shift == leading:
            i -= 1


@loop
def _insertion_sort(xs: Elements, start: int, end: int, ignored: np.uint64) -> None:
    for i in range(start + 1, end):
        x, place = get(xs, i), i
        while place > start and ordinal(get(xs, place - 1)) >> ignored > ordinal(x) >> ignored:
            put(xs, place, get(xs, place - 1))
            place -= 1
        put(xs, place, x)


@loop
def _sort_by_leading_bits(xs: Elements, spare: Spare, ignored: np.uint64) -> tuple[np.uint64, np.uint64]:
    """Sort by ``(ordinal - low) >> shift``, in one or two counting passes. Returns `low` and `shift`."""
    n, low, high = len(xs), ordinal(get(xs, 0)), ordinal(get(xs, 0))
    for i in range(n):
        low, high = min(low, ordinal(get(xs, i))), max(high, ordinal(get(xs, i)))
    low = low >> ignored << ignored
    bits = bit_length((high - low) >> ignored)
    if bits == 0:
        return low, ignored
    one_pass = bits <= min(_DIGIT_BITS, bit_length(n) + 1)
    width = bits if one_pass else min(_DIGIT_BITS, (bit_length(n) + 6) >> 1, (bits + 1) >> 1)
    shift = ignored + np.uint64(max(0, bits - 2 * width))
    room, digits = spare
    for turn in range(1 if one_pass else 2):
        source, target = (room, xs) if turn else (xs, room)
        _counting_pass(source, n, low, shift + np.uint64(turn * width), width, digits, target)
    if one_pass:
        move(room, 0, xs, 0, n)
    return low, shift


@loop
def _counting_pass(
    xs: Elements,
    n: int,
    low: np.uint64,
    shift: np.uint64,
    width: int,
    digits: NDArray[np.uint16],
    to: Elements,
) -> None:
    for i in range(n):  # On its own, this loop is vectorised.
        put(digits, i, (ordinal(get(xs, i)) - low) >> shift & np.uint64((1 << width) - 1))
    counts, total = scratch(np.int32(0), _DIGITS), 0
    for digit in range(1 << width):
        put(counts, digit, 0)
    for i in range(n):
        put(counts, get(digits, i), get(counts, get(digits, i)) + 1)
    for digit in range(1 << width):
        count = get(counts, digit)
        put(counts, digit, total)
        total += count
    for i in range(n):
        digit = get(digits, i)
        place = get(counts, digit)
        put(counts, digit, place + 1)
        put(to, place, get(xs, i))
