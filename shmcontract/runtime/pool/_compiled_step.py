"""A step whose blocks run in machine code, found again by the signature of its operands."""

from __future__ import annotations

import itertools
import os
import pickle
import threading
from typing import Any

import numpy as np

from shmcontract.runtime._blocks import Blocks
from shmcontract.runtime._one_offs import one_off
from shmcontract.runtime.kernels import _lookup
from shmcontract.runtime.kernels._kernel import Kernel
from shmcontract.runtime.kernels._machine_code import MachineCode, load, raised
from shmcontract.runtime.kernels._operands import Operands as Analysis
from shmcontract.runtime.memory._staging import Staging, arrays_in, with_arrays
from shmcontract.runtime.pool._pool import MustStay, Operands, Pool, Stint, require_own_memory
from shmcontract.runtime.pool.native._board import EXCEPTION, FOR_EVER, RAISED
from shmcontract.runtime.pool.native._library import library
from shmcontract.runtime.pool.native._running import USUAL_RUN

_MOST_SIGNATURES = 4096


class Memo:
    """What was found out about operands, for all others that have the same signature."""

    def __init__(self) -> None:
        # An entry keeps the fingerprints alive whose addresses are in its key.
        self._entries: dict[bytes, tuple[Any, list[Any]]] = {}

    def get(self, operands: Operands) -> Any:
        entry = self._entries.get(library.signature(operands, None))
        return entry and entry[0]

    def put(self, operands: Operands, value: object) -> None:
        if Analysis(operands).captured:  # The entry would keep large arrays alive.
            return
        if len(self._entries) >= _MOST_SIGNATURES:
            self._entries.clear()
        fingerprints: list[Any] = []
        self._entries[library.signature(operands, fingerprints)] = value, fingerprints


_known_steps, _known_types = Memo(), Memo()
_steps_by_code: dict[tuple[str, bool], CompiledStep] = {}
_numbers = itertools.count(1)
_exclusive = [threading.RLock()]  # For code that threads cannot run at once.


def compiled_step(operands: Operands) -> tuple[CompiledStep, Operands]:
    """The step for `operands` = (body, *rest), and those operands with the arrays that kernels capture."""
    if known := _known_steps.get(operands):
        return known, operands
    analysis = Analysis(operands)
    with one_off("loading"):
        code = _lookup.loop_code(analysis)
    if (step := _steps_by_code.get(key := (code.symbol, analysis.has_declared))) is None:
        step = _steps_by_code[key] = CompiledStep(code, analysis)
    _known_steps.put(operands, step)
    return step, (
        *operands,
        *[np.require(xs, requirements=["C", "A", "E"]) for xs in analysis.captured.values()],
    )


def result_types(f: Kernel, columns: Operands, args: Operands) -> Any:
    """What the kernel returns for a row of these columns: a dtype, None, or a tuple of such results."""
    if known := _known_types.get(operands := (f, columns, args)):
        return known[0]
    with one_off("loading"):
        types = _lookup.result_types(f, columns, args)
    _known_types.put(operands, [types])
    return types


class CompiledStep:
    runs_python = False
    price = 50_000

    def __init__(self, code: MachineCode, analysis: Analysis) -> None:
        self.pace: float | None = None
        self.has_declared = analysis.has_declared
        self._number, self._address, self._reentrant = next(_numbers), load(code), code.reentrant
        self._why_local = code.why_local
        self._parcel = np.frombuffer(pickle.dumps(code), np.uint8)
        # The more the elements may differ in cost, the more often to look at the clock.
        self._fewest_runs = 32 if analysis.has_loops or not analysis.portable else 4

    def alone(self, operands: Operands, blocks: Blocks, first: int, bar: int) -> Stint:
        runs = 1 if bar == FOR_EVER else self._fewest_runs
        if self._reentrant:
            outcome = library.run_alone(self._address, operands, blocks[0], blocks[1], first, runs, bar)
        else:
            with _exclusive[0]:
                outcome = library.run_alone(self._address, operands, blocks[0], blocks[1], first, runs, bar)
        if type(outcome) is int:
            raise raised(outcome)
        return outcome

    def pooled(self, pool: Pool, operands: Operands, blocks: Blocks, first: int, expected: int) -> int:
        if self._why_local:
            raise MustStay(first, self._why_local)
        run = max(1, (blocks[2] - first) * USUAL_RUN // expected)
        posting, operands = (blocks, first, run, expected, self._take_part), (*operands, self._parcel)
        if pool.share(self._number, operands, *posting):
            return blocks[2]
        require_own_memory(arrays := arrays_in(operands), first)
        staging = Staging(arrays, pool.size)
        if not staging.is_worth(expected):
            return first
        pool.share(self._number, with_arrays(operands, staging.shared), *posting)
        staging.write_back()
        return blocks[2]

    def _take_part(self, pool: Pool) -> None:
        while True:
            if self._reentrant:
                reason = library.take_part(pool.seat.address, self._address)
            else:
                with _exclusive[0]:
                    reason = library.take_part(pool.seat.address, self._address)
            if not reason:
                return
            if reason == RAISED:
                raise raised(pool.seat.words[EXCEPTION])
            pool.read_news()


os.register_at_fork(after_in_child=lambda: _exclusive.__setitem__(0, threading.RLock()))
