"""The primitives against numpy."""

from __future__ import annotations

import zlib
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import shmcontract as sc
from benchmarks.timing import Table, lead, mean_leads, milliseconds, race
from shmcontract import seq

N = 50_000_000


def affine(x: Any) -> Any:
    return 3 * x + 1


def is_even(x: Any) -> Any:
    return x & 1 == 0


def against_numpy(options: Namespace) -> Table:
    def exclusive_sums() -> np.ndarray:
        sums = np.empty(N, np.int64)
        sums[0] = 0
        np.cumsum(xs[:-1], out=sums[1:])
        return sums

    def inject_min() -> np.ndarray:
        result = xs.copy()
        np.minimum.at(result, indices, xs)
        return result

    def compared(name: str, *rivals: Callable[[], np.ndarray]) -> tuple[str, ...]:
        numpy, *ours = times = race(rivals, options.repeats, zlib.crc32)
        rows.append([*times, times[-1]][:3])
        return name, milliseconds(numpy), *[*(lead(numpy, time_taken) for time_taken in ours), ""][:2]

    xs, indices = map(seq.share, np.random.default_rng(0).integers(N, size=(2, N)))
    rows: list[list[float]] = []
    yield "50 M shared int64", "numpy", "ours", "ours, with a plain callable"
    yield compared(
        "map", partial(affine, xs), *(partial(seq.map, f, xs) for f in (sc.kernel(affine), affine))
    )
    yield compared(
        "filter",
        lambda: xs[is_even(xs)],
        *(partial(seq.filter, f, xs) for f in (sc.kernel(is_even), is_even)),
    )
    yield compared("scan", exclusive_sums, lambda: seq.scan(xs)[0])
    yield compared("gather", lambda: xs[indices], lambda: seq.gather(xs, indices))
    yield compared("inject, min", inject_min, lambda: seq.inject(xs, indices, xs, "min"))
    yield "geometric mean", "", *mean_leads(rows)


SECTIONS = {"primitives": against_numpy}
