"""Kernels travel to other processes, as functions do."""

import pickle

import numpy as np

import shmcontract as sc
from shmcontract import seq


@sc.kernel
def gcd(a, b):
    return a if b == 0 else gcd(b, a % b)


def test_through_pickle(runtime):
    table, add = np.arange(100)[::-1].copy(), seq.fetch_add

    @sc.kernel(boundscheck=False, prefetch={"counts": "i"})
    def tally(i, counts):
        add(counts, i, gcd(table[i], 12) + seq.random_bits(0, i) % 1)

    copy, counts = pickle.loads(pickle.dumps(tally)), seq.full(100, 0)
    assert (copy.__name__, copy.boundscheck, copy.prefetch) == ("tally", False, tally.prefetch)
    seq.for_each(copy, range(100), args=(seq.mutable(counts),))
    assert np.array_equal(counts, np.gcd(table, 12))
    assert pickle.loads(pickle.dumps(seq.random_bits)) is seq.random_bits


def test_through_an_executor(programs):
    source = """
        import multiprocessing
        from concurrent.futures import ProcessPoolExecutor
        @sc.kernel
        def square(i):
            return i * i
        def total(f, workers):
            with sc.Runtime(workers, grain=1):
                return int(seq.tabulate(f, 10).sum())
        if __name__ == "__main__":
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
                print(*executor.map(total, [square] * 3, (1, 2, 4)), executor.submit(square, 3).result())
    """
    assert programs.run(source) == "285 285 285 9"
