"""Seeded draws ignore the cut into blocks, and unseeded ones never repeat from worker to worker."""

import random
import warnings

import numpy as np
import pytest
from scipy import stats

import shmcontract as sc
from shmcontract import seq

N, SALT = 100_000, seq.salt(3)
DRAWS = pytest.mark.parametrize(
    ("draw", "law"), [(seq.random_uniform, "uniform"), (seq.random_normal, "norm")], ids=["uniform", "normal"]
)


@DRAWS
def test_kernels_and_plain_callables_draw_the_same_on_any_pool(runtime, draw, law):
    whole = draw(SALT, np.arange(N))
    assert np.array_equal(seq.tabulate(lambda i: draw(SALT, i), N), whole)
    compiled = sc.kernel(lambda i, salt: draw(salt, i))
    drawn = seq.tabulate(compiled, N, args=(SALT,))
    assert np.allclose(drawn, whole, rtol=0, atol=0 if law == "uniform" else 1e-14)
    with sc.Runtime(1), warnings.catch_warnings():
        warnings.simplefilter("error")
        assert np.array_equal(seq.tabulate(compiled, N, args=(SALT,)), drawn)
        assert draw(SALT, 7) == pytest.approx(whole[7], abs=1e-14)


@DRAWS
def test_draws_follow_their_law_and_are_uncorrelated(draw, law):
    xs, indices = draw(SALT, np.arange(N)), np.arange(N)
    assert stats.kstest(xs, law).pvalue > 0.001
    other_kind = seq.random_normal if law == "uniform" else seq.random_uniform
    for others in (draw(SALT, indices + 1), draw(SALT + 1, indices), other_kind(SALT, indices)):
        assert abs(np.corrcoef(xs, others)[0, 1]) < 4 / N**0.5


def test_numbas_own_generators_do_not_repeat(runtime):
    f = sc.kernel(lambda i: (np.random.random(), random.random()))
    drawn = np.concatenate([*seq.tabulate(f, 10 * N), *seq.tabulate(f, 10 * N)])
    assert len(np.unique(drawn)) > len(drawn) - 3
