"""Vertices and edges by round, and where each round's time went."""

from __future__ import annotations

from typing import TYPE_CHECKING

from shmcontract.cost import Round
from shmcontract.experiments.reports._plots import BLUE, GREEN, GREY, ORANGE, PAGE_WIDTH, literal
from shmcontract.experiments.tracing._report import TraceReport

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def draw(figure: Figure, report: TraceReport) -> None:
    from matplotlib.ticker import MaxNLocator

    figure.set_size_inches(PAGE_WIDTH, 2.8)
    figure.suptitle(literal(report.title))
    sizes, times = figure.subplots(1, 2)
    trace = report.trace
    if trace.rounds:
        series = {name: [getattr(each, name) for each in trace.rounds] for name in ("vertices", "edges")}
        parts = trace.rounds
    else:  # each step stands in for a round
        series = {"elements": [step.size for step in trace.steps]}
        parts = [Round(0, 0, step.start, step.seconds, [step]) for step in trace.steps]
    _draw_sizes(sizes, series)
    _draw_times(times, parts)
    sizes.set_title(f"work {trace.work:,}, span {trace.span:,}")
    times.set_title(
        f"{1000 * trace.seconds:,.1f} ms in all on {trace.workers} worker{'s' * (trace.workers > 1)}"
    )
    for axes in (sizes, times):
        axes.set(xlabel="round" if trace.rounds else "step", xlim=(0.2, len(parts) + 0.8))
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def _draw_sizes(axes: Axes, series: dict[str, list[int]]) -> None:
    for (name, sizes), colour, marker in zip(series.items(), (BLUE, ORANGE), "os", strict=False):
        if any(sizes):
            numbers, every = range(1, len(sizes) + 1), 1 + len(sizes) // 60
            axes.plot(numbers, sizes, marker=marker, markevery=every, ms=3, color=colour, label=name)
    axes.set_ylabel("size at the start")
    if axes.lines:
        axes.set_yscale("log", nonpositive="mask")
        axes.set_ylim(0.7, 2 * max(map(max, series.values())))
        axes.legend()


def _draw_times(axes: Axes, parts: list[Round]) -> None:
    computing = [sum(step.seconds for step in part.steps) - part.overhead for part in parts]
    overhead = [part.overhead for part in parts]
    between = [max(0.0, part.seconds - sum(step.seconds for step in part.steps)) for part in parts]
    layers = [
        (computing, GREEN, "computing"),
        (overhead, ORANGE, "overhead"),
        (between, GREY, "between steps"),
    ]
    bottom = [0.0] * len(parts)
    for seconds, colour, label in layers:
        heights = [1000 * each for each in seconds]
        axes.bar(range(1, len(parts) + 1), heights, 0.8, bottom, color=colour, label=label)
        bottom = [below + height for below, height in zip(bottom, heights, strict=True)]
    axes.set_ylabel("wall time (ms)")
    axes.set_ylim(0, 1.2 * max(bottom, default=1))
    axes.legend(loc="upper right", ncols=3, columnspacing=0.8, handlelength=1, handletextpad=0.4)
