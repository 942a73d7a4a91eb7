"""Parallel primitives on one-dimensional numpy arrays, each charged to the open trace.

A function `f` is either a plain callable, which gets numpy blocks and returns a block, or a ``@kernel``,
which gets single elements and is compiled into the loop. ``args=`` passes further scalars and whole arrays
to either kind. Wherever a sequence is read, a ``range`` will do, and takes no memory.
"""

from shmcontract.runtime.kernels._kernel import kernel
from shmcontract.runtime.kernels._operations import atomic_load, atomic_store, compare_and_swap, fetch_add
from shmcontract.seq._create import append, flatten, full, index_dtype, iota, share
from shmcontract.seq._filter import filter, filter_map, pack
from shmcontract.seq._inject import inject, inject_into
from shmcontract.seq._map import for_each, gather, map, tabulate
from shmcontract.seq._random import random_bits, salt
from shmcontract.seq._reduce import map_reduce, reduce
from shmcontract.seq._scan import scan
from shmcontract.seq._sort import argsort, sort, unique
from shmcontract.seq.engine._inputs import mutable

__all__ = [
    "append",
    "argsort",
    "atomic_load",
    "atomic_store",
    "compare_and_swap",
    "fetch_add",
    "filter",
    "filter_map",
    "flatten",
    "for_each",
    "full",
    "gather",
    "index_dtype",
    "inject",
    "inject_into",
    "iota",
    "kernel",
    "map",
    "map_reduce",
    "mutable",
    "pack",
    "random_bits",
    "reduce",
    "salt",
    "scan",
    "share",
    "sort",
    "tabulate",
    "unique",
]
