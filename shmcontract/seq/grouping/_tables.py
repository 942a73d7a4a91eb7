"""Totals by slot: each block fills a table of its own, and the tables are combined in order."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from shmcontract.runtime._blocks import Blocks
from shmcontract.runtime._mutable import Mutable
from shmcontract.runtime._runtime import empty
from shmcontract.runtime.kernels._kernel import loop
from shmcontract.runtime.kernels._operations import apply, element_like, get, prepare_write, put
from shmcontract.seq._histogram import AHEAD, PADDING, origin_of, slot_of
from shmcontract.seq.engine import _steps
from shmcontract.seq.engine._operators import Bound, Operator
from shmcontract.seq.engine._outputs import as_tuple
from shmcontract.seq.engine._rows import Source, Table, each
from shmcontract.seq.grouping._slots import Slots

_MOST_TABLES = 256


def totals_by_slot(slots: Slots, values: Source, op: Operator) -> tuple[NDArray[np.bool_], Table]:
    """Whether each slot is used, and if so its total."""
    n, size = len(slots.codes), len(slots.values)
    stride = size + PADDING
    # The cut does not depend on the pool, so neither does rounding.
    tables = min(_MOST_TABLES, 1 << (max(1, n // (3 * stride)).bit_length() - 1))
    blocks = Blocks.of_size(n, -(-n // tables))
    used = empty(blocks.number * stride, np.bool_)
    totals = each(lambda dtype: empty(len(used), dtype), op.types)
    written = Mutable(used), each(Mutable, totals)
    hot = as_tuple(totals)[0]
    _steps.compiled(
        _fill_loop, blocks, slots.codes, origin_of(slots.values), values, op.bound, stride, hot, *written
    )
    _steps.compiled(_combine_loop, _steps.compiled_blocks(size), op.bound, stride, *written)
    return used[:size], each(lambda xs: xs[:size], totals)


@loop
def _take_in(used: NDArray[np.bool_], totals: Table, slot: int, value: object, op: Bound) -> None:
    old = get(totals, slot)  # Read in any case, so that a simple operator needs no branch.
    put(
        totals,
        slot,
        element_like(totals, apply(op[1], (), 0, 0, (old, value) + op[0])) if get(used, slot) else value,
    )
    put(used, slot, True)


@loop
def _fill_loop(
    block: int,
    lo: int,
    hi: int,
    codes: NDArray[np.integer],
    origin: np.uint64,
    values: Source,
    op: Bound,
    stride: int,
    hot: NDArray[np.number],
    used: NDArray[np.bool_],
    totals: Table,
) -> None:
    (columns, args, f), own = values, block * stride
    for index in range(own, own + stride):
        put(used, index, False)
    for i in range(lo, hi):
        ahead = own + np.int64(slot_of(get(codes, min(i + AHEAD, hi - 1)), origin))
        prepare_write(hot, ahead)
        prepare_write(used, ahead)
        value = element_like(totals, apply(f, columns, i, hi, args))
        _take_in(used, totals, own + np.int64(slot_of(get(codes, i), origin)), value, op)


@loop
def _combine_loop(
    block: int, lo: int, hi: int, op: Bound, stride: int, used: NDArray[np.bool_], totals: Table
) -> None:
    for start in range(stride, len(used), stride):
        for slot in range(lo, hi):
            if get(used, start + slot):
                _take_in(used, totals, slot, get(totals, start + slot), op)
