"""A trace as plain-text tables."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from shmcontract.cost._trace import Round, Step, Trace

_MEASURES = ("work", "span", "ms", "busy ms", "imbalance", "overhead ms")


def round_table(trace: Trace) -> str:
    rows = [
        (str(number), f"{one.vertices:,}", f"{one.edges:,}", *_measures(one))
        for number, one in enumerate(trace.rounds, start=1)
    ]
    in_rounds = {step for one in trace.rounds for step in one.steps}
    if outside := [step for step in trace.steps if step not in in_rounds]:
        rows.append(("outside", "", "", *_measures(_part(trace, outside))))
    rows.append(("total", "", "", *_measures(trace)))
    lines = [f"method: {', '.join(trace.methods)}"] if trace.methods else []
    lines += _aligned([("round", "vertices", "edges", *_MEASURES), *rows])
    lines.append(
        f"parallelism: {trace.parallelism:,.1f} counted (work / span), "
        f"{trace.measured_parallelism:.2f} measured (busy / wall) of {trace.workers}"
    )
    return "\n".join(lines)


def primitive_table(trace: Trace) -> str:
    groups: dict[str, list[Step]] = {}
    for step in trace.steps:
        groups.setdefault(f"{step.primitive} {step.function}".strip(), []).append(step)
    rows = [
        (name, f"{len(steps):,}", f"{sum(step.size for step in steps):,}", *_measures(_part(trace, steps)))
        for name, steps in sorted(groups.items(), key=lambda group: -_part(trace, group[1]).seconds)
    ]
    return "\n".join(_aligned([("primitive", "calls", "elements", *_MEASURES), *rows]))


def _part(trace: Trace, steps: list[Step]) -> Trace:
    return replace(trace, steps=steps, seconds=sum(step.seconds for step in steps))


def _measures(part: Round | Trace) -> tuple[str, ...]:
    times = (1000 * part.seconds, 1000 * sum(part.busy), part.imbalance, 1000 * part.overhead)
    return (f"{part.work:,}", f"{part.span:,}", *[f"{value:,.2f}" for value in times])


def _aligned(rows: list[tuple[str, ...]]) -> list[str]:
    first, *others = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join([row[0].ljust(first), *map(str.rjust, row[1:], others)]) for row in rows]
