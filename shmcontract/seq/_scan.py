"""Prefix totals: a total for each block, the prefixes of those, then each block from its own prefix."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from shmcontract.cost._table import tree
from shmcontract.runtime._blocks import Blocks
from shmcontract.runtime._mutable import Mutable
from shmcontract.runtime._runtime import empty
from shmcontract.runtime.kernels._kernel import Kernel, loop
from shmcontract.runtime.kernels._operations import apply, element_like, get, put
from shmcontract.seq._reduce import block_totals, total_blocks, total_dtype
from shmcontract.seq.engine import _inputs, _steps
from shmcontract.seq.engine._operators import UFUNCS, checked_operator, identity_of, itself, kernel_for
from shmcontract.seq.engine._steps import primitive


def scan(
    xs: ArrayLike, op: str | Kernel = "add", *, identity: Any = None, dtype: DTypeLike | None = None
) -> tuple[np.ndarray, Any]:
    """The total before each element, and the total of all. n work, lg n span.

    Parameters
    ----------
    xs, op
        As for `reduce`.
    identity : number, optional
        The first prefix, from which all totals start. A kernel needs it; the named operators have one.
    dtype : dtype, optional
        A type to store the prefixes in, if they are known to fit. The total keeps its own.

    Examples
    --------
    >>> prefixes, total = scan([3, 1, 2])
    >>> prefixes, int(total)
    (array([0, 3, 4]), 6)
    """
    column, op = _inputs.column(xs), checked_operator(op)
    n = len(column)
    with primitive("scan", n, tree(n), function=op if callable(op) else None):
        kept_in = total_dtype(op, _inputs.dtype_of(column))
        if identity is None:
            if isinstance(op, Kernel):
                raise TypeError("a scan with a kernel needs identity=, the prefix before the first element")
            identity = identity_of(op, kept_in)
        blocks = total_blocks(op, kept_in, n)
        starts = _block_starts(block_totals(itself, (column,), (), op, kept_in, blocks), op, identity)
        prefixes = empty(n, kept_in if dtype is None else dtype)
        if isinstance(op, str) and (kept_in.kind == "c" or not _inputs.compilable(column, prefixes)):
            _steps.in_python(_numpy_scan, blocks, op, _inputs.sequence(column), starts, Mutable(prefixes))
        else:
            _steps.compiled(_scan_loop, blocks, kernel_for(op, kept_in), column, starts, Mutable(prefixes))
        return prefixes, starts[-1]


def _block_starts(totals: np.ndarray, op: str | Kernel, identity: Any) -> np.ndarray:
    """The prefix at the start of each block, and last the total."""
    first = np.array([identity], totals.dtype)
    if isinstance(op, str):
        return UFUNCS[op].accumulate(np.concatenate([first, totals]), dtype=totals.dtype)
    starts = np.concatenate([totals, first])
    _steps.compiled(_scan_loop, Blocks.of_size(len(starts), len(starts)), op, starts, first, Mutable(starts))
    return starts


@loop
def _scan_loop(block: int, lo: int, hi: int, op: Any, xs: Any, starts: Any, prefixes: Any) -> None:
    total = get(starts, block)
    for i in range(lo, hi):
        value = element_like(starts, get(xs, i))
        put(prefixes, i, total)
        total = element_like(starts, apply(op, (), 0, 0, (total, value)))


def _numpy_scan(block: int, lo: int, hi: int, op: str, xs: Any, starts: Any, prefixes: Any) -> None:
    values = np.concatenate([starts[block : block + 1], xs[lo : hi - 1]])
    prefixes[lo:hi] = UFUNCS[op].accumulate(values, dtype=starts.dtype)
