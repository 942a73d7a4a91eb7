"""Threads take turns at a private array that one of them may be writing through a shared copy."""

from __future__ import annotations

import os
import threading
import time
from typing import Any

import numpy as np

from shmcontract.runtime._mutable import Declared
from shmcontract.runtime.memory._staging import arrays_in, is_private

# By thread, in order of arrival: a step's operands, and whether it may go to a pool.
_writers: dict[int, tuple[tuple[Any, ...], bool]] = {}


def take_turn(operands: tuple[Any, ...], may_copy: bool) -> None:
    own = _writers[threading.get_ident()] = operands, may_copy
    if len(_writers) == 1:
        return
    for thread, other in list(_writers.items()):
        if other is own:
            return
        if (may_copy or other[1]) and _clash(operands, other[0]):
            while _writers.get(thread) is other:
                time.sleep(0.0002)


def end_turn() -> None:
    _writers.pop(threading.get_ident(), None)


def _clash(ours: tuple[Any, ...], theirs: tuple[Any, ...]) -> bool:
    return any(np.may_share_memory(a, b) for a in _written(ours) for b in _written(theirs))


def _written(operands: tuple[Any, ...]) -> list[np.ndarray]:
    declared = [value.array for value in arrays_in(operands) if isinstance(value, Declared)]
    return list(filter(is_private, declared))


os.register_at_fork(after_in_child=_writers.clear)
