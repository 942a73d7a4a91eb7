"""Waiting for a message: by polling while a core is free for it, else by sleeping."""

from __future__ import annotations

import os
import select
import time

_LOST_TURN_SECONDS = 0.001
_SLEEPY_SECONDS = 0.1

_sleepy_until = 0.0


def wait(poller: select.poll, spin_seconds: float, seconds: float | None = None) -> list[tuple[int, int]]:
    """Poll briefly before sleeping: waking a sleeping core costs more than a small step.

    On a crowded machine it is the other way round, as each yield gives a whole time slice away.
    """
    global _sleepy_until
    now = time.perf_counter()
    deadline = now + spin_seconds if now > _sleepy_until else now
    while not (events := poller.poll(0)):
        if now >= deadline:
            return poller.poll(None if seconds is None else 1000 * seconds)
        os.sched_yield()
        before, now = now, time.perf_counter()
        if now - before > _LOST_TURN_SECONDS and _is_crowded():
            _sleepy_until = now + _SLEEPY_SECONDS
    return events


def _is_crowded() -> bool:
    """If not, the turn went to a process that the scheduler will move, unless sleeping hides the need."""
    try:
        with open("/proc/loadavg", "rb") as file:
            return int(file.read().split()[3].partition(b"/")[0]) > (os.cpu_count() or 1)
    except (OSError, IndexError, ValueError):
        return False
