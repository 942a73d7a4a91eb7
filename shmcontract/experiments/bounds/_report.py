"""The result of a bounds check, and its tables."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from statistics import fmean

from shmcontract.experiments.reports._report import Report, Verdict, notes, sections, table

MEASURES = ("work", "span", "rounds")


@dataclass(frozen=True)
class Run:
    size: int
    input_seed: int
    seed: int
    n: int
    m: int
    work: int
    span: int
    rounds: int
    work_bound: float | None
    span_bound: float | None
    rounds_bound: float | None
    seconds: float
    finished: bool

    def ratio(self, measure: str) -> float:
        """The count over its bound. A count of 0 is taken as 1, so that it has a logarithm."""
        return max(getattr(self, measure), 1) / getattr(self, f"{measure}_bound")


@dataclass(frozen=True)
class Trend:
    measure: str
    bound: str
    constant: float | None
    slope: float | None
    low: float | None
    high: float | None
    verdict: Verdict


@dataclass(frozen=True, kw_only=True, repr=False)
class BoundsReport(Report):
    """What `check_bounds` found. Print it, or call ``save`` or ``plot``.

    Attributes
    ----------
    verdict : {"holds", "undecided", "refuted"}
        The worst among the trends. Reaching a round limit refutes.
    trends : tuple
        For each claim: ``measure``, ``bound``, ``constant`` (count / bound at the largest size), ``slope``
        (count / bound grows as this power of lg n), its interval ``low`` to ``high``, and ``verdict``.
    runs : tuple
        Every run's seeds, sizes, counts and bounds.
    confidence, refuted_above, holds_below : float
        The intervals' level, and where a whole interval must lie for each verdict.
    """

    _kind = "bounds"
    _plot_module = f"{__package__}._plot"

    verdict: Verdict
    confidence: float
    refuted_above: float
    holds_below: float
    note: str
    trends: tuple[Trend, ...]
    runs: tuple[Run, ...]

    @property
    def refuted(self) -> bool:
        """Whether some claim is refuted."""
        return self.verdict == "refuted"

    def __str__(self) -> str:
        rungs = rungs_of(self.runs)
        runs = len(rungs[0])
        ratios = [f"{trend.measure} / bound" for trend in self.trends]
        interval = f"{self.confidence:.0%} interval"
        return sections(
            f"{self.title}: {runs} run{'s' * (runs > 1)} a size, seed {self.seed}",
            table(["n", "m", *MEASURES, *ratios], map(self._rung_row, rungs)),
            table(["claim", "constant", "trend", interval, "verdict"], map(_trend_row, self.trends)),
            notes(
                f"count / bound grows like (lg n)^trend. An interval above {self.refuted_above} refutes; "
                f"one below {self.holds_below} holds.",
                "An undecided claim needs more seeds or sizes." if self.verdict == "undecided" else "",
                self.note,
            ),
            f"verdict: {self.verdict}",
        )

    def _rung_row(self, runs: list[Run]) -> list[str]:
        sign = "" if runs[0].finished else ">"
        n, m, work, span, rounds = (
            fmean(getattr(run, name) for run in runs) for name in ("n", "m", *MEASURES)
        )
        counts = [f"{work:,.0f}", f"{span:,.0f}", f"{rounds:,.1f}"]
        counts += [_figure(fmean(run.ratio(trend.measure) for run in runs)) for trend in self.trends]
        return [f"{n:,.0f}", f"{m:,.0f}", *[sign + count for count in counts]]


def rungs_of(runs: Iterable[Run]) -> list[list[Run]]:
    """The runs of each size, and apart from them one that did not finish."""
    return [list(rung) for _, rung in groupby(runs, lambda run: (run.size, run.finished))]


def _trend_row(trend: Trend) -> list[str]:
    claim = f"{trend.measure} = O({trend.bound})"
    if trend.constant is None:
        return [claim, "-", "-", "-", trend.verdict]
    interval = f"{trend.low:+z.2f} to {trend.high:+z.2f}"
    return [claim, _figure(trend.constant), f"{trend.slope:+z.2f}", interval, trend.verdict]


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}"
