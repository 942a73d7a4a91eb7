"""A worker's view of the caller's segments, and the translation of the caller's addresses."""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from shmcontract.runtime.memory._arena import Memory
from shmcontract.runtime.system._mapping import map_shared, unmap

_attached: list[tuple[int, int, int, np.ndarray]] = []


def attach(descriptor: int, callers_address: int, size: int) -> None:
    try:
        address = map_shared(descriptor, size)
    finally:
        os.close(descriptor)
    _attached.append((callers_address, size, address, np.asarray(Memory(address, size))))


def detach(callers_address: int) -> None:
    for index, (base, size, address, _) in enumerate(_attached):
        if base == callers_address:
            del _attached[index]
            unmap(address, size)
            return


def own_address(callers_address: int) -> int:
    for base, size, address, _ in _attached:
        if 0 <= callers_address - base < size:
            return address + callers_address - base
    raise LookupError("the address is in no attached segment")


def view(
    callers_address: int, shape: tuple[int, ...], strides: tuple[int, ...], dtype: Any, writeable: bool
) -> np.ndarray:
    for base, size, _, memory in _attached:
        if 0 <= callers_address - base < size:
            array = np.ndarray(shape, dtype, memory, callers_address - base, strides)
            array.setflags(write=writeable)
            return array
    raise LookupError("the array is in no attached segment")
