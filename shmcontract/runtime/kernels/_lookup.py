"""Compiled code is found in memory, else on disk, else compiled by the caller."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable, Hashable
from types import ModuleType
from typing import Any

from shmcontract.runtime._one_offs import one_off
from shmcontract.runtime.kernels import _cache
from shmcontract.runtime.kernels._fingerprint import digest
from shmcontract.runtime.kernels._kernel import Kernel
from shmcontract.runtime.kernels._machine_code import MachineCode
from shmcontract.runtime.kernels._operands import Operands
from shmcontract.runtime.system._forks import lock_held_across_forks
from shmcontract.runtime.system._interrupts import interrupts_deferred

_known: dict[Hashable, Any] = {}
_compiling = lock_held_across_forks()  # Else a child could inherit numba's own lock, held for ever.


def loop_code(operands: Operands) -> MachineCode:
    """The loop for `operands` = (body, *rest)."""
    return _cached(
        "loop", operands, lambda compiler: compiler.compile_loop(operands, f"loop_{digest(operands.kind)}")
    )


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
    with one_off("compilation"), interrupts_deferred() as ctrl_c:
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
