"""What results are like: their types, their memory, and their independence of the pool."""

import os
import time

import numpy as np
import pytest
from sequences import assert_same

import shmcontract as sc
from shmcontract import seq


def test_int32_sums_do_not_overflow(runtime):
    prefixes, total = seq.scan(np.array([2**31 - 1, 1], np.int32))
    assert (prefixes.tolist(), total) == ([0, 2**31 - 1], 2**31)
    assert seq.reduce(np.full(5, 2**31 - 1, np.int32)) == 5 * (2**31 - 1)


def test_nothing_depends_on_the_workers_or_the_grain(runtimes):
    xs = np.random.default_rng(0).normal(size=100_003)
    positive = sc.kernel(lambda x: (x > -0.5, x))

    def results():
        with sc.trace() as t:
            arrays = [
                seq.reduce(xs),
                *seq.scan(xs),
                seq.filter_map(positive, xs, ordered=False),
                seq.argsort(xs),
            ]
        return [array.tobytes() for array in arrays], t.work, t.span

    with sc.Runtime(3, grain=10**6):
        expected = results()
    for runtime in runtimes.values():
        with runtime:
            assert results() == expected


def test_float_extremes_do_not_depend_on_the_order_of_updates(pool):
    for zeros in ([0.0, -0.0], [-0.0, 0.0]):
        assert np.signbit(seq.inject([1.0], [0, 0], zeros, "min")[0])
        assert not np.signbit(seq.inject([-1.0], [0, 0], zeros, "max")[0])
    assert np.isnan(seq.inject([1.0], [0, 0, 0], [0.5, np.nan, 0.1], "min")[0])


def test_every_worker_takes_part(runtime):
    def wait_for_all(i, arrived):
        arrived[i] = os.getpid()
        while not arrived.all():
            time.sleep(0.001)

    arrived = seq.share(np.zeros(runtime.workers, int))
    seq.for_each(wait_for_all, range(runtime.workers), args=(seq.mutable(arrived),))
    assert set(arrived) == {os.getpid(), *runtime.pids}
    xs = np.random.default_rng(0).integers(100, size=1000)
    with sc.trace() as t:
        seq.sort(xs), seq.scan(xs), seq.inject(xs, xs, xs), seq.pack(xs > 50, xs)
    assert [len(step.busy) > 1 for step in t.steps] == [runtime.workers > 1] * 4


def test_a_result_is_shared_already_and_an_input_is_copied(pool):
    private = np.arange(100)
    result = seq.map(np.negative, private)
    assert seq.share(result) is result
    assert not np.shares_memory(seq.share(private), private)


@pytest.mark.parametrize(
    "xs",
    [np.arange(40)[::-3], np.arange(14, dtype=">i8"), np.broadcast_to(7, 14), [*range(14)], range(40, 0, -3)],
)
def test_any_layout_is_read(pool, xs):
    expected = np.array(xs, np.int64) + 1
    assert_same(seq.map(sc.kernel(lambda x: x + 1), xs), expected)
    assert_same(seq.map(lambda x: x + 1, xs), expected)


def test_a_later_block_can_widen_the_type(runtime):
    def halve_the_large(block):
        return np.array([x if x < 50 else x / 2 for x in block.tolist()])

    assert_same(seq.map(halve_the_large, range(100)), halve_the_large(np.arange(100)))


@pytest.mark.parametrize("kind", [sc.kernel, lambda f: f])
def test_outputs_can_be_converted_or_written_in_place(pool, kind):
    a, b = np.arange(50), np.arange(50, 100)
    swap = kind(lambda x, y: (y, x))
    assert [xs.dtype for xs in seq.map(swap, a, b, dtype=(np.int8, None))] == [np.int8, np.int64]
    seq.map(swap, a, b, out=(a, b))
    assert (a[0], b[49]) == (50, 49)


@pytest.mark.parametrize("kind", [sc.kernel, lambda f: f])
def test_for_each_writes_to_mutable_arrays(runtime, kind):
    def square(i, squares):
        squares[i] += i * i

    squares = np.zeros(30, int)
    seq.for_each(kind(square), range(30), args=(seq.mutable(squares),))
    assert_same(squares, np.arange(30) ** 2)


def test_kernels_take_every_kind_of_argument(pool):
    @sc.kernel
    def mix(i, matrix, pair, scale, twist, flag, nothing, helper, offset=100):
        return (
            matrix[i, 1] * scale
            + pair[0] * pair[1]
            + twist.imag
            + flag
            + (nothing is None)
            + helper(i)
            + offset
        )

    args = np.arange(12).reshape(6, 2), (2, 0.5), np.float32(2), 3j, True, None, sc.kernel(lambda i: -i)
    assert seq.tabulate(mix, 6, args=args).tolist() == [mix(i, *args) for i in range(6)]


def test_a_prefetch_through_a_table_never_reads_outside_it(pool):
    @sc.kernel(prefetch={"up": ("x", "up[x]")})
    def grandparent(x, up):
        return up[up[x]] if 0 <= x < len(up) else -1

    xs = np.tile([0, 2**45, 2, -(2**45)], 200)
    assert seq.map(grandparent, xs, args=([1, 2, 0],)).tolist() == [2, -1, 1, -1] * 200
    assert seq.map(grandparent, xs, args=(np.empty(0, int),)).tolist() == [-1] * 800


def test_kernels_may_allocate_and_call_numpy(pool):
    triangular = sc.kernel(lambda i: np.arange(i + 1).sum())
    assert seq.tabulate(triangular, 20).tolist() == [i * (i + 1) // 2 for i in range(20)]


def test_inject_takes_one_value_for_all_and_a_combining_kernel(pool):
    assert seq.inject([0, 0, 0], [2, 0], 7).tolist() == [7, 0, 7]
    assert seq.inject([0, 8], [0, 0, 1], [1, 2, 4], sc.kernel(lambda a, b: a | b)).tolist() == [3, 12]


def test_empty_inputs(runtime):
    assert seq.reduce([]) == 0
    assert seq.reduce([], "max", identity=-1) == -1
    assert seq.gather([1], []).tolist() == seq.pack([], []).tolist() == seq.flatten([]).tolist() == []
    for combine in ("last", "min", "add"):
        assert seq.inject([4], [], [], combine).tolist() == [4]
    assert_same(seq.append([], np.ones(2, np.int8)), np.ones(2, np.int8))


def test_random_bits_are_balanced_and_differ_between_salts(pool):
    first, second = (
        seq.tabulate(sc.kernel(lambda i, s: seq.random_bits(s, i)), 40_000, args=(seq.salt(k),))
        for k in (0, 1)
    )
    for bits in (first, first ^ second, first[1:] ^ first[:-1]):
        assert all(abs((bits >> bit & 1).mean() - 0.5) < 0.0125 for bit in range(63))
