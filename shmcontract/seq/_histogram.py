"""Counting keys: in a table for each block where those fit, and else in one table, atomically."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from shmcontract.cost._table import elementwise
from shmcontract.runtime._blocks import Blocks
from shmcontract.runtime._mutable import Mutable
from shmcontract.runtime._runtime import current, empty
from shmcontract.runtime.kernels._kernel import loop
from shmcontract.runtime.kernels._operations import fetch_add, get, prepare_write, put
from shmcontract.seq._create import full, index_dtype
from shmcontract.seq.engine import _inputs, _steps
from shmcontract.seq.engine._inputs import Column
from shmcontract.seq.engine._steps import primitive

AHEAD = 32  # How many keys ahead a table's line is fetched.
PADDING = 128  # Elements between two tables, so that no two share a cache line.


def histogram(keys: ArrayLike, size: int) -> NDArray[np.int64]:
    """How often each of ``0..size-1`` occurs. n + size work, span 1.

    Raises
    ------
    IndexError
        If a key is outside ``0..size-1``.

    Examples
    --------
    >>> histogram([2, 0, 2], 4)
    array([1, 0, 2, 0])
    """
    column, size = _inputs.column(keys), _inputs.length(size)
    if len(column) and (dtype := _inputs.dtype_of(column)).kind not in "biu":
        raise TypeError(f"keys must be integers, not {dtype}")
    with primitive("histogram", len(column), elementwise(len(column) + size)):
        try:
            return counts_in(range(size), column if len(column) else range(0))
        except IndexError:
            raise _inputs.out_of_range(column, size) from None


def counts_in(values: range, keys: Column, *, exact: bool = True) -> np.ndarray:
    """How often each of some consecutive integers occurs. Unless `exact`, just whether it does."""
    n, size, origin, workers = len(keys), len(values), origin_of(values), current().workers
    if workers * size >= 2 * n:
        counts = full(size, 0)
        _steps.compiled(_atomic_loop, _steps.compiled_blocks(n), keys, origin, Mutable(counts))
        return counts
    stride = size + PADDING
    blocks = Blocks.of_size(n, -(-n // (workers * min(8, 1 + n // (16 * workers * stride)))))
    tables = empty(blocks.number * stride, index_dtype(blocks.size) if exact else np.bool_)
    counts = empty(size, np.int64 if exact else np.bool_)
    _steps.compiled(_count_loop, blocks, keys, origin, size, stride, Mutable(tables))
    _steps.compiled(_sum_loop, _steps.compiled_blocks(size), tables, stride, Mutable(counts))
    return counts


def origin_of(values: range) -> np.uint64:
    """The first value modulo 2^64, in which arithmetic serves signed and unsigned keys alike."""
    return np.uint64(values.start % 2**64)


@loop
def key_of(slot: int, rank: int, origin: np.uint64) -> np.uint64:
    return origin + np.uint64(slot)


@loop
def slot_of(key: int, origin: np.uint64) -> np.uint64:
    return np.uint64(np.int64(key)) - origin


@loop
def _count_loop(
    block: int,
    lo: int,
    hi: int,
    keys: Column,
    origin: np.uint64,
    size: int,
    stride: int,
    tables: NDArray[np.integer],
) -> None:
    table = tables[block * stride :]
    for index in range(stride):
        put(table, index, 0)
    for i in range(lo, hi):
        prepare_write(table, slot_of(get(keys, min(i + AHEAD, hi - 1)), origin))
        slot = slot_of(get(keys, i), origin)
        if slot >= np.uint64(size):
            raise IndexError
        put(table, slot, get(table, slot) + 1)


@loop
def _sum_loop(
    block: int, lo: int, hi: int, tables: NDArray[np.integer], stride: int, counts: NDArray[np.int64]
) -> None:
    for start in range(0, len(tables), stride):
        for key in range(lo, hi):
            put(counts, key, get(tables, start + key) + (get(counts, key) if start else 0))


@loop
def _atomic_loop(
    block: int, lo: int, hi: int, keys: Column, origin: np.uint64, counts: NDArray[np.int64]
) -> None:
    for i in range(lo, hi):
        prepare_write(counts, slot_of(get(keys, min(i + AHEAD, hi - 1)), origin))
        slot = slot_of(get(keys, i), origin)
        if slot >= np.uint64(len(counts)):
            raise IndexError
        fetch_add(counts, slot, 1)
