"""Each lemma's measured share beside the theory, and the round count's tail beside Markov's bound."""

from __future__ import annotations

from itertools import groupby
from typing import TYPE_CHECKING

from shmcontract.experiments.lemmas._report import Lemma, LemmaReport
from shmcontract.experiments.reports._plots import BLUE, PAGE_WIDTH, RED, legend_below

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def draw(figure: Figure, report: LemmaReport) -> None:
    figure.set_size_inches(PAGE_WIDTH, 4.7)
    shares, tail = figure.subplots(1, 2, width_ratios=[1.15, 1])
    _draw_shares(shares, report)
    _draw_tail(tail, report)
    legend_below(figure, columns=4)


def _draw_shares(axes: Axes, report: LemmaReport) -> None:
    labels, headings = list[str](), []
    means = [lemma for lemma in report.lemmas if not lemma.case.startswith("more than")]  # Not the tail's.
    for topic, lemmas in groupby(means, lambda lemma: lemma.topic):
        headings.append(len(labels))
        labels.append(topic.replace("Boruvka", "Borůvka"))
        for lemma in lemmas:
            _draw_lemma(axes, lemma, row=len(labels))
            labels.append(lemma.case)
    axes.set_yticks(range(len(labels)), labels, fontsize=7.5)
    for row in headings:
        axes.get_yticklabels()[row].set_fontweight("bold")
    axes.tick_params(axis="y", length=0)
    axes.set(xlim=(0, 1), ylim=(len(labels) - 0.3, -0.5), xlabel="share", title="Shrinking in one round")
    axes.set_xticks([0, 0.25, 0.5, 0.75, 1])


def _draw_lemma(axes: Axes, lemma: Lemma, row: int) -> None:
    axes.plot(lemma.theory, row, "|", color="black", ms=10, mew=1.2, label="theory")
    if lemma.relation != "=":
        low, high = (lemma.theory, 1) if lemma.relation == ">=" else (0, lemma.theory)
        axes.barh(row, high - low, 0.7, low, color="#DDDDDD", label="range the theory allows")
    colour, label = (BLUE, "measured, with interval") if lemma.holds else (RED, "refuted")
    axes.errorbar(lemma.mean, row, xerr=lemma.high - lemma.mean, fmt="o", color=colour, label=label)


def _draw_tail(axes: Axes, report: LemmaReport) -> None:
    seen = [point for point in report.tail if point.mean]
    rounds, bounds = zip(*[(point.rounds, point.bound) for point in report.tail], strict=True)
    axes.plot(rounds, bounds, color="black", label="Markov bound $n\\,(3/4)^r$")
    numbers, means, lows, highs = zip(*[(p.rounds, p.mean, p.low, p.high) for p in seen], strict=True)
    axes.fill_between(numbers, lows, highs, color=BLUE, alpha=0.2, lw=0)
    axes.plot(numbers, means, "o", color=BLUE, ms=3)
    axes.set(yscale="log", xlabel="r", ylabel="P(more than r rounds)", ylim=(seen[-1].mean / 5, 1.5))
    axes.set_title(f"Contracting a star, n = {report.tail_vertices}")
