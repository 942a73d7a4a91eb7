"""Sends a real SIGINT at chosen points of a call, and checks what the runtime is like afterwards."""

import contextlib
import gc
import itertools
import signal
import sys
import threading

import numpy as np
import psutil

import shmcontract as sc
from shmcontract import seq
from shmcontract.runtime.memory._arena import arena


def interrupted_at(point, action):
    """False if the action ended first. Points are where CPython looks for signals: around calls."""
    points, sent = itertools.count(), []

    def profile(frame, event, _):
        if event in ("call", "c_return") and _can_raise(frame) and next(points) == point:
            sys.setprofile(None)
            sent.append(point)
            signal.raise_signal(signal.SIGINT)

    try:
        sys.setprofile(profile)
        action()
    except KeyboardInterrupt:
        return True
    finally:
        sys.setprofile(None)
    assert not sent, f"the interrupt at point {point} was lost"
    return False


def _can_raise(frame):
    """CPython drops whatever is raised in a finaliser, or in a generator that is being discarded."""
    name, file = frame.f_code.co_name, frame.f_code.co_filename
    return name not in ("__del__", "<genexpr>", "cb") and "weakref" not in file


def sweep(scenario, stride=None):
    """Interrupt a scenario at every so many points, and return how many those were."""
    with contextlib.contextmanager(scenario)() as (action, check, usual_stride):
        action()
        count = 0
        while interrupted_at(count * (stride or usual_stride), action):
            count += 1
            assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
            check()
    gc.collect()
    assert not _workers()
    seq.share([0])
    arena.give_back_idle()
    assert all(segment.is_empty for segment in arena.segments), "a range was lost"
    return count


def _workers():
    children = psutil.Process().children()
    return [child for child in children if "resource_tracker" not in " ".join(child.cmdline())]


def allocation():
    held = []

    def action():
        del held[:-6:2]
        for size in (10, 300_000 + len(held), 1000):
            held.append(seq.share(np.full(size, size)))
        del held[:-12]

    def check():
        action()
        assert all((xs == len(xs)).all() for xs in held)

    with sc.Runtime(1):
        yield action, check, 3
    held.clear()


def threaded_copy():
    xs = np.arange(1_200_000)

    def check():
        assert "shmcontract-copy" not in [thread.name for thread in threading.enumerate()]
        assert np.array_equal(seq.share(xs), xs)

    with sc.Runtime(2):
        yield lambda: seq.share(xs), check, 2


def step():
    xs, offsets = np.arange(1000), itertools.count()

    def action():
        offset = next(offsets)
        assert np.array_equal(seq.map(lambda x, offset: x + offset, xs, args=(offset,)), xs + offset)

    with sc.Runtime(2, grain=1):
        yield action, action, 31


def start_and_close():
    runtime, descriptors = sc.Runtime(2), []

    def action():
        runtime.start()
        runtime.close()

    def check():
        runtime.close()
        assert not _workers()
        descriptors.append(psutil.Process().num_fds())
        assert descriptors[-1] == descriptors[0]

    yield action, check, 150
