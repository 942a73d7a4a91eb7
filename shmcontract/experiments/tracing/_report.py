"""A trace as a report: flat tables to save, a plot, and a timeline."""

from __future__ import annotations

import json
import os
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from shmcontract.cost import Round, Step, Trace
from shmcontract.experiments.reports._report import Report, sections
from shmcontract.experiments.tracing._timeline import timeline
from shmcontract.formats.files._output import open_output


@dataclass(frozen=True)
class _Measures:
    work: int
    span: int
    start: float
    seconds: float
    busy: float
    imbalance: float
    overhead: float


@dataclass(frozen=True)
class RoundRow(_Measures):
    round: int
    vertices: int
    edges: int


@dataclass(frozen=True)
class StepRow(_Measures):
    step: int
    round: int | None
    primitive: str
    function: str
    size: int


@dataclass(frozen=True)
class ShiftRow:
    step: int
    worker: int
    start: float
    end: float


@dataclass(frozen=True, kw_only=True, repr=False)
class TraceReport(Report):
    """A trace with its machine and versions. Print it, or call ``save``, ``plot`` or `save_timeline`.

    Attributes
    ----------
    rounds, steps : tuple
        Rows numbered from 1, with the fields of `Round` and `Step`; ``busy`` is summed over the workers.
    shifts : tuple
        The ``start`` and ``end`` of each ``worker``'s part in each ``step``.
    """

    _kind = "trace"
    _plot_module = f"{__package__}._plot"

    methods: str
    workers: int
    work: int
    span: int
    seconds: float
    parallelism: float
    measured_parallelism: float
    rounds: tuple[RoundRow, ...]
    steps: tuple[StepRow, ...]
    shifts: tuple[ShiftRow, ...]

    @property
    def trace(self) -> Trace:
        """A `Trace` equal to the one that was reported."""
        shifts, steps, in_round = defaultdict(list), [], defaultdict(list)
        for shift in self.shifts:
            shifts[shift.step].append((shift.worker, shift.start, shift.end))
        for row in self.steps:
            costs = row.size, row.work, row.span, row.start, row.seconds
            steps.append(Step(row.primitive, row.function, *costs, tuple(shifts[row.step])))
            in_round[row.round].append(steps[-1])
        rounds = [Round(r.vertices, r.edges, r.start, r.seconds, in_round[r.round]) for r in self.rounds]
        return Trace(steps, rounds, self.methods.splitlines(), self.workers, self.seconds)

    def save_timeline(self, path: str | os.PathLike[str]) -> None:
        """Write who computed when in the Chrome trace format, for Perfetto or ``chrome://tracing``."""
        with open_output(Path(path)) as stream:
            stream.write(json.dumps(timeline(self.trace, self.title, self.environment)).encode())

    def __str__(self) -> str:
        trace = self.trace
        busy = ", ".join(f"{1000 * seconds:,.2f}" for seconds in trace.busy)
        return sections(self.title, f"{trace}\nbusy ms by worker: {busy or 'none'}", trace.by_primitive())


def report_trace(trace: Trace, title: str = "trace", *, seed: int | None = None) -> TraceReport:
    """Turn a finished trace into a report that can be saved, plotted and viewed as a timeline.

    Parameters
    ----------
    trace : Trace
    title : str
        Heads the table and the plot.
    seed : int, optional
        The seed that the traced code ran with, for the record.

    Examples
    --------
    >>> import shmcontract as sc
    >>> with sc.trace() as t:
    ...     chosen = sc.maximal_independent_set(sc.Graph([0, 1], [1, 2]))
    >>> report = report_trace(t, "Luby on a path")
    >>> report.rounds[0].edges, report.trace == t
    (2, True)
    """
    if not isinstance(trace, Trace):
        raise TypeError(f"expected the Trace from 'with trace() as t', not {type(trace).__name__}")
    rounds, steps = list(enumerate(trace.rounds, 1)), list(enumerate(trace.steps, 1))
    round_of = {id(step): number for number, each in rounds for step in each.steps}
    return TraceReport(
        title=title,
        seed=None if seed is None else int(seed),
        methods="\n".join(trace.methods),
        workers=trace.workers,
        work=trace.work,
        span=trace.span,
        seconds=trace.seconds,
        parallelism=trace.parallelism,
        measured_parallelism=trace.measured_parallelism,
        rounds=tuple(
            RoundRow(*_measures(each), number, each.vertices, each.edges) for number, each in rounds
        ),
        steps=tuple(
            StepRow(
                *_measures(step), number, round_of.get(id(step)), step.primitive, step.function, step.size
            )
            for number, step in steps
        ),
        shifts=tuple(ShiftRow(number, *shift) for number, step in steps for shift in step.shifts),
    )


def _measures(part: Round | Step) -> tuple[int, int, float, float, float, float, float]:
    return part.work, part.span, part.start, part.seconds, sum(part.busy, 0.0), part.imbalance, part.overhead
