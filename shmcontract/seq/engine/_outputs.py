"""What a user's function returns, and the arrays that take it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from shmcontract.runtime import _runtime
from shmcontract.runtime._mutable import Mutable
from shmcontract.runtime.kernels._kernel import Kernel
from shmcontract.runtime.kernels._lookup import result_types
from shmcontract.runtime.kernels._operands import COMPILABLE
from shmcontract.runtime.pool._shipping import Foreign, as_given
from shmcontract.seq.engine._inputs import Column, Function, mutable, sequence

_Result = TypeVar("_Result")
_PLAIN = (np.ndarray, Mutable, int, float, bool)


class Widen(Exception):
    """A block returned a wider type than the first element did. The args are all the dtypes now needed."""


def name_of(f: Function) -> str:
    return getattr(f, "__name__", type(f).__name__)


def foreign(f: Function, args: tuple[Any, ...]) -> tuple[Foreign, tuple[Any, ...]]:
    """A plain callable and its args, as operands of a step."""
    return Foreign(f), tuple([arg if type(arg) in _PLAIN else Foreign(arg) for arg in args])


def block_of(xs: Column, lo: int, hi: int) -> np.ndarray:
    return sequence(xs[lo:hi]) if isinstance(xs, range) else xs[lo:hi]


def call_on_block(f: Function, columns: tuple[Column, ...], lo: int, hi: int, args: tuple[Any, ...]) -> Any:
    """A block, or a tuple of them, of the right length."""
    return _checked(f(*[block_of(xs, lo, hi) for xs in columns], *args), f, hi - lo)


def returned_types(f: Function, columns: tuple[Column, ...], args: tuple[Any, ...]) -> Any:
    """A dtype, or a tuple of such results. A plain callable is tried on the first element."""
    if isinstance(f, Kernel):
        return result_types(f, columns, args)
    # The trial must leave no mark, so mutable arrays are replaced by copies.
    trial_args = tuple([arg.array.copy() if isinstance(arg, Mutable) else as_given(arg) for arg in args])
    try:
        _runtime.inside_step.active = True
        return _dtypes(call_on_block(f, as_given(columns), 0, min(1, len(columns[0])), trial_args))
    finally:
        _runtime.inside_step.active = False


def as_tuple(value: Any) -> tuple[Any, ...]:
    return value if isinstance(value, tuple) else (value,)


def output_arrays(
    f: Function, returned: Sequence[Any], n: int, dtype: Any, out: Any
) -> tuple[np.ndarray, ...]:
    """Arrays for what `f` returns: those of `out`, or new ones of `dtype` or the returned types."""
    if not returned or not all(isinstance(kind, np.dtype) for kind in returned):
        raise TypeError(f"{name_of(f)} must return a number or a flat tuple of numbers for each element")
    if out is None and dtype is None:
        return tuple([_runtime.empty(n, kind) for kind in returned])
    if out is None:
        wanted = dtype if isinstance(dtype, tuple) else (dtype,) * len(returned)
        defaults = [*returned, *[None] * len(wanted)]
        arrays = tuple([_new(n, defaults[i] if kind is None else kind) for i, kind in enumerate(wanted)])
    elif dtype is None:
        arrays = tuple([mutable(array).array for array in as_tuple(out)])
    else:
        raise TypeError("give either dtype or out, not both")
    if len(arrays) != len(returned):
        raise ValueError(f"{name_of(f)} returns {len(returned)} values, but there are {len(arrays)} outputs")
    for array in arrays:
        if array.shape != (n,):
            raise ValueError(f"out must have length {n}, but has shape {array.shape}")
        if array.dtype not in COMPILABLE and isinstance(f, Kernel):
            raise TypeError(f"a kernel cannot write {array.dtype}; use a plain callable")
    return arrays


def store(
    f: Function, values: Sequence[np.ndarray], outputs: Sequence[np.ndarray], at: int, cast: bool
) -> None:
    """Write one block's values. Unless `cast` allows it, none may lose anything."""
    if len(values) != len(outputs) or tuple in map(type, values):
        raise TypeError(f"{name_of(f)} must return the same number of arrays for every block")
    if cast and len(values) > 1:  # In place, one output may be another's source.
        values = [block if block.flags.owndata else block.copy() for block in values]
    for block, to in zip(values, outputs, strict=True):
        if block.dtype != to.dtype and not cast and not np.can_cast(block.dtype, to.dtype):
            raise Widen(*[np.promote_types(a.dtype, b.dtype) for a, b in zip(values, outputs, strict=True)])
        to[at : at + len(block)] = block


def widening(attempt: Callable[[tuple[Any, ...]], _Result], dtypes: tuple[Any, ...]) -> _Result:
    """Repeat with wider outputs until every block fits, so that the type never depends on the cut."""
    while True:
        try:
            return attempt(dtypes)
        except Widen as wider:
            dtypes = wider.args


def _new(n: int, dtype: Any) -> np.ndarray:
    dtype = np.dtype(dtype)
    if dtype.kind not in "biufc":
        raise TypeError(f"a sequence must hold numbers or booleans, not {dtype}")
    return _runtime.empty(n, dtype if dtype.isnative else dtype.newbyteorder("="))


def _checked(result: Any, f: Function, length: int) -> Any:
    if isinstance(result, tuple):
        return tuple([_checked(item, f, length) for item in result])
    block = np.asarray(result)
    if block.dtype.kind not in "biufc":
        what = f"an array of {block.dtype}" if block.ndim else type(result).__name__
        raise TypeError(f"{name_of(f)} must return numbers or booleans, but returned {what}")
    if block.shape != (length,):
        raise ValueError(
            f"{name_of(f)} returned the wrong length: shape {block.shape} for a block of {length} elements. "
            "A plain callable gets numpy blocks; mark a function of single elements with @kernel."
        )
    return block


def _dtypes(result: Any) -> Any:
    return (
        tuple([_dtypes(item) for item in result])
        if isinstance(result, tuple)
        else result.dtype.newbyteorder("=")
    )
