"""Time that a program pays once, such as compilation, told apart from the steps that it delays."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Iterator
from typing import Literal

Kind = Literal["compilation", "loading", "start-up"]

#: Each is called with the kind, start and end, in the thread that paid. Times are `time.perf_counter`'s.
listeners: list[Callable[[Kind, float, float], None]] = []


@contextlib.contextmanager
def one_off(kind: Kind) -> Iterator[None]:
    start = time.perf_counter()
    try:
        yield
    finally:
        for listener in listeners:
            listener(kind, start, time.perf_counter())
