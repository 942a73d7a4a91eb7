"""Finds the passes of `while` loops, in whatever shape this version of Python has compiled them."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

Edge = tuple[int, int]


def ends_of_passes(graph: Any, heads: list[int], instructions: dict[int, Any]) -> dict[Edge, list[bool]]:
    """For each edge, the passes of `while` loops that end on it: True for one whose loop goes on.

    Where a pass begins differs between versions of Python. One statement can have two heads, and two can
    share one, so cycles are told apart by their first line, which is the statement's.
    """
    back_edges: dict[int, dict[Edge, set[int]]] = defaultdict(dict)
    for head in heads:
        for source, _ in graph.predecessors(head):
            if head in graph.dominators()[source]:
                cycle = _cycle(graph, source, head)
                line = min(step.lineno for label in cycle for step in instructions.get(label, ()))
                back_edges[line][source, head] = cycle
    ends: dict[Edge, list[bool]] = defaultdict(list)
    for line, cycles in back_edges.items():
        own = set().union(*cycles.values())
        inner = [each for later, each in back_edges.items() if later > line]
        body = sorted(
            own.union(*[cycle for each in inner for (_, head), cycle in each.items() if head in own])
        )
        exits = [(a, b) for a in body for b, _ in graph.successors(a) if b not in body]
        for edge in sorted({*cycles, *exits} - set(_test_exits(graph, line, body, exits, instructions))):
            ends[edge].append(edge in cycles)
    return ends


def _cycle(graph: Any, source: int, head: int) -> set[int]:
    """The blocks on the ways from the head to the source of one of its back edges."""
    inside = {head, source}
    while more := {before for label in inside - {head} for before, _ in graph.predecessors(label)} - inside:
        inside |= more
    return inside


def _test_exits(
    graph: Any, line: int, body: list[int], exits: list[Edge], instructions: dict[int, Any]
) -> Iterator[Edge]:
    """The exits by which a `while` ends before a pass has begun: those of the test that its cycle opens with.

    Up to Python 3.13 that test is outside the cycle, unless the loop has a `continue`, and a copy of it ends
    each pass. Nothing marks where a test ends, but it holds no statement and all its exits go to one place.
    """
    opening = instructions[body[0]]
    if all(step.lineno != line for step in opening) or opening[0].opname == "NOP":  # That is `while True`.
        return
    place = None
    for label in body:
        steps = instructions.get(label, ())
        if any(
            step.opname.startswith(("STORE_", "POP_TOP")) and before.opname != "COPY"
            for before, step in itertools.pairwise(steps)
        ):
            return
        for target in [target for source, target in exits if source == label]:
            here = steps[-1].lineno
            # `if done: break` may lead to the same place, but falls through where a test jumps.
            there = _line_reached(graph, target, here, instructions), target == steps[-1].next
            if here != line and place not in (None, there):
                return
            place = there
            yield label, target
        if any("BACKWARD" in step.opname for step in steps):
            return


def _line_reached(graph: Any, label: int, line: int, instructions: dict[int, Any]) -> int:
    """The line that control comes to next, from this line and block, or 0 if it is none further down."""
    if others := [step.lineno for step in instructions[label] if step.lineno != line]:
        return others[0] if others[0] > line else 0
    onward = [after for after, _ in graph.successors(label) if after > label]
    return _line_reached(graph, onward[0], line, instructions) if len(onward) == 1 else 0
