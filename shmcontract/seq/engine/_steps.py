"""The three ways a primitive runs its blocks: compiled, in Python, or on the caller's threads."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import Any

from shmcontract.cost._recording import charge, record
from shmcontract.cost._table import Cost
from shmcontract.runtime import _runtime
from shmcontract.runtime._blocks import Blocks, Shift
from shmcontract.runtime.kernels._kernel import Kernel
from shmcontract.runtime.pool._compiled_job import CompiledJob
from shmcontract.runtime.pool._python_job import PythonJob
from shmcontract.runtime.system._threads import run_on_threads

COMPILED_BLOCK = 16384
PYTHON_BLOCK = 32768  # Amortises the interpreter, while numpy's temporaries still fit in cache.


def primitive(name: str, size: int, *costs: Cost, function: object = None, grain: int | None = None) -> Any:
    """The context of one call of a primitive: its charge, and its own grain if it has one."""
    return charge(name, size, *costs, function=function)


def compiled_blocks(n: int) -> Blocks:
    return _runtime.balanced_blocks(n, COMPILED_BLOCK)


def python_blocks(n: int) -> Blocks:
    return _runtime.balanced_blocks(n, PYTHON_BLOCK)


def compiled(body: Kernel, blocks: Blocks, *operands: Any) -> None:
    if blocks.n:
        record(_runtime.run(CompiledJob(body, operands, blocks), blocks.n))


def in_python(body: Callable[..., Any], blocks: Blocks, *operands: Any, elements: int = 0) -> None:
    """`elements` is the blocks' total size, where an index stands for many."""
    record(_runtime.run(PythonJob(body, operands, blocks), elements or blocks.n))


def on_threads(body: Callable[[int, int], Any], n: int) -> list[Any]:
    return _results(run_on_threads(body, n, _runtime.current().workers))


def _results(shifts: Sequence[Shift]) -> list[Any]:
    record(shifts)
    return [
        result
        for _, result in sorted((item for shift in shifts for item in shift.results), key=itemgetter(0))
    ]
