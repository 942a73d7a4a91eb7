"""The convex hull of points in the plane, by divide and conquer on the point farthest from a chord."""

import numpy as np

import shmcontract as sc
from shmcontract import seq

BOUNDS = {"work": "n", "span": "lg^2 n"}  # In expectation, for points spread over an area.
least = sc.kernel(lambda a, b: a if a < b else b)  # Rows compare as tuples do.
greatest = sc.kernel(lambda a, b: a if a > b else b)


@sc.kernel
def left_of(x, y, a, b):
    height = (b[0] - a[0]) * (y - a[1]) - (b[1] - a[1]) * (x - a[0])
    return height > 0, height, x, y


def corners(points, a, b):
    """The hull's corners from a up to, but not including, b."""
    heights, xs, ys = seq.filter_map(left_of, *points, args=(a, b))
    if len(heights) == 0:
        return [a]
    peak = seq.reduce((heights, xs, ys), greatest)[1:]
    before, after = sc.par(lambda: corners((xs, ys), a, peak), lambda: corners((xs, ys), peak, b))
    return before + after


def quickhull(points):
    """The corners of the points (xs, ys), clockwise from the leftmost."""
    west, east = seq.reduce(points, least), seq.reduce(points, greatest)
    upper, lower = sc.par(lambda: corners(points, west, east), lambda: corners(points, east, west))
    return upper + lower if west != east else upper


def random_input(n, seed=0):
    return tuple(seq.share(xs) for xs in np.random.default_rng(seed).random((2, n)))


if __name__ == "__main__":
    print(sc.experiments.check_bounds(quickhull, random_input, **BOUNDS))
