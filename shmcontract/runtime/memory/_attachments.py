"""A worker's view of the caller's segments, and the translation of the caller's addresses."""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from shmcontract.runtime.system._mapping import bytes_at, map_shared

_attached: list[tuple[int, int, int, np.ndarray]] = []


def attach(descriptor: int, callers_address: int, size: int) -> int:
    """Returns the segment's address in this process."""
    try:
        address = map_shared(descriptor, size)
    finally:
        os.close(descriptor)
    _attached.append((callers_address, size, address, bytes_at(address, size)))
    return address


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
