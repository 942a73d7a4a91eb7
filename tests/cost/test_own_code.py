"""What a trace makes of the code between primitives: `par`, `charge`, threads and one-off costs."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import shmcontract as sc
from shmcontract import seq
from shmcontract.runtime._one_offs import one_off

# A program is a span to declare, a list of programs to run in turn, or a tuple of parallel ones.
PROGRAMS = st.recursive(
    st.integers(0, 9), lambda inner: st.lists(inner, max_size=3) | st.lists(inner, max_size=3).map(tuple)
)


def run(program):
    """Runs it, and returns its work and span by their definitions."""
    if isinstance(program, int):
        sc.charge(2 * program, program)
        return 2 * program, program
    parts = [partial(run, part) for part in program]
    costs = sc.par(*parts) if isinstance(program, tuple) else [part() for part in parts]
    spans = [span for _, span in costs]
    return sum(work for work, _ in costs), 1 + max(spans, default=0) if isinstance(program, tuple) else sum(
        spans
    )


@given(PROGRAMS)
def test_work_adds_and_the_span_is_the_longest_branchs(program):
    with sc.trace() as t, sc.mark_round():
        expected = run(program)
    assert (t.work, t.span) == (t.rounds[0].work, t.rounds[0].span) == expected


def test_a_trace_or_round_inside_a_short_branch_keeps_its_own_span(pool):
    def short():
        with sc.trace() as inner, sc.mark_round():
            seq.reduce(range(16))
        return inner

    with sc.trace() as outer:
        total, inner = sc.par(lambda: seq.reduce(range(1024)), short)
    assert (total, outer.span, outer.rounds[0].span, inner.span) == (1023 * 512, 11, 4, 4)


def test_a_branch_that_fails_ends_its_par():
    with sc.trace() as t:
        with pytest.raises(ZeroDivisionError):
            sc.par(lambda: sc.charge(5, 5), lambda: 1 / 0)
        sc.charge(3, 3)
    assert t.span == 1 + 5 + 3


def test_declared_cost_is_marked():
    with sc.trace() as t:
        seq.iota(4)
        sc.charge(np.int32(10), 2.5)
    assert [(step.work, step.span, step.declared) for step in t.steps] == [(4, 1, False), (10, 3, True)]
    assert "declared, not counted: work 10, span 3" in str(t)
    assert "declared test_declared_cost_is_marked" in t.by_primitive()


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: sc.par(print, 3), TypeError, "functions of no arguments, not int"),
        (lambda: sc.charge("n", 1), TypeError, "work must be a number"),
        (lambda: sc.charge(1, -1), ValueError, "span must be finite and at least 0"),
        (lambda: sc.charge(float("nan"), 1), ValueError, "work must be finite"),
        (lambda: seq.for_each(lambda _: sc.charge(1, 1), range(9)), RuntimeError, "before or after"),
    ],
)
def test_wrong_calls_are_refused(call, error, message, pool):
    with pytest.raises(error, match=message):
        call()


def test_threads_that_the_traced_code_starts_are_charged_until_the_trace_ends(pool):
    def through_another_thread(n):
        thread = threading.Thread(target=seq.iota, args=(n,))
        thread.start()
        thread.join()

    with ThreadPoolExecutor(1) as earlier, ThreadPoolExecutor(1) as own:
        earlier.submit(int).result()
        with sc.trace() as t:
            own.submit(seq.iota, 1).result()
            own.submit(through_another_thread, 20).result()
            earlier.submit(seq.iota, 300).result()
            earlier.submit(through_another_thread, 4000).result()
        own.submit(seq.iota, 50_000).result()
    assert t.work == 21


def test_one_off_costs_are_neither_overhead_nor_busy_time():
    def slow_at_first(block):
        with one_off("loading"), one_off("compilation"):
            time.sleep(0.01)
        return block

    with sc.Runtime(1), sc.trace() as t:
        with one_off("start-up"):
            time.sleep(0.01)
        with sc.mark_round():
            seq.for_each(slow_at_first, range(4))
    (step,), times = t.steps, t.times
    assert step.one_off == pytest.approx(times["compilation"] + times["loading"]) == t.rounds[0].one_off
    assert step.one_off + step.overhead + step.busy[0] == pytest.approx(step.seconds)
    assert times["compilation"] >= 0.01
    assert sum(times.values()) == pytest.approx(t.seconds)
    assert t.measured_parallelism == pytest.approx(
        step.busy[0] / (t.seconds - step.one_off - times["start-up"])
    )
    assert all(word in str(t) for word in ("one-off ms", "compilation", "start-up", "between steps"))
