"""The pool: who sends what to whom.

::

     caller (worker 0)                                       worker i = 1, 2, ...
     -----------------                                       --------------------
     counter := number of participants
     send ---- news (segments, machine code), parcel ----->  map the segments, load the code
     do block 0                                              do block i
     do block counter++ ... <---- shared memory ---->        do block counter++ ...
     receive <------------- shift or failure --------------  send

Each worker has a socket pair of its own, and there is no shared lock: end-of-file means death on either
side. A worker that may still be computing when a step is given up is killed before the caller goes on, so
no late write reaches a recycled buffer and no late reply is taken for a new one.
"""

from __future__ import annotations

import contextlib
import os
import select
import time
import weakref
from typing import Any

import numpy as np

from shmcontract._errors import WorkerError
from shmcontract.runtime._blocks import Shift
from shmcontract.runtime.memory._arena import address_of, arena
from shmcontract.runtime.memory._staging import Staging
from shmcontract.runtime.pool._failure import Failure
from shmcontract.runtime.pool._job import CANCELLED, Job, Parcel
from shmcontract.runtime.pool._process import WorkerProcess
from shmcontract.runtime.pool._waiting import wait
from shmcontract.runtime.system._forks import lock_held_across_forks
from shmcontract.runtime.system._interrupts import interrupts_deferred
from shmcontract.runtime.system._limits import usable_cpus

_SPIN_SECONDS = 0.0005
_GRACE_SECONDS = 0.5  # How long the others get to finish their block after one worker fails.

_pools: weakref.WeakSet[Pool] = weakref.WeakSet()
_hiring = lock_held_across_forks()  # A child must inherit no descriptor that it cannot find and close.


class Pool:
    """`size - 1` worker processes, each started when a step first needs it. One step at a time."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._spin_seconds = _SPIN_SECONDS if size <= usable_cpus() else 0.0
        self._counter = arena.empty((1,), np.dtype(np.int64), workers=size)
        self._counter_address = address_of(self._counter)
        self._workers: list[WorkerProcess] = []
        self._busy: dict[int, WorkerProcess] = {}  # By descriptor: those that owe a reply.
        self._in_use: object = None  # The arrays that busy workers may still touch.
        self._poller = select.poll()
        self._finalizer = weakref.finalize(self, _end, self._workers)
        _pools.add(self)

    @property
    def pids(self) -> list[int]:
        return [worker.pid for worker in self._workers]

    def start(self) -> None:
        """Start every worker and wait until it answers."""
        self._dismiss_busy()
        try:
            self._dispatch(self._size, Parcel(None, None), runs_python=False)
            self._collect()
        finally:
            self._dismiss_busy()

    def run(self, job: Job) -> list[Shift]:
        self._dismiss_busy()  # A Ctrl-C may have cut the last clean-up short.
        staging = Staging(self._size)
        runnable, parcel = job.pooled(staging)
        try:
            self._in_use = job, staging
            self._dispatch(min(self._size, job.blocks.number), parcel, runs_python=job.runs_python)
            shifts = [runnable(0, self._counter_address, self._raise_if_lost), *self._collect()]
        except Exception:
            self._drain()
            raise
        finally:
            self._dismiss_busy()
        staging.write_back()
        return shifts

    def close(self) -> None:
        self._dismiss_busy()
        _end(self._workers)
        self._finalizer.detach()  # Python would drop a Ctrl-C that landed in it.

    def _dispatch(self, participants: int, parcel: Parcel, *, runs_python: bool) -> None:
        while len(self._workers) < participants - 1:
            self._hire()
        self._counter[0] = participants
        for first, worker in enumerate(self._workers[: participants - 1], start=1):
            self._busy[worker.channel.descriptor] = worker
            self._poller.register(worker.channel.descriptor, select.POLLIN)
            worker.send(first, self._counter_address, parcel, runs_python)

    def _hire(self) -> None:
        with _hiring, interrupts_deferred():
            try:
                self._workers.append(WorkerProcess(self._spin_seconds))
            except WorkerError:
                _end(self._workers)  # They hold what has run out.
                raise

    def _collect(self) -> list[Shift]:
        replies = {}
        while self._busy:
            for descriptor, _ in wait(self._poller, self._spin_seconds):
                worker = self._busy[descriptor]
                reply = replies[worker] = self._receive(worker)
                if isinstance(reply, Failure):
                    raise reply.exception()
        return [Shift(*replies[worker]) for worker in self._workers if replies.get(worker)]

    def _receive(self, worker: WorkerProcess) -> Any:
        try:
            reply = worker.receive()
        except BaseException:  # Dead, or its reply is half read.
            self._dismiss([worker])
            raise
        self._poller.unregister(worker.channel.descriptor)
        del self._busy[worker.channel.descriptor]
        return reply

    def _raise_if_lost(self) -> None:
        for descriptor, events in self._poller.poll(0):
            if events & (select.POLLHUP | select.POLLERR):
                raise self._busy[descriptor].obituary()
        if self._counter[0] >= CANCELLED:
            self._collect()  # Some worker's failure is on its way.

    def _drain(self) -> None:
        """Cancel the step, and keep the workers that finish their block soon."""
        self._counter[0] = CANCELLED
        deadline = time.perf_counter() + _GRACE_SECONDS
        while self._busy and (remaining := deadline - time.perf_counter()) > 0:
            for descriptor, _ in wait(self._poller, 0.0, remaining):
                with contextlib.suppress(WorkerError):
                    self._receive(self._busy[descriptor])
        # One error covers all the workers that died together, also those this step had not reached.
        idle = {worker.channel.descriptor: worker for worker in self._workers}
        poller = select.poll()
        for descriptor in idle:
            poller.register(descriptor, select.POLLHUP)
        if dead := [idle[descriptor] for descriptor, _ in poller.poll(0)]:
            self._dismiss(dead)

    def _dismiss_busy(self) -> None:
        if self._busy:
            self._dismiss(list(self._busy.values()))
        self._in_use = None

    def _dismiss(self, workers: list[WorkerProcess]) -> None:
        with interrupts_deferred():
            _end(list(workers))
            self._workers[:] = [worker for worker in self._workers if worker not in workers]
            for worker in workers:
                with contextlib.suppress(KeyError):
                    self._poller.unregister(worker.channel.descriptor)
                self._busy.pop(worker.channel.descriptor, None)


def _end(workers: list[WorkerProcess]) -> None:
    with interrupts_deferred():
        for worker in workers:
            worker.kill()
        for worker in workers:
            worker.reap()
        workers.clear()


def _disown_all() -> None:
    for pool in _pools:
        for worker in pool._workers:
            worker.disown()
        pool._workers.clear()
        pool._busy.clear()


os.register_at_fork(after_in_child=_disown_all)
