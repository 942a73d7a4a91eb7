"""The second half of a filter: each block's survivors sit at the start of its range, and the gaps close."""

from __future__ import annotations

from typing import Any

import numpy as np

from shmcontract.runtime._blocks import Blocks, any_cut
from shmcontract.runtime._mutable import Mutable
from shmcontract.runtime._runtime import empty
from shmcontract.runtime.kernels._kernel import loop
from shmcontract.runtime.kernels._operations import get, move
from shmcontract.seq.engine._steps import compiled

Arrays = tuple[np.ndarray, ...]


def total_of(counts: np.ndarray) -> int:
    return sum(counts.tolist()) if len(counts) < 128 else int(counts.sum())  # numpy is slow to start.


def in_order(staged: Arrays, blocks: Blocks, counts: np.ndarray, out: Arrays | None) -> Arrays:
    """Copy every survivor to `out`, or to new arrays. A single block is staged in `out` itself."""
    total = total_of(counts)
    results = tuple([empty(total, xs.dtype) for xs in staged] if out is None else [xs[:total] for xs in out])
    if blocks.number > 1:
        _move(staged, results, blocks, counts, 0)
    elif out is None:
        for source, result in zip(staged, results, strict=True):
            result[:] = source[:total]
    return results


def by_filling_gaps(staged: Arrays, blocks: Blocks, counts: np.ndarray) -> Arrays:
    """Move only the survivors beyond the final length, into the gaps before it: about a quarter at worst."""
    total = total_of(counts)
    _move(staged, staged, blocks, counts, total)
    return tuple([xs[:total] for xs in staged])


def _move(sources: Arrays, targets: Arrays, blocks: Blocks, counts: np.ndarray, staying_below: int) -> None:
    """Move the survivors from `staying_below` on, in order, to the first places that no other one keeps."""
    plan = np.empty((4, blocks.number), np.int64)
    compiled(
        _plan_loop,
        Blocks.of_size(blocks.number, blocks.number),
        counts,
        blocks.size,
        staying_below,
        Mutable(plan),
    )
    # As bytes, one compiled loop serves every type.
    columns = [
        (source.view(np.uint8), Mutable(target.view(np.uint8)), source.itemsize)
        for source, target in zip(sources, targets, strict=True)
    ]
    compiled(_copy_loop, any_cut(plan.item(0, -1)), plan, tuple(columns))


@loop
def _plan_loop(_: int, lo: int, hi: int, counts: Any, size: int, staying_below: int, plan: Any) -> None:
    """Each block has a run of movers and one of free places: where their ranks end, and index less rank."""
    movers = places = 0
    for block in range(lo, hi):
        start, end = block * size, block * size + get(counts, block)
        staying = min(max(staying_below - start, 0), end - start)
        movers += end - start - staying
        places += size - staying
        plan[0, block], plan[1, block] = movers, end - movers
        plan[2, block], plan[3, block] = places, start + size - places


@loop
def _run_holding(ends: Any, rank: int) -> int:
    low, high = 0, len(ends) - 1
    while low < high:
        middle = (low + high) >> 1
        if get(ends, middle) > rank:
            high = middle
        else:
            low = middle + 1
    return low


@loop
def _copy_loop(block: int, lo: int, hi: int, plan: Any, columns: Any) -> None:
    source_ends, source_shifts, ends, shifts = plan[0], plan[1], plan[2], plan[3]
    while lo < hi:
        source_run, run = _run_holding(source_ends, lo), _run_holding(ends, lo)
        count = min(hi, get(source_ends, source_run), get(ends, run)) - lo
        origin, destination = lo + get(source_shifts, source_run), lo + get(shifts, run)
        for source, target, size in columns:
            move(source, origin * size, target, destination * size, count * size)
        lo += count
