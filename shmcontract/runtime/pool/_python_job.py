"""A step whose blocks run in Python, on numpy views."""

from __future__ import annotations

import functools
import itertools
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from shmcontract.runtime._blocks import Blocks, Shift
from shmcontract.runtime.memory._staging import Staging
from shmcontract.runtime.pool._job import Parcel, Runnable
from shmcontract.runtime.pool._shipping import as_given, ship, unship


class PythonJob:
    """Runs our importable `body(block, lo, hi, *operands)` on each block, and keeps what it returns."""

    runs_python = True

    def __init__(self, body: Callable[..., Any], operands: tuple[Any, ...], blocks: Blocks) -> None:
        self.blocks = blocks
        self._body, self._operands = body, operands

    def alone(self) -> Runnable:
        return functools.partial(_run, self._body, as_given(self._operands), self.blocks)

    def pooled(self, staging: Staging) -> tuple[Runnable, Parcel]:
        operands, shipped = ship(self._operands, staging)
        fields = shipped, tuple(self.blocks), np.geterr()
        parcel = Parcel(id(self._body), functools.partial(_run_in_worker, self._body), fields)
        return functools.partial(_run, self._body, operands, self.blocks), parcel


def _run_in_worker(
    body: Callable[..., Any],
    shipped: tuple[Any, ...],
    blocks: tuple[int, int, int],
    errors: dict[str, Any],
    first: int,
    counter: int,
) -> Shift:
    if errors != np.geterr():
        np.seterr(**{kind: "warn" if how in ("call", "log") else how for kind, how in errors.items()})
    return _run(body, unship(shipped), blocks, first, counter, None)


def _run(
    body: Callable[..., Any],
    operands: tuple[Any, ...],
    blocks: tuple[int, int, int],
    first: int,
    counter: int | None,
    check: Callable[[], None] | None,
) -> Shift:
    n, size, number = blocks
    claim: Callable[[], int] = itertools.count(first + 1).__next__
    if counter is not None:
        claim = functools.partial(_claim_function(), counter)
    start, block, results = time.perf_counter(), first, []
    while True:
        result = body(block, block * size, min(n, (block + 1) * size), *operands)
        if result is not None:
            results.append((block, result))
        if (block := claim()) >= number:
            return Shift(start, time.perf_counter(), results=tuple(results))
        if check is not None:
            check()


@functools.cache
def _claim_function() -> Callable[[int], int]:
    from shmcontract.runtime.kernels._machine_code import claim_function

    return claim_function()
