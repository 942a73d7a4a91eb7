"""Mergesort. The two halves are parallel branches, so only the longer one's span counts."""

import numpy as np

import shmcontract as sc
from shmcontract import seq

BOUNDS = {"work": "n lg n", "span": "lg^2 n"}
LEAF = 1024  # A call costs microseconds, so the recursion stops well above one element.


def mergesort(xs):
    if len(xs) <= LEAF:
        return seq.sort(xs)
    middle = len(xs) // 2
    left, right = sc.par(lambda: mergesort(xs[:middle]), lambda: mergesort(xs[middle:]))
    return seq.merge(left, right)


def random_input(n, seed=0):
    return seq.share(np.random.default_rng(seed).random(n))


if __name__ == "__main__":
    print(sc.experiments.check_bounds(mergesort, random_input, **BOUNDS))
