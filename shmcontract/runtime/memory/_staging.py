"""Shared copies of a step's private arrays, for as long as the step runs."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from shmcontract.runtime.memory._arena import address_of, arena
from shmcontract.runtime.system._threads import copy_into


class Staging:
    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._copies: dict[Hashable, tuple[np.ndarray, np.ndarray]] = {}
        self._written: set[Hashable] = set()

    def shared(self, array: np.ndarray, *, written: bool) -> tuple[np.ndarray, int]:
        """The array or its shared copy, and the address of that."""
        if arena.holds(address := address_of(array)):
            return array, address
        key = address, array.shape, array.strides, array.dtype  # Equal views must stay one array.
        if key not in self._copies:
            copy = arena.empty(array.shape, array.dtype, workers=self._workers)
            copy_into(copy, array, self._workers)
            self._copies[key] = array, copy
        if written:
            self._written.add(key)
        copy = self._copies[key][1]
        return copy, address_of(copy)

    def write_back(self) -> None:
        for key in self._written:
            copy_into(*self._copies[key], self._workers)
