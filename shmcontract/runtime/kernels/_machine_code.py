"""Loads compiled loops. This needs llvmlite alone, so workers and warm starts skip numba."""

from __future__ import annotations

import ctypes
import functools
import pickle
from collections.abc import Callable
from typing import Any, NamedTuple

import llvmlite.binding as llvm

from shmcontract.runtime._one_offs import one_off
from shmcontract.runtime.kernels import _checkpoints
from shmcontract.runtime.system._forks import lock_held_across_forks
from shmcontract.runtime.system._interrupts import interrupts_deferred

ENVIRONMENT = "shmcontract_environment"

_FETCH_AND_INCREMENT = """
define i64 @shmcontract_claim(i64 %address) {
  %counter = inttoptr i64 %address to ptr
  %old = atomicrmw add ptr %counter, i64 1 monotonic
  ret i64 %old
}
"""


class MachineCode(NamedTuple):
    symbol: str
    object_file: bytes
    needs_numba: bool  # It allocates, or calls one of numba's C helpers.
    reentrant: bool  # It keeps no counter in a global, so threads may run it at once.
    has_checkpoints: bool


class _RaisedException(ctypes.Structure):
    """What a numba function leaves behind when it raises."""

    _fields_ = (
        ("pickled", ctypes.c_void_p),
        ("size", ctypes.c_int32),
        ("run_time_values", ctypes.c_void_p),
        ("box_values", ctypes.c_void_p),
        ("value_count", ctypes.c_int32),
    )

    def rebuilt(self) -> BaseException:
        kind, args, _ = pickle.loads(ctypes.string_at(self.pickled, self.size))
        if self.value_count > 0:
            values = iter(
                ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p)(self.box_values)(self.run_time_values)
            )
            args = [next(values) if type(arg).__module__.startswith("llvmlite") else arg for arg in args]
        return (kind or RuntimeError)(*(args or ()))


_linking = lock_held_across_forks()
_loaded: dict[str, int] = {}


@functools.cache
def host() -> tuple[str, str, str]:
    """The triple, CPU and features that loops are compiled for."""
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def target_machine() -> llvm.TargetMachine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, cpu, features = host()
    relocation = "static" if triple.startswith("x86") else "default"
    return llvm.Target.from_triple(triple).create_target_machine(
        cpu=cpu, features=features, opt=3, reloc=relocation, codemodel="jitdefault", jit=True
    )


@functools.cache
def claim_function() -> Callable[[int], int]:
    """An atomic `counter++` on an address, for blocks that Python runs."""
    return ctypes.PYFUNCTYPE(ctypes.c_int64, ctypes.c_int64)(
        _helper(_FETCH_AND_INCREMENT, "shmcontract_claim")
    )


@functools.cache
def link_checkpoints() -> Callable[..., int]:
    """Make the checkpoint known to LLVM, and return the way to call a loop that has one."""
    llvm.add_symbol(_checkpoints.CHECKPOINT, _helper(_checkpoints.ASSEMBLY, _checkpoints.CHECKPOINT))
    return _checkpoints.WithoutGil(_helper(_checkpoints.ASSEMBLY, _checkpoints.WITHOUT_GIL))


def _helper(assembly: str, name: str) -> int:
    """The address of a function in this assembly, which is compiled the first time."""
    with _linking, interrupts_deferred():
        if not _engine().get_function_address(name):
            _engine().add_module(llvm.parse_assembly(assembly))
            _engine().finalize_object()
        return _engine().get_function_address(name)


@functools.cache
def _engine() -> Any:
    machine = target_machine()
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)


def load(code: MachineCode) -> int:
    """The loop's address. By numba's convention, status = loop(&result, &exception, frame)."""
    with one_off("loading"), _linking, interrupts_deferred():
        if code.symbol not in _loaded:
            _loaded[code.symbol] = _link(code)
    return _loaded[code.symbol]


def raised(exception: int) -> BaseException:
    """What a loop raised, from the address that it left behind."""
    if not exception:
        return RuntimeError("a kernel failed without saying why")
    return _RaisedException.from_address(exception).rebuilt()


def _link(code: MachineCode) -> int:
    if code.needs_numba:
        _register_numba_symbols()
    if code.has_checkpoints:
        link_checkpoints()
    _engine().add_object_file(llvm.ObjectFileRef.from_data(code.object_file))
    _engine().finalize_object()
    return _engine().get_function_address(code.symbol)


@functools.cache
def _register_numba_symbols() -> object:
    """Compiling anything that allocates makes numba publish its helpers to LLVM."""
    import numba
    import numpy as np

    allocate = numba.njit(lambda: np.empty(1))
    allocate()
    (compiled,) = allocate.overloads.values()
    llvm.add_symbol(ENVIRONMENT, id(compiled.environment))
    return allocate  # The cache keeps the environment alive.
