"""Sorting, selection, segments and grouping against the fastest of numpy and pandas."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import shmcontract as sc
from benchmarks.timing import Table, milliseconds, race
from shmcontract import seq
from shmcontract.experiments.scaling._processes import peak_memory

N = 30_000_000
KEYS = 10**6

Job = tuple[str, Callable[[], Any], dict[str, Callable[[], Any]]]  # Its name, our way, and the peers' ways.


def _inputs() -> dict[str, np.ndarray]:
    random = np.random.default_rng(0)
    small, wide = random.integers(KEYS, size=N), random.integers(-(2**63), 2**63, N)
    return {
        "integers below 10^6": seq.share(small),
        "full-range int64": seq.share(wide),
        "normal floats": seq.share(random.normal(size=N)),
        "10^6 distinct wide keys": seq.share(wide[small]),
    }


def _order_jobs(inputs: dict[str, np.ndarray]) -> Iterator[Job]:
    small, _, floats, _ = inputs.values()
    for name, xs in list(inputs.items())[:3]:
        yield f"sort, {name}", partial(seq.sort, xs), {"numpy.sort": partial(np.sort, xs)}
    for name, xs in [("integers below 10^6", small), ("normal floats", floats)]:
        # numpy's fastest argsort is not stable, so the answers are compared through the keys.
        yield f"argsort, {name}", partial(seq.argsort, xs), {"numpy.argsort": partial(np.argsort, xs)}
    median = {"numpy.partition": lambda: np.partition(floats, N // 2)[N // 2]}
    yield "kth_smallest, normal floats", partial(seq.kth_smallest, floats, N // 2), median


def _group_jobs(inputs: dict[str, np.ndarray]) -> Iterator[Job]:
    import pandas as pd

    def unique_by_counting(keys: np.ndarray) -> np.ndarray:
        return np.flatnonzero(np.bincount(keys))

    def unique_by_sorting(keys: np.ndarray) -> np.ndarray:
        ordered = np.sort(keys)
        return ordered[np.append(True, ordered[1:] != ordered[:-1])]

    def sums_by_counting(keys: np.ndarray) -> np.ndarray:
        return np.bincount(keys, floats)[unique_by_counting(keys)]

    def sums_by_pandas(keys: np.ndarray) -> np.ndarray:
        return pd.Series(floats, copy=False).groupby(keys, sort=False).sum().sort_index().to_numpy()

    small, _, floats, _ = inputs.values()
    yield (
        "histogram, 10^6 bins",
        partial(seq.histogram, small, KEYS),
        {"numpy.bincount": partial(np.bincount, small)},
    )
    random = np.random.default_rng(1)
    cuts = {
        "one of 90% and 10^6 short": np.append(
            0, N - 1 - np.sort(random.choice(N // 10, KEYS, replace=False))[::-1]
        ),
        "Pareto lengths": np.append(0, (1 + random.pareto(1.1, N // 4)).astype(int).cumsum()),
        "one element each": np.arange(N),
    }
    for name, starts in cuts.items():
        offsets = seq.share(np.append(starts[starts < N], N))
        peer = {"numpy.add.reduceat": partial(np.add.reduceat, floats, offsets[:-1])}
        yield f"segment sums, {name}", partial(seq.reduce, floats, segments=offsets), peer
    for name in ("integers below 10^6", "10^6 distinct wide keys"):
        keys = inputs[name]
        uniques = {
            "numpy.sort": partial(unique_by_sorting, keys),
            "pandas": lambda k=keys: np.sort(pd.unique(k)),
        }
        sums = {"pandas": partial(sums_by_pandas, keys)}
        if keys is small:
            uniques["numpy.bincount"] = partial(unique_by_counting, keys)
            sums["numpy.bincount"] = partial(sums_by_counting, keys)
        yield f"unique, {name}", partial(seq.unique, keys), uniques
        yield f"reduce_by_key, {name}", lambda k=keys: seq.reduce_by_key(k, floats)[1], sums


def _table(jobs: Callable[[dict[str, np.ndarray]], Iterator[Job]], options: Namespace) -> Table:
    inputs = _inputs()
    yield "30 M elements", "Fastest peer", "Its time", "Ours", "Lead", "Ours, in copies"
    for name, ours, peers in jobs(inputs):
        keys = inputs[name.removeprefix("argsort, ")] if name.startswith("argsort") else None
        copy, own, *times = race([inputs["full-range int64"].copy, ours, *peers.values()], options.repeats)
        best, peer = min(zip(times, peers, strict=True))
        found, expected = ours(), peers[peer]()
        if keys is not None:
            found, expected = keys[found], keys[expected]
        if not (np.allclose if found.dtype.kind == "f" else np.array_equal)(found, expected):
            raise SystemExit(f"{name}: the rivals disagree")
        yield name, peer, milliseconds(best), milliseconds(own), f"{best / own:.1f}x", f"{own / copy:.1f}"


def scratch(options: Namespace) -> Table:
    """Peak memory above the input, the idle pool and the result."""
    inputs = _inputs()
    inputs["Zipf integers"] = seq.share(np.random.default_rng(0).zipf(1.3, N))
    yield "Scratch, in inputs", *inputs
    for call in (seq.sort, seq.argsort, seq.unique, seq.group_by, partial(seq.kth_smallest, k=N // 2)):
        yield (
            getattr(call, "func", call).__name__,
            *(_scratch(call, xs, options.workers) for xs in inputs.values()),
        )


def _scratch(call: Callable[[np.ndarray], Any], xs: np.ndarray, workers: int) -> str:
    with sc.Runtime(workers) as runtime:
        result = call(xs)
        kept = sum(part.nbytes for part in (result if isinstance(result, tuple) else [result]))
        del result
        sc.Runtime(1).close()  # Closing any runtime gives the idle buffers back.
        idle = peak_memory(runtime, lambda: None)
        return f"{(peak_memory(runtime, partial(call, xs)) - idle - kept) / xs.nbytes:.1f}"


SECTIONS = {"order": partial(_table, _order_jobs), "groups": partial(_table, _group_jobs), "scratch": scratch}
