"""Threads for loading, where the work is in Arrow, numpy and compiled calls that release the GIL."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from shmcontract import seq
from shmcontract.runtime._runtime import current
from shmcontract.runtime.kernels._kernel import Kernel

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_THREADS = 8  # past this they only queue for the GIL


def thread_count() -> int:
    return min(current().workers, _MOST_THREADS)


def threaded_map(function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    """Like ``map``: results, and the first exception, come in the order of the items."""
    count = thread_count()
    if len(items) < 2 or count == 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(count) as threads:
        yield from threads.map(function, items)


def block_kernel(function: Callable[..., int]) -> Kernel:
    """Mark `function(_, *args)` for `run_here`. Uncounted, since threads take turns at a counted kernel."""
    return Kernel(function, boundscheck=False, counted=False)


def run_here(kernel: Kernel, *args: Any) -> int:
    """Call a kernel once, in this thread and on private memory, through the runtime's compiler and cache."""
    return int(seq.tabulate(kernel, 1, args=args)[0])
