"""A step whose blocks run in machine code."""

from __future__ import annotations

import array
import functools
import time
from collections.abc import Callable
from typing import Any

from shmcontract.runtime._blocks import Blocks, Shift
from shmcontract.runtime.kernels import _operands as slot
from shmcontract.runtime.kernels._checkpoints import watch
from shmcontract.runtime.kernels._kernel import Kernel
from shmcontract.runtime.kernels._lookup import loop_code
from shmcontract.runtime.kernels._machine_code import MachineCode
from shmcontract.runtime.kernels._operands import Operands
from shmcontract.runtime.memory._arena import address_of
from shmcontract.runtime.memory._attachments import own_address
from shmcontract.runtime.memory._staging import Staging
from shmcontract.runtime.pool._calling import caller_of
from shmcontract.runtime.pool._job import Parcel, Runnable

# Compiled code cannot be interrupted, so it comes back for signals after this many elements.
_ELEMENTS_PER_CALL = 1 << 19


class CompiledJob:
    """Runs `body(block, lo, hi, *operands)` on each block."""

    runs_python = False

    def __init__(self, body: Kernel, operands: tuple[Any, ...], blocks: Blocks) -> None:
        self.blocks = blocks
        self._operands = flat = Operands((body, *operands))
        self._code = loop_code(flat)
        self._budget = 1 if flat.has_loops else max(1, _ELEMENTS_PER_CALL // blocks.size)

    def alone(self) -> Runnable:
        words = self._operands.words
        for index, xs, _ in self._operands.arrays:
            words[index] = address_of(xs)
        return functools.partial(_run, self._code, self.blocks, self._budget, words)

    def pooled(self, staging: Staging) -> tuple[Runnable, Parcel]:
        words, addresses = self._operands.words, []
        for index, xs, mutable in self._operands.arrays:
            if xs.size:
                words[index] = staging.shared(xs, written=mutable)[1]
                addresses.append(index)
        fields = (tuple(self.blocks), self._budget, words, addresses)
        runnable = functools.partial(_run, self._code, self.blocks, self._budget, words)
        return runnable, Parcel(self._code.symbol, functools.partial(_run_in_worker, self._code), fields)


def _run_in_worker(
    code: MachineCode,
    blocks: tuple[int, int, int],
    budget: int,
    words: list[int],
    addresses: list[int],
    first: int,
    counter: int,
) -> Shift:
    for index in addresses:
        words[index] = own_address(words[index])
    return _run(code, blocks, budget, words, first, counter, None)


def _run(
    code: MachineCode,
    blocks: tuple[int, int, int],
    budget: int,
    words: list[int],
    first: int,
    counter: int | None,
    check: Callable[[], None] | None,
) -> Shift:
    call = caller_of(code)
    frame = array.array("q", [*blocks, 0, first, 0, 0, 0, first + 1, *words])
    address = frame.buffer_info()[0]
    frame[slot.COUNTER_ADDRESS] = counter or address + 8 * slot.OWN_COUNTER
    start = time.perf_counter()
    try:
        watch.check = check
        while True:
            frame[slot.BUDGET] = budget
            call(address)
            if frame[slot.NEXT_BLOCK] >= frame[slot.BLOCK_COUNT]:
                return Shift(start, time.perf_counter(), frame[slot.LOOP_STEPS], frame[slot.LONGEST_LOOP])
            if check is not None:
                check()
    finally:
        watch.check = None
