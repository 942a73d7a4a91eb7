"""The code behind a kernel's prefetch hints. A hint that does not fit the types is ignored."""

from __future__ import annotations

from typing import Any

from numba import types

from shmcontract.runtime.kernels.compiler._emitter import Emitter
from shmcontract.runtime.kernels.compiler._loop_counting import WORD

_DISTANCE = 32


def prefetch_ahead(code: Emitter, tables: list[Any], column: Any, position: Any, end: Any) -> None:
    """Fetch ``table[x]``, or ``table[inner[x]]``, for an element x some way down the column."""
    table, *inner = tables
    if not (isinstance(table[0], types.Array) and all(map(_holds_indices, (column, *inner)))):
        return
    # A second hop looks half as far ahead, where the first one's line has arrived.
    builder, usual = code.builder, WORD(_DISTANCE // len(tables))
    # The distance is the same for a whole block, so it costs nothing inside the loop.
    left = builder.sub(code.fields(column).nitems, code.cast(end, types.int64))
    distance = builder.select(builder.icmp_signed("<", left, usual), left, usual)
    index = code.element(column, (types.int64, builder.add(code.cast(position, types.int64), distance)))
    if not inner:
        code.prefetch(table, index)
        return
    # Unlike a prefetch, a read of a wild address would crash.
    in_range = builder.icmp_unsigned("<", code.cast(index, types.int64), code.fields(inner[0]).nitems)
    with builder.if_then(in_range, likely=True):
        code.prefetch(table, code.element(inner[0], index))


def _holds_indices(xs: Any) -> bool:
    return isinstance(xs[0], types.Array) and isinstance(xs[0].dtype, types.Integer)
