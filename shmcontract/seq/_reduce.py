"""Reductions: a total for each block, then a total of those."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from shmcontract.cost._table import elementwise, tree
from shmcontract.runtime._blocks import Blocks
from shmcontract.runtime._mutable import Mutable
from shmcontract.runtime.kernels._kernel import Kernel, loop
from shmcontract.runtime.kernels._lookup import result_types
from shmcontract.runtime.kernels._operations import apply, element_like, put
from shmcontract.seq._map import map
from shmcontract.seq.engine import _inputs, _outputs, _steps
from shmcontract.seq.engine._inputs import Column, Function
from shmcontract.seq.engine._operators import UFUNCS, checked_operator, itself, kernel_for
from shmcontract.seq.engine._steps import primitive


def reduce(xs: ArrayLike, op: str | Kernel = "add", *, identity: Any = None) -> Any:
    """The total of the elements. n work, lg n span.

    Parameters
    ----------
    xs : array_like or range
    op : {"add", "min", "max"} or kernel
        A kernel must be associative; it need not be commutative. Integers and booleans add in 64 bits.
    identity : number, optional
        The total of no elements. Only "add" has one by default.

    Examples
    --------
    >>> int(reduce([3, 1, 2])), int(reduce([3, 1, 2], "min"))
    (6, 1)
    """
    column = _inputs.column(xs)
    with primitive("reduce", len(column), tree(len(column)), function=op if callable(op) else None):
        return _reduce(itself, (column,), (), _inputs.dtype_of(column), checked_operator(op), identity)


def map_reduce(
    f: Function, *xs: ArrayLike, args: Sequence[Any] = (), op: str | Kernel = "add", identity: Any = None
) -> Any:
    """A map and a reduce in one pass, charged as both.

    Examples
    --------
    >>> int(map_reduce(lambda a, b: a * b, [1, 2], [3, 4]))
    11
    """
    (columns, n), args, op = _inputs.columns_of(xs), _inputs.arguments(f, args), checked_operator(op)
    with primitive("map_reduce", n, elementwise(n), tree(n), function=f):
        dtype = _outputs.returned_types(f, columns, args)
        if not isinstance(dtype, np.dtype):
            raise TypeError(f"{_outputs.name_of(f)} must return one number for each element")
        if isinstance(f, Kernel) and (isinstance(op, Kernel) or dtype.kind != "c"):
            return _reduce(f, columns, args, dtype, op, identity)
        return reduce(map(f, *columns, args=args), op, identity=identity)


def total_dtype(op: str | Kernel, dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The type that totals of such elements are kept in."""
    if op == "add" and dtype.kind in "biu":
        return np.dtype(np.uint64 if dtype.kind == "u" else np.int64)
    if isinstance(op, Kernel):
        for _ in range(2):  # Once for elements, once for totals.
            sample = np.empty(0, dtype)
            if not isinstance(returned := result_types(op, (sample, sample), ()), np.dtype):
                raise TypeError(f"the operator {_outputs.name_of(op)} must return one number")
            dtype = np.promote_types(dtype, returned)
    return dtype


def total_blocks(op: str | Kernel, dtype: np.dtype[Any], n: int) -> Blocks:
    """Rounding, and a kernel's loop steps, depend on the cut, so for those it must not depend on the pool."""
    exact = isinstance(op, str) and dtype.kind in "biu"
    return _steps.compiled_blocks(n) if exact else Blocks.fixed(n, _steps.PYTHON_BLOCK)


def block_totals(
    f: Kernel, columns: tuple[Column, ...], args: Any, op: str | Kernel, dtype: np.dtype[Any], blocks: Blocks
) -> np.ndarray:
    # numpy's float sums are pairwise and vectorised, which a plain loop's are not.
    totals = np.empty(blocks.number, dtype)
    if f is itself and isinstance(op, str) and dtype.kind in "fc":
        _steps.in_python(_numpy_total, blocks, op, columns[0], Mutable(totals))
    else:
        _steps.compiled(_total_loop, blocks, f, columns, args, kernel_for(op, dtype), Mutable(totals))
    return totals


def _reduce(
    f: Kernel, columns: tuple[Column, ...], args: Any, element: np.dtype[Any], op: str | Kernel, identity: Any
) -> Any:
    n, dtype = len(columns[0]), total_dtype(op, element)
    if n == 0:
        if identity is None and op != "add":
            raise ValueError("an empty sequence has no total under this operator; give identity=")
        return dtype.type(identity or 0)
    totals = block_totals(f, columns, args, op, dtype, total_blocks(op, dtype, n))
    if isinstance(op, str):
        return UFUNCS[op].reduce(totals)
    return block_totals(itself, (totals,), (), op, dtype, Blocks.of_size(len(totals), len(totals)))[0]


@loop
def _total_loop(block: int, lo: int, hi: int, f: Any, columns: Any, args: Any, op: Any, totals: Any) -> None:
    total = element_like(totals, apply(f, columns, lo, hi, args))
    for i in range(lo + 1, hi):
        value = element_like(totals, apply(f, columns, i, hi, args))
        total = element_like(totals, apply(op, (), 0, 0, (total, value)))
    put(totals, block, total)


def _numpy_total(block: int, lo: int, hi: int, op: str, xs: np.ndarray, totals: np.ndarray) -> None:
    totals[block] = UFUNCS[op].reduce(xs[lo:hi])
