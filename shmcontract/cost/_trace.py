"""What a trace holds: steps, grouped into rounds."""

from __future__ import annotations

from dataclasses import dataclass, field

from shmcontract.cost._text import primitive_table, round_table


@dataclass(frozen=True, slots=True)
class Step:
    """One call of a primitive. Times are seconds since the trace began.

    Attributes
    ----------
    primitive, function : str
        The primitive, and the name of the function it was given, if any.
    size, work, span : int
        The elements processed, and the cost charged for them.
    start, seconds : float
        When the call began, and its wall time.
    shifts : tuple of (int, float, float)
        ``(worker, start, end)`` for each stretch of computing. Worker 0 is the caller.
    """

    primitive: str
    function: str
    size: int
    work: int
    span: int
    start: float
    seconds: float
    shifts: tuple[tuple[int, float, float], ...]

    @property
    def busy(self) -> list[float]:
        """The seconds that each participating worker spent computing."""
        return _busy([self])

    @property
    def imbalance(self) -> float:
        """The busiest participant's time over the mean; 1 is perfect."""
        return _imbalance(self.busy)

    @property
    def overhead(self) -> float:
        """The wall time beyond the busiest worker's: dispatch, allocation, copying in, compilation."""
        return max(0.0, self.seconds - max(self.busy, default=0.0))


class _Totals:
    steps: list[Step]
    seconds: float

    @property
    def work(self) -> int:
        """The counted work of all steps."""
        return sum(step.work for step in self.steps)

    @property
    def span(self) -> int:
        """The counted span of all steps, which run one after the other."""
        return sum(step.span for step in self.steps)

    @property
    def busy(self) -> list[float]:
        """The seconds that each worker spent computing."""
        return _busy(self.steps)

    @property
    def imbalance(self) -> float:
        """The busiest worker's time over the mean; 1 is perfect."""
        return _imbalance(self.busy)

    @property
    def overhead(self) -> float:
        """The sum of the steps' overheads."""
        return sum(step.overhead for step in self.steps)

    @property
    def parallelism(self) -> float:
        """Counted work over counted span."""
        return self.work / self.span if self.steps else 0.0

    @property
    def measured_parallelism(self) -> float:
        """Busy time over wall time: the mean number of workers computing."""
        return sum(self.busy) / self.seconds if self.seconds else 0.0


@dataclass
class Round(_Totals):
    """One round of an algorithm, with the sizes it began with.

    Attributes
    ----------
    vertices, edges : int
        The vertices still being contracted, and the edges between them.
    start, seconds : float
        When the round began, in seconds since the trace did, and its wall time.
    steps : list of Step
    """

    vertices: int
    edges: int
    start: float = 0.0
    seconds: float = 0.0
    steps: list[Step] = field(default_factory=list, repr=False)


@dataclass(repr=False)
class Trace(_Totals):
    """The cost of all that ran inside ``with trace()``. Printing it gives a table, one row a round.

    Attributes
    ----------
    steps : list of Step
        Every step in order, inside a round or not.
    rounds : list of Round
    methods : list of str
        The methods that ran, such as ``"union_find"`` where ``"auto"`` was asked for.
    workers : int
        The most workers that any step had at its disposal.
    seconds : float
        The wall time of the ``with`` block.
    """

    steps: list[Step] = field(default_factory=list)
    rounds: list[Round] = field(default_factory=list)
    methods: list[str] = field(default_factory=list)
    workers: int = 1
    seconds: float = 0.0

    def __repr__(self) -> str:
        return (
            f"Trace(work={self.work}, span={self.span}, rounds={len(self.rounds)}, steps={len(self.steps)})"
        )

    def __str__(self) -> str:
        return round_table(self)

    def by_primitive(self) -> str:
        """A table with one row for each primitive and function, the slowest first."""
        return primitive_table(self)


def _busy(steps: list[Step]) -> list[float]:
    busy: list[float] = []
    for step in steps:
        for worker, start, end in step.shifts:
            busy += [0.0] * (worker + 1 - len(busy))
            busy[worker] += end - start
    return busy


def _imbalance(busy: list[float]) -> float:
    return max(busy) * len(busy) / sum(busy) if sum(busy) else 1.0
