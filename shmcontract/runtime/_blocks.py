"""A step's index range in blocks, and what each participant did of it."""

from __future__ import annotations

from typing import Any, NamedTuple


class Blocks(NamedTuple):
    """`range(n)` cut into `number` blocks of `size`, the last one perhaps shorter."""

    n: int
    size: int
    number: int

    @staticmethod
    def of_size(n: int, size: int) -> Blocks:
        size = max(1, size)
        return Blocks(n, size, -(-n // size))

    @staticmethod
    def fixed(n: int, usual_size: int) -> Blocks:
        """A cut that depends on `n` alone, for steps whose result depends on the cut."""
        return Blocks.of_size(n, min(-(-n // 32), max(usual_size, -(-n // 4096))))


class Shift(NamedTuple):
    """What one worker did in one step."""

    start: float
    end: float
    loop_steps: int = 0
    longest_loop: int = 0
    results: tuple[tuple[int, Any], ...] = ()
