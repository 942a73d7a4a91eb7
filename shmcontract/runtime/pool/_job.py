"""What a step is, to the pool: an index range cut into blocks, and something to do with each block."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from shmcontract.runtime._blocks import Blocks, Shift

if TYPE_CHECKING:
    from shmcontract.runtime.memory._staging import Staging

#: Stored in the block counter, it makes every later claim miss.
CANCELLED = 1 << 62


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
