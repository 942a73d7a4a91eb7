"""How steps and rounds get into the open traces."""

from __future__ import annotations

import contextlib
import operator
import time
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass

from shmcontract.cost._table import Cost
from shmcontract.cost._trace import Round, Step, Trace
from shmcontract.runtime._blocks import Shift
from shmcontract.runtime._runtime import current


@dataclass
class _Recorder:
    trace: Trace
    origin: float
    round: Round | None = None


_recorders: ContextVar[tuple[_Recorder, ...]] = ContextVar("shmcontract_traces", default=())
_open: ContextVar[charge | None] = ContextVar("shmcontract_charge", default=None)


@contextlib.contextmanager
def trace() -> Iterator[Trace]:
    """Record the cost of every primitive that this thread calls inside the ``with`` block.

    Traces nest: a step is charged to each one that is open.

    Examples
    --------
    >>> from shmcontract import seq
    >>> with trace() as t:
    ...     total = seq.reduce(seq.iota(1024))
    >>> t.work, t.span
    (2048, 11)
    """
    recorder = _Recorder(Trace(), time.perf_counter())
    token = _recorders.set((*_recorders.get(), recorder))
    _open.set(None)  # A Ctrl-C may have left one open.
    try:
        yield recorder.trace
    finally:
        recorder.trace.seconds = time.perf_counter() - recorder.origin
        _recorders.reset(token)


@contextlib.contextmanager
def mark_round(vertices: int = 0, edges: int = 0) -> Iterator[Round]:
    """Group the steps inside the ``with`` block into one round of the open traces.

    A round inside another one is part of the outer round.

    Parameters
    ----------
    vertices, edges : int
        The sizes of the problem as the round begins. One that only the round itself finds out can be
        assigned to the object that ``with`` gives.

    Examples
    --------
    >>> from shmcontract import seq
    >>> with trace() as t, mark_round(vertices=8):
    ...     ids = seq.iota(8)
    >>> t.rounds[0].vertices, t.rounds[0].work
    (8, 8)
    """
    sizes, start = Round(operator.index(vertices), operator.index(edges)), time.perf_counter()
    opened = [(each, Round(0, 0, start - each.origin)) for each in _recorders.get() if each.round is None]
    try:
        for recorder, new in opened:
            recorder.round = new
            recorder.trace.rounds.append(new)
        yield sizes
    finally:
        for recorder, new in opened:
            new.vertices, new.edges = int(sizes.vertices), int(sizes.edges)
            new.seconds, recorder.round = time.perf_counter() - start, None


def mark_method(name: str) -> None:
    """Note in the open traces which method is running.

    Examples
    --------
    >>> with trace() as t:
    ...     mark_method("pointer jumping")
    >>> t.methods
    ['pointer jumping']
    """
    for recorder in _recorders.get():
        recorder.trace.methods.append(name)


#: The traces that this thread is charging. Every primitive asks, so it must be quick.
open_traces = _recorders.get


class charge:
    """Charges one primitive, as the sum of its parts. Primitives that it calls are covered by that."""

    __slots__ = ("_costs", "_function", "_outermost", "_primitive", "_shifts", "_size", "_start", "_workers")

    def __init__(self, primitive: str, size: int, *costs: Cost, function: object = None) -> None:
        self._primitive, self._size, self._costs, self._function = primitive, size, list(costs), function
        self._workers = current().workers

    def add(self, cost: Cost) -> None:
        self._costs.append(cost)

    def __enter__(self) -> charge:
        self._outermost = bool(_recorders.get()) and _open.get() is None
        if self._outermost:
            self._shifts: list[tuple[int, float, float]] = []
            self._start = time.perf_counter()
            _open.set(self)
        return self

    def __exit__(self, error: object, *_: object) -> None:
        if not self._outermost:
            return
        _open.set(None)
        if error is not None:
            return
        seconds = time.perf_counter() - self._start
        function = "" if self._function is None else getattr(self._function, "__name__", "function")
        work, span = map(sum, zip(*self._costs, strict=True))
        for recorder in _recorders.get():
            origin = recorder.origin
            shifts = tuple([(worker, start - origin, end - origin) for worker, start, end in self._shifts])
            step = Step(
                self._primitive, function, self._size, work, span, self._start - origin, seconds, shifts
            )
            recorder.trace.steps.append(step)
            recorder.trace.workers = max(recorder.trace.workers, self._workers)
            if recorder.round is not None:
                recorder.round.steps.append(step)


def record(shifts: Sequence[Shift]) -> None:
    """Add what the workers measured, and the steps their kernels' loops took, to the open charge."""
    if (open_charge := _open.get()) is not None and shifts:
        open_charge._shifts += [(worker, shift.start, shift.end) for worker, shift in enumerate(shifts)]
        steps = sum(shift.loop_steps for shift in shifts)
        open_charge.add(Cost(steps, max(shift.longest_loop for shift in shifts)))
