"""A step whose blocks run in machine code: found in memory, else on disk, else compiled by the caller."""

from __future__ import annotations

import array
import functools
import sys
import time
from collections.abc import Callable, Hashable
from types import ModuleType
from typing import Any

from shmcontract.runtime.kernels import _cache
from shmcontract.runtime.kernels import _operands as slot
from shmcontract.runtime.kernels._checkpoints import watch
from shmcontract.runtime.kernels._fingerprint import digest
from shmcontract.runtime.kernels._kernel import Kernel
from shmcontract.runtime.kernels._machine_code import MachineCode, load
from shmcontract.runtime.kernels._operands import Operands
from shmcontract.runtime.memory._arena import address_of
from shmcontract.runtime.memory._attachments import own_address
from shmcontract.runtime.memory._staging import Staging
from shmcontract.runtime.pool._job import Blocks, Parcel, Runnable, Shift
from shmcontract.runtime.system._forks import lock_held_across_forks
from shmcontract.runtime.system._interrupts import interrupts_deferred

# Compiled code cannot be interrupted, so it comes back for signals after this many elements.
_ELEMENTS_PER_CALL = 1 << 19

_known: dict[Hashable, Any] = {}
_compiling = lock_held_across_forks()  # Else a child could inherit numba's own lock, held for ever.


class CompiledJob:
    """Runs `body(block, lo, hi, *operands)` on each block."""

    runs_python = False

    def __init__(self, body: Kernel, operands: tuple[Any, ...], blocks: Blocks) -> None:
        self.blocks = blocks
        self._operands = flat = Operands((body, *operands))
        self._code: MachineCode = _cached(
            "loop", flat, lambda compiler: compiler.compile_loop(flat, f"loop_{digest(flat.kind)}")
        )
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


def result_types(f: Kernel, columns: tuple[Any, ...], args: tuple[Any, ...]) -> Any:
    """What the kernel returns for a row of these columns: a dtype, None, or a tuple of such results."""
    flat = Operands((f, columns, args))
    return _cached("types", flat, lambda compiler: [compiler.result_types(flat)])[0]


def _cached(purpose: str, operands: Operands, make: Callable[[ModuleType], Any]) -> Any:
    key = purpose, operands.kind
    if (value := _known.get(key)) is None:
        with _compiling:
            value = _known.get(key) or (_cache.read(key) if operands.portable else None)
            if value is None:
                value = _compile(make)
                if operands.portable:
                    _cache.write(key, value)
            _known[key] = value
    return value


def _compile(make: Callable[[ModuleType], Any]) -> Any:
    # A KeyboardInterrupt at just any point can be swallowed, or leave numba broken for good.
    with interrupts_deferred() as ctrl_c:
        compiler = _compiler()
        from shmcontract.runtime.kernels.compiler._pipeline import calling_between_passes

        with calling_between_passes(ctrl_c.deliver):
            return make(compiler)


@functools.cache
def _compiler() -> ModuleType:
    if sys.stderr is not None and sys.stderr.isatty():
        print("shmcontract: compiling kernels; later runs load them from the cache", file=sys.stderr)
    from shmcontract.runtime.kernels.compiler import _compiler

    return _compiler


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
    call = load(code)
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
