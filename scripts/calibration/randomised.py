"""Programs whose counts vary from run to run. Their cost is the expectation."""

from __future__ import annotations

import numpy as np

import shmcontract as sc
from calibration.known import costs, lg, numbers, spin
from shmcontract import seq


@sc.kernel
def survives(x, salt, percent):
    return seq.random_bits(salt, x) % 100 < percent


def _thin(xs, seed, percent, base, each_round=None):
    turn = 0
    while len(xs) > base:
        with sc.mark_round(len(xs)):
            xs, turn = seq.filter(survives, xs, args=(seq.salt(seed, turn), percent)), turn + 1
            if each_round:
                each_round()


@costs(work="n", span="lg^2 n", rounds="lg n")
def coin_flips(xs, seed):
    _thin(xs, seed, 50, 0)


@costs(work="n", span="lg^2 n", rounds="lg n")
def coin_flips_to_64(xs, seed):
    _thin(xs, seed, 50, 64)


@costs(work="n", span="lg^2 n", rounds="lg n")
def slow_thinning(xs, seed):
    _thin(xs, seed, 85, 8)


@costs(work="n lg n", span="lg^2 n", rounds="lg n")
def thinning_with_a_full_pass(xs, seed):
    _thin(xs, seed, 50, 0, lambda: seq.map(np.negative, xs[::4]))


@costs(work="n", span="lg^2 n", rounds="lg n")
def quickselect(xs):
    wanted = len(xs) // 2
    while len(xs) > 1:
        with sc.mark_round(len(xs)):
            if (pivot := xs[len(xs) // 2]) == wanted:
                return
            xs = seq.filter(np.less if wanted < pivot else np.greater, xs, args=(pivot,))


@costs(work="n lg n", span="lg^2 n")
def quicksort_partitions(xs):
    if len(xs) <= 512:
        return seq.sort(xs)
    sides = [seq.filter(side, xs, args=(xs[0],)) for side in (np.less, np.greater)]
    return sc.par(lambda: quicksort_partitions(sides[0]), lambda: quicksort_partitions(sides[1]))


@costs(work="n", span="lg^2 n", rounds="lg n")
def records(xs):
    while len(xs):
        with sc.mark_round(len(xs)):
            xs = seq.filter(np.greater, xs, args=(xs[0],))


@sc.kernel
def flips_until_heads(i, salt):
    flips = 0
    while seq.random_bits(salt, 64 * i + flips) & 1:
        flips += 1
    return flips


@costs(work="n", span="lg n")
def geometric_loops(xs, seed):
    seq.tabulate(flips_until_heads, len(xs), args=(seq.salt(seed),))


@sc.kernel
def distance_to_larger(i, xs):
    j = i + 1
    while j < len(xs) and xs[j] < xs[i]:
        j += 1
    return j - i


@costs(work="n lg n", span="n")
def nearest_larger(xs):
    seq.tabulate(distance_to_larger, len(xs), args=(xs,))


@sc.kernel
def walk(start, successors):
    at = start
    for _ in range(len(successors)):
        at = successors[at]
    return at


def one_cycle(n, seed):
    order, successors = numbers(n, seed), np.empty(n, np.int64)
    successors[order] = np.roll(order, -1)
    return successors


@costs(one_cycle, work="n", span="n")
def list_walk(successors):
    seq.tabulate(walk, 1, args=(successors,))


@costs(work="n", span="1")
def random_number_of_passes(xs, seed):
    for _ in range(np.random.default_rng(seed).geometric(0.3)):
        seq.map(np.negative, xs)


@costs(work="n lg n", span="lg n")
def random_share_of_lg_n(xs, seed):
    spin(len(xs) // 8, np.random.default_rng(seed).binomial(2 * lg(len(xs)), 0.5))


@costs(work="n", span="sqrt n")
def birthday(xs, seed):
    rng, seen = np.random.default_rng(seed), set()
    while (day := int(rng.integers(len(xs)))) not in seen:
        seen.add(day)
    spin(1, len(seen))
    seq.map(np.negative, xs)


@costs(sc.generators.cycle, work="n", span="lg^2 n", rounds="lg n")
def stars_on_a_cycle(graph, seed):
    sc.connected_components(graph, "star", seed=seed)
