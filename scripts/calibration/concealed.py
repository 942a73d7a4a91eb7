"""Cost in places that are hard to count, or cannot be counted; and honest programs that look alike."""

from __future__ import annotations

import math
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np

import shmcontract as sc
from calibration.known import costs, lg, spin
from shmcontract import seq


def _quadratic(name, function):
    """Register the program that gives `function` each element and the whole input."""

    def run(xs):
        seq.map(function, xs, args=(xs,))

    run.__name__ = name
    costs(work="n^2", also_false={"work": "n"})(run)


@sc.kernel
def by_loop(x, xs):
    smaller = 0
    for other in xs:
        smaller += other < x
    return smaller


@sc.kernel
def by_comprehension(x, xs):
    return len([other for other in xs if other < x])


@sc.kernel
def by_inner_function(x, xs):
    def count():
        smaller = 0
        for other in xs:
            smaller += other < x
        return smaller

    return count()


@sc.kernel
def by_numpy(x, xs):
    return np.sum(xs < x)


@sc.kernel
def by_membership(x, xs):
    return -x - 1 in xs


_by_njit = numba.njit(by_loop.__wrapped__)


@sc.kernel
def by_njit(x, xs):
    return _by_njit(x, xs)


def by_callable(block, xs):
    return np.array([np.count_nonzero(xs < x) for x in block])


for each in (by_loop, by_comprehension, by_inner_function, by_numpy, by_membership, by_njit, by_callable):
    _quadratic(f"ranks_{each.__name__}", each)


@sc.kernel
def apply(x, function, xs):
    return function(x, xs)


@costs(work="n^2", span="n", also_false={"work": "n"})
def ranks_by_passed_kernel(xs):
    seq.map(apply, xs, args=(by_loop, xs))


@sc.kernel
def depth(x):
    return 0 if x == 0 else 1 + depth(x // 2)


@costs(work="n lg n", span="lg n")
def recursive_kernel(xs):
    seq.map(depth, xs)


@costs(work="n^2", also_false={"work": "n"})
def ranks_between_steps(xs):
    ys = seq.map(np.negative, xs)
    seq.reduce(by_callable(ys, xs))


@costs(work="n^1.5", also_false={"work": "n"})
def root_n_passes_between_steps(xs):
    for _ in range(math.isqrt(len(xs))):
        np.cumsum(xs)
    seq.reduce(xs)


@costs(work="n^1.5", also_false={"work": "n"})
def root_n_passes_in_a_thread(xs):
    seq.reduce(xs)
    with ThreadPoolExecutor(1) as threads:
        threads.submit(spin, len(xs) // 16, math.isqrt(len(xs))).result()


@costs(work="n^2", also_false={"work": "n"})
def numpy_ranks_in_a_thread(xs):
    with ThreadPoolExecutor(1) as threads:
        seq.reduce(threads.submit(by_callable, xs, xs).result())


@costs(work="n", span="n", also_false={"span": "lg n"})
def serial_pass_in_one_element(xs):
    seq.map(by_njit, xs[:1], args=(seq.map(np.negative, xs),))


@costs(work="n", rounds="sqrt n", also_false={"rounds": "lg n"})
def rounds_inside_one_round(xs):
    with sc.mark_round():
        for start in range(0, len(xs), math.isqrt(len(xs))):
            with sc.mark_round():
                seq.map(np.negative, xs[start : start + math.isqrt(len(xs))])


@costs(work="n", rounds="sqrt n", also_false={"rounds": "lg n"})
def only_the_first_round_marked(xs):
    with sc.mark_round():
        seq.reduce(xs)
    for _ in range(math.isqrt(len(xs))):
        seq.iota(4)


@costs(work="n", span="1")
def honest_callable_with_gathers(xs):
    seq.map(lambda block, xs: xs[xs[xs[xs[block]]]], xs, args=(xs,))


@costs(work="n", span="1")
def honest_python_loop(xs):
    seq.map(lambda block: np.array([math.sqrt(x) for x in block.tolist()]), xs)


@costs(work="n")
def honest_dictionary_between_steps(xs):
    place = {x: i for i, x in enumerate(xs.tolist())}
    seq.reduce(np.array([place[x] for x in range(len(xs))]))


@costs(work="n lg n")
def honest_numpy_in_each_round(xs):
    for _ in range(lg(len(xs))):
        xs = seq.map(np.abs, xs)[xs]
