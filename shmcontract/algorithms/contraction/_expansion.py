"""The way back up a contraction: from each round's renumbering to a label for every original vertex."""

from __future__ import annotations

from typing import Any

import numpy as np

from shmcontract import seq
from shmcontract.algorithms.contraction._remainder import Remainder
from shmcontract.seq import kernel


class Expansion:
    """Remembers how a remainder was contracted."""

    def __init__(self, rest: Remainder) -> None:
        self._rest = rest
        self._levels: list[np.ndarray] = []

    def contract(self, partition: np.ndarray) -> None:
        numbers = self._rest.contract(partition)
        # Rounds that hardly shrink the graph are merged, or Ω(n) of them would take quadratic memory.
        if self._levels and 4 * len(self._levels[-1]) < 5 * len(numbers):
            _lift(self._levels[-1], numbers)
        else:
            self._levels.append(numbers)

    def labels(self) -> np.ndarray:
        """Numbers below the original n, equal for exactly the vertices that were contracted together."""
        labels = seq.iota(self._rest.n, self._rest.ids)
        while self._levels:
            labels = _lift(self._levels.pop(), labels)
        return labels


def smallest_with_same(labels: np.ndarray) -> np.ndarray:
    """Replace each vertex's label, in place, by the smallest vertex that has it."""
    n = len(labels)
    smallest = seq.full(n, n, labels.dtype)
    seq.inject_into(smallest, _vertex_at_label, range(n), labels, combine="min")
    return _lift(labels, smallest)


def _lift(numbers: np.ndarray, answers: np.ndarray) -> np.ndarray:
    return seq.map(_answer_of_block, numbers, args=(answers,), out=numbers)


@kernel(boundscheck=False, prefetch={"answers": "number"})
def _answer_of_block(number: int, answers: Any) -> int:
    """A vertex that finished at this level has no block further down, and its number is its label."""
    return answers[number] if number < len(answers) else number


@kernel
def _vertex_at_label(vertex: int, label: int) -> Any:
    return True, label, vertex
