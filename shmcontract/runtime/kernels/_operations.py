"""The machine operations that compiled code can call, declared without importing numba."""

from __future__ import annotations

from typing import Any

from shmcontract.runtime.kernels._kernel import Intrinsic

# For every kernel. They work across processes, on one-dimensional arrays.


@Intrinsic
def atomic_load(xs: Any, index: int) -> Any:
    """In a kernel: ``xs[index]``, really read from memory, for an element that others may be writing."""


@Intrinsic
def atomic_store(xs: Any, index: int, value: Any) -> None:
    """In a kernel: ``xs[index] = value`` in one piece, for an element that others may be reading."""


@Intrinsic
def compare_and_swap(xs: Any, index: int, expected: Any, value: Any) -> Any:
    """In a kernel: store `value` if ``xs[index]`` has the bits of `expected`. Returns what was there."""


@Intrinsic
def fetch_add(xs: Any, index: int, amount: int) -> Any:
    """In a kernel: add to the integer ``xs[index]`` atomically. Returns what was there."""


# For the loops of the primitives. None of these checks an index.


@Intrinsic
def apply(f: Any, columns: Any, index: int, hi: int, args: Any) -> Any:
    """`f` on a row of the block that ends at `hi`, and on `args`; with its prefetches and loop counts."""


@Intrinsic
def get(xs: Any, index: int) -> Any:
    """An element of an array or a range, or a row of a tuple of arrays."""


@Intrinsic
def put(xs: Any, index: int, value: Any) -> None:
    """Store a value in an array, or each of a tuple of values in each of a tuple of arrays."""


@Intrinsic
def move(sources: Any, source_index: int, targets: Any, target_index: int, count: int) -> None:
    """Copy a run of each source array to its target array."""


@Intrinsic
def prepare_read(xs: Any, index: int) -> None:
    """Start loading an element's cache line."""


@Intrinsic
def prepare_write(xs: Any, index: int) -> None:
    """Start taking an element's cache line, or a row's lines, from the other cores."""


@Intrinsic
def scratch(like: Any, length: int) -> Any:
    """An array on the stack, of a constant length, for elements like this number or this array's.

    For a tuple, a tuple of such arrays.
    """


@Intrinsic
def compress(flags: Any, sources: Any, count: int, targets: Any, end: int) -> Any:
    """Append the flagged ones of the first `count` rows to the targets at `end`, and return the new end.

    Anything in the targets from the new end up to ``end + count`` may be overwritten.
    """


@Intrinsic
def element_like(xs: Any, value: Any) -> Any:
    """The value in the type of this number, or of this array's elements. For a tuple of those, a row."""


@Intrinsic
def same_bits(a: Any, b: Any) -> Any:
    """Equality under which NaN equals itself and -0.0 differs from 0.0."""


@Intrinsic
def as_indices(where: Any) -> Any:
    """An index or a tuple of indices, as a tuple of int64."""


@Intrinsic
def ordinal(x: Any) -> Any:
    """A uint64 that orders real numbers of one type as a sort does: -0.0 equals 0.0, and NaN is last."""


@Intrinsic
def bit_length(x: Any) -> Any:
    """The number of bits that an unsigned 64-bit integer needs."""


@Intrinsic
def add_in_any_order(a: Any, b: Any) -> Any:
    """A sum of floats that the compiler may regroup, so that a loop of them can be vectorised."""
