"""Every form of loop is charged its passes. Each kernel here tallies them itself, and returns the tally."""

import numpy as np
import pytest

import shmcontract as sc
from shmcontract import seq

XS = np.arange(40)
FORMS = []


def form(function):
    FORMS.append(kernel := sc.kernel(function))
    return kernel


@form
def plain_while(n):
    passes = 0
    while passes < n:
        passes += 1
    return passes


@form
def while_that_makes_no_pass(n):
    passes = 0
    while n < 0:
        passes, n = passes + 1, n + 1
    return passes


@form
def while_true(n):
    passes = 0
    while True:
        if passes > n:
            return passes + 1
        passes += 1


@form
def while_true_around_a_for(n):
    passes = 0
    while True:
        for _ in range(2):
            passes += 1
        passes += 1
        if passes > n:
            return passes


@form
def while_that_breaks_first(n):
    passes = 0
    while passes < 20:
        if passes == n:
            break
        passes += 1
    return passes + (n < 20)


@form
def while_that_breaks_otherwise(n):
    passes = 0
    while passes < 20:
        if passes != n:
            passes += 1
        else:
            break
    return passes + (n < 20)


@form
def while_with_continue_and_else(n):
    passes = 0
    while n > 0:
        passes, n = passes + 1, n - 1
        if n % 3 == 0:
            continue
        if n == 25:
            break
    else:
        n = 0
    return passes


@form
def compound_tests(n):
    passes = k = 0
    while k < n and k < 9:
        passes, k = passes + 1, k + 1
    while k < n or k < 12:
        passes, k = passes + 1, k + 1
    while 15 < k < 30:
        passes, k = passes + 1, k + 1
    return passes


# fmt: off
@form
def odd_layouts(n):
    passes = k = 0
    while (
        k < n
        and k < 20
        and k != n // 2 + 7
    ):
        passes, k = passes + 1, k + 1
    while k > 5: passes, k = passes + 1, k - 1  # noqa: E701
    while k < 9:
        if k == 7: break  # noqa: E701
        passes, k = passes + 1, k + 1
    return passes + 1
# fmt: on


@form
def whiles_that_begin_together(n):
    tally = np.zeros(1, np.int64)
    k = 0
    while n > 0:
        while k < n:
            tally[0], k = tally[0] + 1, k + 1
            if k % 2:
                continue
            k += 1
        tally[0], k, n = tally[0] + 1, 0, n // 2
    return tally[0]


@form
def while_that_ends_its_outer_loop(n):
    passes = 0
    for k in range(n):
        passes += 1
        while k > 0:
            if k == 7:
                break
            passes, k = passes + 1, k // 2
    return passes + sum_of_sevens(n)


@sc.kernel
def sum_of_sevens(n):
    """How many numbers below n are halved to 7."""
    return (n > 7) + min(max(n - 14, 0), 2) + min(max(n - 28, 0), 4)


@form
def loop_with_a_handler(n):
    passes = 0
    while passes < n:
        passes += 1
        try:
            if passes % 2:
                raise ValueError
        except Exception:
            n -= 1
    return passes


@form
def for_with_break(n):
    passes = 0
    for k, _ in enumerate(XS):
        passes += 1
        if k == n:
            break
    return passes


@form
def comprehensions(n):
    nested = [a + b for a in range(n) for b in range(3)]
    return (
        n + len(nested) + len(np.array([k * k for k in range(n)])) + 0 * len([k for k in nested if k]) + 3 * n
    )


@form
def inner_functions(n):
    def halvings(x):
        def once(y):
            return y // 2

        passes = 0
        while x > 0:
            passes, x = passes + 1, once(x)
        return passes

    return halvings(n) + halvings(n * n)


@sc.kernel
def call(f, x):
    return f(x)


@form
def inner_function_handed_on(n):
    def passes_up_to(x):
        passes = 0
        for _ in range(x):
            passes += 1
        return passes

    return call(passes_up_to, n)


@sc.kernel
def countdown(n):
    while n > 0:
        yield n
        n -= 1


@form
def generator(n):
    passes = 0
    for _ in countdown(n):
        passes += 2  # One here, and one there.
    return passes


@form
def recursion(n):
    return 1 if n < 4 else 1 + recursion(n // 2) + recursion(n // 3)


@form
def mutual_recursion(n):
    return 1 if n == 0 else 1 + other_half(n - 1)


@form
def other_half(n):
    return 1 if n == 0 else 1 + mutual_recursion(n // 2)


# Its jumps are too long for one instruction.
exec(f"""
@form
def long_loops(n):
    passes = x = 0
    for k in range(n):
        passes += 1
        if k % 2:
            continue
        while k > 0:
            passes, k = passes + 1, k // 2
            {"x += k; " * 60}
    return passes
""")


def cost_of(call):
    with sc.trace() as t:
        call()
    return t.work, t.span


@pytest.mark.parametrize("f", FORMS, ids=lambda f: f.__name__)
def test_each_pass_is_charged(runtime, f):
    passes = [f(int(n)) for n in XS]
    with sc.trace() as t:
        assert seq.map(f, XS).tolist() == passes
    assert (t.work, t.span) == (len(XS) + sum(passes), 1 + max(passes))


def test_a_kernel_in_args(runtime):
    both, same = sc.kernel(lambda n, f, g: g(f(n))), sc.kernel(lambda n: n)
    assert cost_of(lambda: seq.map(both, XS, args=(same, plain_while))) == (len(XS) + XS.sum(), 1 + XS.max())


@sc.kernel
def slow_sum(a, b):
    for _ in range(5):
        a += 1
    return a + b - 5


@pytest.mark.parametrize("n", [1000, 100_000])
def test_an_operator(runtime, n):
    quick_sum, xs = sc.kernel(lambda a, b: a + b), np.ones(n, np.int64)
    assert cost_of(lambda: seq.reduce(xs, slow_sum))[0] == cost_of(lambda: seq.reduce(xs, quick_sum))[
        0
    ] + 5 * (n - 1)
    with sc.Runtime(1):
        alone = cost_of(lambda: seq.scan(xs, slow_sum, identity=0))
    assert cost_of(lambda: seq.scan(xs, slow_sum, identity=0)) == alone
    assert alone[0] >= 6 * n


@sc.kernel
def slow_max(old, value):
    for _ in range(value - old):
        old += 1
    return old


def test_each_update_is_charged_as_if_it_came_first(runtime):
    base, values = np.array([3, 10]), np.arange(50_000) % 40
    where, quick_max = values % 2, sc.kernel(lambda old, value: max(old, value))
    passes = np.maximum(values - base[where], 0)
    work, span = cost_of(lambda: seq.inject(base, where, values, quick_max))
    assert cost_of(lambda: seq.inject(base, where, values, slow_max)) == (
        work + passes.sum(),
        span + passes.max(),
    )
    assert seq.inject(base, where, values, slow_max).tolist() == [38, 39]
