"""Primitives that keep some elements: filter, pack and filter_map."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from shmcontract.cost._table import elementwise, tree
from shmcontract.runtime._blocks import Blocks
from shmcontract.runtime._mutable import Mutable
from shmcontract.runtime._runtime import empty
from shmcontract.runtime.kernels._kernel import Kernel, kernel, loop
from shmcontract.runtime.kernels._operations import apply, compress, put, scratch
from shmcontract.seq.engine import _compaction, _inputs, _outputs, _steps
from shmcontract.seq.engine._compaction import Arrays
from shmcontract.seq.engine._inputs import Column, Function
from shmcontract.seq.engine._operators import itself
from shmcontract.seq.engine._steps import primitive

_BATCH = 512


def filter(f: Function, xs: ArrayLike, *, args: Sequence[Any] = ()) -> np.ndarray:
    """The elements for which ``f(x, *args)`` is true, in order. n work, lg n span.

    Examples
    --------
    >>> filter(lambda x: x % 2 == 0, [1, 2, 3, 4])
    array([2, 4])
    """
    (columns, n), args = _inputs.columns_of([xs]), _inputs.arguments(f, args)
    with primitive("filter", n, tree(n), function=f):
        _require_flag(f, _outputs.returned_types(f, columns, args))
        return _select(f, columns, args, columns)[0]


def pack(flags: ArrayLike, *xs: ArrayLike) -> Any:
    """The elements whose flag is true, in order: one array, or a tuple for several. n work, lg n span.

    Examples
    --------
    >>> pack([True, False, True], [10, 20, 30], range(3))
    (array([10, 30]), array([0, 2]))
    """
    (keep, *sources), n = _inputs.columns_of([flags, *xs])
    if not sources:
        raise TypeError("pack needs at least one sequence after the flags")
    if n and _inputs.dtype_of(keep).kind not in "biu":
        raise TypeError(f"flags must be booleans or integers, not {_inputs.dtype_of(keep)}")
    with primitive("pack", n, tree(n)):
        results = _select(itself if _inputs.compilable(*sources) else itself.function, (keep,), (), sources)
        return results if len(results) > 1 else results[0]


def filter_map(
    f: Function,
    *xs: ArrayLike,
    args: Sequence[Any] = (),
    dtype: Any = None,
    out: Any = None,
    ordered: bool = True,
) -> Any:
    """A map and a pack in one pass, charged as both: `f` returns ``(keep, value, ...)``.

    Parameters
    ----------
    f, *xs, args, dtype
        As for `map`. `dtype` covers the values only.
    out : ndarray or tuple of ndarray, optional
        Room for the values, as long as `xs`, and possibly among them. The results are its first elements,
        and the rest of it is overwritten too.
    ordered : bool
        False lets the survivors change places, which saves most of a copy. Their order still does not
        depend on the workers or the grain.

    Returns
    -------
    ndarray or tuple of ndarray
        The kept values: a tuple if `f` returns more than one.

    Examples
    --------
    >>> filter_map(lambda x: (x > 1, x * x), [1, 2, 3])
    array([4, 9])
    """
    (columns, n), args = _inputs.columns_of(xs), _inputs.arguments(f, args)
    ordered = ordered or n <= _steps.COMPILED_BLOCK  # So few are quicker to keep in order.

    def attempt(dtypes: tuple[Any, ...]) -> Arrays:
        room = _outputs.output_arrays(f, dtypes, n, dtype, out)
        blocks = _blocks(f, n) if ordered else Blocks.fixed(n, _steps.COMPILED_BLOCK)
        needs_second_buffer = ordered and out is not None and blocks.number > 1
        staged = tuple([empty(n, array.dtype) for array in room]) if needs_second_buffer else room
        cast = dtype is not None or out is not None
        counts = _stage(f, blocks, columns, args, None, staged, cast)
        # A few survivors are copied out, or they would pin a buffer many times their size.
        if ordered or (out is None and 2 * counts.sum() < n):
            return _compaction.in_order(staged, blocks, counts, None if out is None else room)
        return _compaction.by_filling_gaps(staged, blocks, counts)

    with primitive("filter_map", n, elementwise(n), tree(n), function=f):
        returned = _outputs.returned_types(f, columns, args)
        if not isinstance(returned, tuple) or len(returned) < 2:
            raise TypeError(f"{_outputs.name_of(f)} must return a tuple (keep, value, ...)")
        _require_flag(f, returned[0])
        results = _outputs.widening(attempt, returned[1:])
        return results if len(results) > 1 else results[0]


def _require_flag(f: Function, returned: Any) -> None:
    if not isinstance(returned, np.dtype) or returned.kind not in "biu":
        raise TypeError(f"{_outputs.name_of(f)} must say what to keep with a boolean, not with {returned}")


def _blocks(f: Function, n: int) -> Blocks:
    return _steps.compiled_blocks(n) if isinstance(f, Kernel) else _steps.python_blocks(n)


def _select(
    f: Function, columns: tuple[Column, ...], args: tuple[Any, ...], sources: Sequence[Column]
) -> Arrays:
    blocks = _blocks(f, len(columns[0]))
    staged = tuple([empty(blocks.n, _inputs.dtype_of(xs)) for xs in sources])
    counts = _stage(f, blocks, columns, args, tuple(sources), staged, False)
    return _compaction.in_order(staged, blocks, counts, None)


def _stage(
    f: Function,
    blocks: Blocks,
    columns: tuple[Column, ...],
    args: tuple[Any, ...],
    sources: tuple[Column, ...] | None,
    staged: Arrays,
    cast: bool,
) -> np.ndarray:
    """Put each block's survivors at the start of its range, and count them.

    The values come from `sources`, or from `f` if that is None.
    """
    targets = tuple([Mutable(array) for array in staged])
    counts = np.empty(blocks.number, np.int64)
    if not isinstance(f, Kernel):
        operands = *_outputs.foreign(f, args), columns, sources, targets, cast, Mutable(counts)
        _steps.in_python(_stage_block, blocks, *operands)
    elif sources is None:
        _steps.compiled(_filter_map_loop, blocks, f, columns, args, targets, Mutable(counts))
    else:
        _steps.compiled(_select_loop, blocks, f, columns, args, _row, sources, targets, Mutable(counts))
    return counts


@kernel
def _row(*values: Any) -> Any:
    return values


# Both loops fill a batch and then pack it. No address there waits for a flag, so `f` can be vectorised.
@loop
def _filter_map_loop(
    block: int, lo: int, hi: int, f: Any, columns: Any, args: Any, staged: Any, counts: Any
) -> None:
    flags, batch, end = scratch(True, _BATCH), scratch(staged, _BATCH), lo
    for start in range(lo, hi, _BATCH):
        count = min(_BATCH, hi - start)
        for j in range(count):
            result = apply(f, columns, start + j, hi, args)
            put(flags, j, result[0])
            put(batch, j, result[1:])
        end = compress(flags, batch, count, staged, end)
    put(counts, block, end - lo)


@loop
def _select_loop(
    block: int,
    lo: int,
    hi: int,
    f: Any,
    columns: Any,
    args: Any,
    row: Any,
    sources: Any,
    staged: Any,
    counts: Any,
) -> None:
    flags, batch, end = scratch(True, _BATCH), scratch(staged, _BATCH), lo
    for start in range(lo, hi, _BATCH):
        count = min(_BATCH, hi - start)
        for j in range(count):
            put(flags, j, apply(f, columns, start + j, hi, args))
            put(batch, j, apply(row, sources, start + j, hi, ()))
        end = compress(flags, batch, count, staged, end)
    put(counts, block, end - lo)


def _stage_block(
    block: int,
    lo: int,
    hi: int,
    f: Any,
    args: Any,
    columns: Any,
    sources: Any,
    staged: Any,
    cast: bool,
    counts: Any,
) -> None:
    keep, *values = _outputs.as_tuple(_outputs.call_on_block(f, columns, lo, hi, args))
    _require_flag(f, getattr(keep, "dtype", None))
    if sources is not None:
        values = [_outputs.block_of(xs, lo, hi) for xs in sources]
    (kept,) = keep.nonzero()
    _outputs.store(f, [xs.take(kept) for xs in values], staged, lo, cast)
    counts[block] = len(kept)
