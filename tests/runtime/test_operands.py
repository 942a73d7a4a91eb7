"""Values reach a kernel unchanged, and a call that only looks like an earlier one is not taken for it."""

import collections
import enum

import numpy as np
import pytest

import shmcontract as sc
from shmcontract import seq


class Level(enum.IntEnum):
    HIGH = 3


@sc.kernel
def give(i, value):
    return value


@sc.kernel
def last_of(i, values):
    return values[-1]


def test_numbers_keep_their_type_and_value(own_pool):
    numbers = [
        -(2**63),
        2**64 - 1,
        True,
        -0.5,
        1 - 2j,
        Level.HIGH,
        np.int8(-3),
        np.float32(0.1),
        np.complex64(2j),
    ]
    for number in 2 * numbers:
        result, expected = seq.tabulate(give, 4, args=(number,)), np.full(4, number)
        assert result.dtype == expected.dtype and np.array_equal(result, expected)


def test_tuples_and_arrays_are_told_apart(own_pool):
    pair = collections.namedtuple("Pair", "first second")
    for values in 2 * [(1, 2), (1, 2, 3), pair(4, 5), np.array([6]), np.array([7.5]), np.arange(2**17)]:
        assert list(seq.tabulate(last_of, 2, args=(values,))) == [values[-1]] * 2


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("text", "not 'text'"),
        (2**64, "at most 64 bits"),
        (np.float16(1), "float16"),
        ((0,) * 3000, "too many"),
    ],
    ids=["text", "wide", "half", "many"],
)
def test_what_no_frame_holds_is_named(own_pool, value, message):
    with pytest.raises(TypeError, match=message):
        seq.tabulate(give, 4, args=(value,))
