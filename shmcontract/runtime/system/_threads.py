"""Threads of the caller, for what workers cannot do: copying private memory, and reserving new pages."""

from __future__ import annotations

import contextlib
import itertools
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from shmcontract.runtime._blocks import Blocks, Shift
from shmcontract.runtime.system._interrupts import interrupts_deferred

_BLOCK_SIZE = 1 << 17  # Long enough to hide the GIL, short enough to stay in cache for a second look.
_BLOCKS_WORTH_A_THREAD = 4


def run_on_threads(
    body: Callable[[int, int], Any], n: int, workers: int, block_size: int = _BLOCK_SIZE
) -> list[Shift]:
    """Call `body(lo, hi)`, which must release the GIL, on blocks that cover `range(n)`."""
    blocks = Blocks.of_size(n, block_size)
    claims = itertools.count()
    shifts: list[Shift] = []
    errors: list[BaseException] = []

    def work(check: Callable[[], None] | None = None) -> None:
        start, results = time.perf_counter(), []
        try:
            while not errors and (block := next(claims)) < blocks.number:
                results.append((block, body(block * blocks.size, min(n, (block + 1) * blocks.size))))
                if check is not None:
                    check()
        except BaseException as error:
            errors.append(error)
        shifts.append(Shift(start, time.perf_counter(), results=tuple(results)))

    helpers = min(workers, blocks.number // _BLOCKS_WORTH_A_THREAD) - 1
    if helpers < 1:
        work()
    else:
        # Ctrl-C is taken between blocks, so that no thread is still writing when it is raised.
        with interrupts_deferred() as ctrl_c:
            threads = [thread for _ in range(helpers) if (thread := started_thread(work, "copy"))]
            work(ctrl_c.deliver)
            for thread in threads:
                thread.join()
    if errors:
        raise errors[0]
    return shifts


def started_thread(work: Callable[[], None], name: str) -> threading.Thread | None:
    """None if the system has no thread to give, as under a tight limit or while the interpreter exits."""
    with contextlib.suppress(RuntimeError):
        thread = threading.Thread(target=work, name=f"shmcontract-{name}", daemon=True)
        thread.start()
        return thread
    return None


def copy_into(target: np.ndarray, source: np.ndarray, workers: int) -> None:
    if source.ndim != 1 or len(source) <= _BLOCK_SIZE:
        np.copyto(target, source)
    else:
        run_on_threads(lambda lo, hi: np.copyto(target[lo:hi], source[lo:hi]), len(source), workers)
