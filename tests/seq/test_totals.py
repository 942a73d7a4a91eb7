"""Rows, segments and expansion against plain Python and numpy."""

import functools
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sequences import DTYPES, assert_same, sample, segment_lengths

import shmcontract as sc
from shmcontract import seq

PRIME = 1009


@sc.kernel
def compose(f, g, modulus):
    """Of affine maps, which do not commute."""
    return f[0] * g[0] % modulus, (f[1] * g[0] + g[1]) % modulus


def as_map(x, y):
    return x + 0, y + 0


def composed(f, g):
    return compose(f, g, PRIME)


def rows_of(columns):
    return list(zip(*(column.tolist() for column in columns), strict=True))


def offsets_of(lengths):
    return np.cumsum([0, *lengths])


@given(segment_lengths, st.booleans())
def test_an_operator_on_rows_keeps_their_order(runtime, lengths, inclusive):
    offsets = offsets_of(lengths)
    maps = tuple(np.random.default_rng(0).integers(1, PRIME, size=(2, offsets[-1])))
    rows, options = rows_of(maps), {"identity": (1, 0), "op_args": (PRIME,)}
    running = [
        list(itertools.accumulate(rows[a:b], composed, initial=(1, 0)))
        for a, b in itertools.pairwise(offsets)
    ]
    prefixes, totals = seq.scan(maps, compose, segments=offsets, inclusive=inclusive, **options)
    assert rows_of(prefixes) == [row for own in running for row in (own[1:] if inclusive else own[:-1])]
    assert rows_of(totals) == [own[-1] for own in running]
    assert rows_of(seq.reduce(maps, compose, segments=offsets, **options)) == rows_of(totals)

    whole = list(itertools.accumulate(rows, composed, initial=(1, 0)))
    prefixes, total = seq.scan(maps, compose, inclusive=inclusive, **options)
    assert rows_of(prefixes) == (whole[1:] if inclusive else whole[:-1])
    assert total == seq.reduce(maps, compose, **options) == whole[-1]


@pytest.mark.parametrize("f", [as_map, sc.kernel(as_map)], ids=["callable", "kernel"])
def test_map_reduce_makes_rows_and_takes_segments(pool, f):
    maps = tuple(np.random.default_rng(0).integers(1, PRIME, size=(2, 300)))
    halves = [functools.reduce(composed, part) for part in (rows_of(maps)[:7], rows_of(maps)[7:])]
    assert rows_of(seq.map_reduce(f, *maps, op=compose, op_args=(PRIME,), segments=[0, 7, 300])) == halves
    assert seq.map_reduce(f, *maps, op=compose, op_args=(PRIME,), grain=5) == composed(*halves)
    assert seq.map_reduce(f, *maps, op="max") == (maps[0].max(), maps[1].max())


def test_a_named_operator_takes_each_column_alone(pool):
    (counts, halves), totals = seq.scan(([1, 2, 3], [0.5, 0.5, 0.5]), identity=(10, 0), dtype=(np.int8, None))
    assert_same(counts, np.array([10, 11, 13], np.int8))
    assert (halves.tolist(), totals) == ([0, 0.5, 1], (16, 1.5))
    assert seq.reduce((1, 2, 3)) == 6  # A tuple of numbers is still one sequence.


@pytest.mark.parametrize(
    ("name", "dtype"),
    [
        ("add", dtype)
        for dtype in ("bool", "int64", "uint64", "float16", "float64", "longdouble", "complex128")
    ]
    + [("min", dtype) for dtype in ("int8", "float32", "complex128")],
)
def test_segments_of_each_kind_of_number(runtime, name, dtype):
    xs, offsets, ufunc = (
        sample(dtype, 333),
        [0, 1, 2, 250, 290, 333],
        {"add": np.add, "min": np.minimum}[name],
    )
    expected = [ufunc.accumulate(xs[a:b]) for a, b in itertools.pairwise(offsets)]
    prefixes, totals = seq.scan(xs, name, segments=offsets, inclusive=True)
    assert_same(prefixes, np.concatenate(expected))
    assert_same(totals, np.array([own[-1] for own in expected]))
    assert_same(seq.reduce(xs, name, segments=offsets), totals)


@pytest.mark.parametrize("dtype", DTYPES)
def test_first_extremes(runtime, dtype):
    xs = sample(dtype, 333)
    assert (seq.argmin(xs), seq.argmax(xs)) == (xs.argmin(), xs.argmax())


def test_float_totals_do_not_depend_on_the_workers(runtimes):
    random = np.random.default_rng(0)
    xs, keys, offsets = (
        random.normal(size=50_000),
        random.integers(90, size=50_000),
        [0, 3, 3, 41_000, 50_000],
    )
    results = set()
    for runtime in runtimes.values():
        with runtime:
            sums, prefixes = seq.reduce(xs, segments=offsets), seq.scan(xs, segments=offsets)[0]
            results.add((sums.tobytes(), prefixes.tobytes(), seq.reduce_by_key(keys, xs)[1].tobytes()))
    assert len(results) == 1
    np.testing.assert_allclose(sums, [xs[a:b].sum() for a, b in itertools.pairwise(offsets)])


@pytest.mark.parametrize(
    ("dtype", "op", "identity", "widened"),
    [
        ("int64", "add", 0.5, "float64"),
        ("int64", "add", 2.0, "int64"),
        ("int64", "min", np.inf, "float64"),
        ("int8", "min", 1000, "int64"),
        ("uint16", "max", -1, "int64"),
        ("float32", "add", 0.5, "float32"),
        ("float32", "min", 1e300, "float64"),
        ("float64", "add", 1j, "complex128"),
        ("int64", sc.kernel(lambda a, b: a + b), 0.5, "float64"),
    ],
)
def test_totals_widen_to_hold_the_identity(pool, dtype, op, identity, widened):
    xs = np.ones(3, dtype)
    prefixes, total = seq.scan(xs, op, identity=identity)
    assert (prefixes[0], prefixes.dtype) == (identity, widened)
    assert total == {"min": min, "max": max}.get(op, sum)([identity, 1, 1, 1])
    assert seq.reduce(xs[:0], op, identity=identity) == identity


def test_an_empty_segment_gets_the_whole_identity(pool):
    assert seq.reduce([1, 2], identity=0.5, segments=[0, 0, 2]).tolist() == [0.5, 3]


def test_a_nan_is_the_extreme_as_in_numpy(runtime):
    xs = np.arange(100.0)
    xs[[60, 90]] = np.nan
    assert seq.argmin(xs) == seq.argmax(xs) == 60


@given(segment_lengths)
def test_expand(runtime, counts):
    owners, ranks = seq.expand(counts)
    assert rows_of((owners, ranks)) == [(i, rank) for i, count in enumerate(counts) for rank in range(count)]
