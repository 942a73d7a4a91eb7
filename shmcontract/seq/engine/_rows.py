"""Rows: a tuple of equally long sequences stands wherever one sequence may."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from shmcontract.runtime.kernels._kernel import Kernel, kernel
from shmcontract.seq.engine._inputs import Column, column, columns_of, sequence

Rows: TypeAlias = ArrayLike | tuple[ArrayLike, ...]
Types: TypeAlias = np.dtype[Any] | tuple[np.dtype[Any], ...]
Table: TypeAlias = NDArray[np.number] | tuple[NDArray[np.number], ...]


class Source(NamedTuple):
    """The values ``f(x, ..., *args)`` over the rows of some columns, computed as they are read."""

    columns: tuple[Column, ...]
    args: tuple[Any, ...]
    f: Kernel

    @staticmethod
    def of(xs: Column | tuple[Column, ...]) -> Source:
        return Source(xs, (), row) if isinstance(xs, tuple) else Source((xs,), (), itself)


def read(xs: Any) -> tuple[Any, tuple[Column, ...]]:
    """A column or a tuple of them, and in either case the tuple. A tuple of numbers is one sequence."""
    if isinstance(xs, tuple) and xs and (isinstance(xs[0], list | tuple | range | bytes) or np.ndim(xs[0])):
        columns, _ = columns_of(xs)
        return columns, columns
    only = column(xs)
    return only, (only,)


def read_arrays(xs: Rows) -> tuple[Any, tuple[np.ndarray, ...]]:
    """As `read`, with ranges written out."""
    given, columns = read(xs)
    arrays = tuple(map(sequence, columns))
    return arrays if isinstance(given, tuple) else arrays[0], arrays


def each(f: Callable[..., Any], first: Any, *others: Any) -> Any:
    """`f` of single things, or the tuple of `f` over the columns of rows."""
    return tuple(map(f, first, *others)) if isinstance(first, tuple) else f(first, *others)


@kernel
def itself(x: Any) -> Any:
    return x


@kernel
def row(*values: Any) -> Any:
    return values
