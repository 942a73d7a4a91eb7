"""What a fork must not break: locks, and the shared arrays that the child inherits."""

from __future__ import annotations

import os
import threading


def lock_held_across_forks() -> threading.RLock:
    """A fork waits for it, so that no child inherits it locked, or what it guards half changed."""
    lock = threading.RLock()
    os.register_at_fork(before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release)
    return lock


class Forks:
    """Which children are still alive: each holds every shared array that existed when it was forked.

    A child inherits the write end of a pipe, which closes when it and its own forks exit or exec.
    """

    def __init__(self) -> None:
        self._serial_of_pipe: dict[int, int] = {}
        self._unwatched = 0
        self._write_end: int | None = None

    @property
    def are_none(self) -> bool:
        return not (self._serial_of_pipe or self._unwatched)

    def latest_living(self) -> int:
        """The serial number at the latest fork whose child lives, or 0."""
        for pipe in list(self._serial_of_pipe):
            try:
                os.read(pipe, 1)
            except BlockingIOError:
                continue
            del self._serial_of_pipe[pipe]
            os.close(pipe)
        return max([self._unwatched, *self._serial_of_pipe.values()])

    def before_fork(self, serial: int) -> None:
        self.latest_living()
        try:
            pipe, self._write_end = os.pipe()
        except OSError:  # Out of descriptors: assume this child lives for ever.
            self._unwatched = serial
            return
        os.set_blocking(pipe, False)
        self._serial_of_pipe[pipe] = serial

    def after_fork_in_parent(self) -> None:
        write_end, self._write_end = self._write_end, None
        if write_end is not None:
            os.close(write_end)

    def after_fork_in_child(self) -> None:
        for pipe in self._serial_of_pipe:
            os.close(pipe)
