"""Calls a compiled loop."""

from __future__ import annotations

import ctypes
import functools
import os
import threading
from collections.abc import Callable

from shmcontract.runtime.kernels._machine_code import MachineCode, link_checkpoints, load, raised

# numba's calling convention: status = function(&result, &exception, arguments...).
_ENTRY = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64)
_RETURNED, _RETURNED_NONE = 0, -2

_exclusive = threading.RLock()


@functools.cache
def caller_of(code: MachineCode) -> Callable[[int], None]:
    """The loop as a function of its frame's address. It releases the GIL, and raises what the kernel does."""
    loop, without_gil = load(code), link_checkpoints() if code.has_checkpoints else None
    entry: Callable[..., int] = functools.partial(without_gil, loop) if without_gil else _ENTRY(loop)

    def call(frame: int) -> None:
        returned = (ctypes.c_int64 * 2)()
        address = ctypes.addressof(returned)
        if entry(address, address + 8, frame) not in (_RETURNED, _RETURNED_NONE):
            raise raised(returned[1])

    def call_exclusively(frame: int) -> None:
        with _exclusive:
            call(frame)

    return call if code.reentrant else call_exclusively


def _new_lock() -> None:
    global _exclusive
    _exclusive = threading.RLock()


os.register_at_fork(after_in_child=_new_lock)
