"""What a step is, to the pool: an index range cut into blocks, and something to do with each block."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

if TYPE_CHECKING:
    from shmcontract.runtime.memory._staging import Staging

#: Stored in the block counter, it makes every later claim miss.
CANCELLED = 1 << 62


class Blocks(NamedTuple):
    """`range(n)` cut into `number` blocks of `size`, the last one perhaps shorter."""

    n: int
    size: int
    number: int

    @staticmethod
    def of_size(n: int, size: int) -> Blocks:
        size = max(1, size)
        return Blocks(n, size, -(-n // size))

    @staticmethod
    def fixed(n: int, usual_size: int) -> Blocks:
        """A cut that depends on `n` alone, for steps whose result depends on the cut."""
        return Blocks.of_size(n, min(-(-n // 32), max(usual_size, -(-n // 4096))))


class Shift(NamedTuple):
    """What one worker did in one step."""

    start: float
    end: float
    loop_steps: int = 0
    longest_loop: int = 0
    results: tuple[tuple[int, Any], ...] = ()


class Mutable:
    """Marks an array that a step may write to. All others are handed over read-only."""

    __slots__ = ("array",)

    def __init__(self, array: np.ndarray) -> None:
        self.array = array


class Parcel(NamedTuple):
    """A job as workers get it. Each calls `code(*fields, first, counter)` for its `Shift`."""

    code_key: Hashable
    code: Callable[..., Shift] | None  # Sent once for each key and worker; None asks for a mere reply.
    fields: tuple[Any, ...] = ()  # Plain data, which unpickles quickly and cannot fail to.


class Runnable(Protocol):
    def __call__(self, first: int, counter: int | None, check: Callable[[], None] | None) -> Shift:
        """Do block `first`, then blocks claimed from the counter at that address; all in turn if None.

        `check` is called now and then, and raises if the step is lost.
        """


class Job(Protocol):
    blocks: Blocks
    runs_python: bool

    def alone(self) -> Runnable:
        """The job on the arrays as they were given."""

    def pooled(self, staging: Staging) -> tuple[Runnable, Parcel]:
        """The job on shared arrays: for the caller, and for the workers."""
