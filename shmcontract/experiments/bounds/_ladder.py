"""Running an algorithm on inputs of growing size, and knowing when that gets too costly."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from statistics import fmean, median
from typing import Any

from shmcontract import seq
from shmcontract._errors import RoundLimitError
from shmcontract.cost import trace
from shmcontract.experiments._arguments import ExperimentError
from shmcontract.experiments._progress import progress
from shmcontract.experiments._subject import Subject, sizes_of
from shmcontract.experiments.bounds._formula import Bound
from shmcontract.experiments.bounds._report import MEASURES, Run

FEWEST_RUNGS = 3

_MOST_WORK_A_RUN = 2**28
_MOST_SECONDS = 45


class Ladder:
    """The runs so far. All `rungs` have equally many; a run that hit the round limit is kept apart."""

    def __init__(
        self, subject: Subject, generate: Callable[[int, int], Any], bounds: dict[str, Bound], seed: int
    ) -> None:
        self._subject, self._generate, self._bounds, self._seed = subject, generate, bounds, seed
        self._seconds: dict[int, list[float]] = {}
        self.rungs: list[list[Run]] = []
        self.stopped: Run | None = None
        self.note = ""

    def climb(self, sizes: list[int], seeds: int, *, may_stop: bool) -> None:
        with progress(len(sizes) * seeds) as announce:
            for size in sizes:
                if may_stop and self._next_is_too_costly():
                    self.note = (
                        f"The ladder ends before size {size:,} to save time; give sizes to go further."
                    )
                    return
                if not (rung := self._rung(size, range(seeds), announce)):
                    return
                self.rungs.append(rung)
                self._require_a_check_that_can_fail()

    def look_below(self, sizes: list[int], seeds: int) -> None:
        """After an early stop, add smaller sizes, so that the growth which led to it can be seen."""
        stopped, note = self.stopped, self.note
        with progress(len(sizes) * seeds) as announce:
            smaller = [self._rung(size, range(seeds), announce) for size in sizes]
        self.rungs[:0] = filter(None, smaller)
        self.stopped, self.note = stopped, note

    def double_seeds(self) -> None:
        seeds, more = len(self.rungs[0]), []
        with progress(len(self.rungs) * seeds) as announce:
            for rung in self.rungs:
                more.append(self._rung(rung[0].size, range(seeds, 2 * seeds), announce))
                if self.stopped:
                    return
        self.rungs = [old + new for old, new in zip(self.rungs, more, strict=True)]

    def has_time_to_double(self) -> bool:
        return 2 * sum(self._rung_seconds()) <= _MOST_SECONDS

    def _rung(self, size: int, trials: range, announce: Callable[[str], None]) -> list[Run]:
        runs = []
        for trial in trials:
            announce(f"size {size:,}, trial {trial + 1}")
            start = time.perf_counter()
            runs.append(self._run(size, trial))
            self._seconds.setdefault(size, []).append(time.perf_counter() - start)
            if not runs[-1].finished:
                self.stopped = runs[-1]
                return []
        return runs

    def _run(self, size: int, trial: int) -> Run:
        # Two seeds, or an algorithm might draw the very numbers that shaped its input.
        seed, input_seed = (seq.salt(self._seed, role, size, trial) % 2**31 for role in ("run", "input"))
        data, finished = self._generate(size, input_seed), True
        n, m = sizes_of(data, size)
        work, span, rounds = (self._bound(measure, n, m) for measure in MEASURES)
        with trace() as cost:
            try:
                self._subject.run(data, seed)
            except RoundLimitError:
                finished = False
        if not finished:
            self.note = f"At n = {n:,} it reached its round limit after {len(cost.rounds):,} rounds."
        counts = cost.work, cost.span, len(cost.rounds)
        return Run(size, input_seed, seed, n, m, *counts, work, span, rounds, cost.seconds, finished)

    def _bound(self, measure: str, n: int, m: int) -> float | None:
        if measure not in self._bounds:
            return None
        try:
            value = float(self._bounds[measure](n, m))
        except (ArithmeticError, ValueError):
            value = math.nan
        if not 0 < value < math.inf:
            raise ExperimentError(
                f"the {measure} bound must be positive and finite, but is {value} at n = {n}, m = {m}"
            )
        return value

    def _require_a_check_that_can_fail(self) -> None:
        name, last = self._subject.name, self.rungs[-1]
        where, remedy = f"at size {last[0].size:,}", "If that is its base case, give larger sizes"
        if not any(run.work for run in last):
            raise ExperimentError(
                f"{name} was charged no work {where}: only the primitives of seq are counted. {remedy}"
            )
        if "rounds" in self._bounds and not any(run.rounds for run in last):
            raise ExperimentError(
                f"{name} marked no rounds {where}, so their bound cannot be checked; see mark_round. {remedy}"
            )
        if len(self.rungs) > 1 and min(run.n for run in last) <= min(run.n for run in self.rungs[-2]):
            sizes = f"{self.rungs[-2][0].size} and {last[0].size}"
            raise ExperimentError(f"the input does not grow between the sizes {sizes}")

    def _rung_seconds(self) -> list[float]:
        """From medians, so that compiling the kernels does not count."""
        return [len(seconds) * median(seconds) for seconds in self._seconds.values()]

    def _next_is_too_costly(self) -> bool:
        if len(self.rungs) < FEWEST_RUNGS:
            return False
        before, last = (fmean(run.work for run in rung) for rung in self.rungs[-2:])
        growth, seconds = last / before, self._rung_seconds()
        return last * growth > _MOST_WORK_A_RUN or sum(seconds) + seconds[-1] * growth > _MOST_SECONDS
