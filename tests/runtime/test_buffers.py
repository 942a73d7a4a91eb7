"""Results outlive their runtime, buffers are recycled, and idle ones go back to the system."""

import gc
import pickle

import numpy as np
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st
from runtime.programs import wait_until

import shmcontract as sc
from shmcontract import seq

BACKED_MEGABYTES = """
        from shmcontract.runtime.memory._arena import arena
        def backed():
            return sum(os.fstat(segment.descriptor).st_blocks for segment in arena.segments) >> 11
"""


@pytest.mark.parametrize(
    "hold",
    [lambda xs: xs, lambda xs: xs[::-3], lambda xs: xs.view(np.uint8), memoryview, lambda xs: xs.flat],
    ids=["array", "slice", "view", "memoryview", "iterator"],
)
def test_whatever_holds_a_result_outlives_the_runtime(own_pool, hold):
    with sc.Runtime(1, grain=1):
        held = hold(seq.iota(500_000))
    gc.collect()
    others = [seq.full(500_000, -1) for _ in range(3)]
    assert np.array_equal(held, hold(np.arange(500_000)))
    assert all((xs == -1).all() for xs in others)


def test_a_result_of_a_closed_pool_is_an_ordinary_array(own_pool):
    with sc.Runtime(2, grain=1):
        xs = seq.iota(1000)
    assert type(xs) is np.ndarray and xs.flags.writeable and seq.share(xs) is xs
    assert np.array_equal(pickle.loads(pickle.dumps(xs)), np.arange(1000))
    assert seq.reduce(xs[10:20]) == 145


def test_a_dead_results_buffer_is_used_again(own_pool):
    gc.collect()
    assert len({seq.iota(1_000_000).ctypes.data for _ in range(20)}) <= 2


@given(st.lists(st.tuples(st.sampled_from([0, 1, 15, 16, 17, 4096, 300_000]), st.integers(0, 9))))
def test_no_order_of_taking_and_dropping_changes_a_held_array(changes):
    held = {}
    with sc.Runtime(1, grain=1):  # Closing it gives free pages back, which must spare their neighbours.
        for serial, (size, place) in enumerate(changes):
            held[place] = serial, seq.share(np.full(size, serial))[size // 2 :]
    assert all((xs == serial).all() for serial, xs in held.values())


@pytest.mark.parametrize("n", [0, 1, 2, 4095, 4097])
def test_lengths_never_come_from_the_size_of_a_buffer(own_pool, n):
    xs = (np.arange(n) % 100).astype(np.int8)
    assert np.array_equal(seq.map(lambda x: -x, seq.share(xs)[::-1]), -xs[::-1])


def test_two_views_of_one_private_array_are_one_array_to_a_step(own_pool):
    def mark(i, evens, odds):
        evens[2 * i], odds[2 * i + 1] = 1, 2

    xs = np.zeros(200, int)
    seq.for_each(mark, range(100), args=(seq.mutable(xs), seq.mutable(xs[:])))
    assert list(xs) == [1, 2] * 100


def test_idle_buffers_go_back_and_an_idle_pool_uses_no_cpu(programs):
    program = programs.start(f"""{BACKED_MEGABYTES}
        sys.modules["shmcontract.runtime.memory._arena"]._IDLE_SECONDS = 0.05
        with sc.Runtime(2) as runtime:
            kept = seq.tabulate(lambda i: i, 100_000)
            for _ in range(2):  # The second time, the janitor has to be woken.
                xs = seq.tabulate(lambda i: i, 5_000_000)
                assert backed() >= 38
                time.sleep(0.2)
                del xs
                while backed() > 4:
                    time.sleep(0.01)
            print(*runtime.pids)
            input()
            print(kept.sum())
    """)
    processes = [psutil.Process(int(program.line())), psutil.Process(program.process.pid)]

    def activity():
        threads = [psutil.Process(thread.id) for process in processes for thread in process.threads()]
        return [(thread.num_ctx_switches(), thread.cpu_times(), thread.status()) for thread in threads]

    def nothing_runs_for_a_while():
        before = activity()
        psutil.wait_procs(processes, timeout=0.3)
        return activity() == before and {status for *_, status in before} == {psutil.STATUS_SLEEPING}

    wait_until(nothing_runs_for_a_while)
    assert program.finish("\n") == "4999950000"


def test_closing_gives_idle_buffers_back_at_once(programs):
    source = f"""{BACKED_MEGABYTES}
        with sc.Runtime(1):
            seq.tabulate(lambda i: i, 5_000_000)
            print(backed() >= 38)
        print(backed())
    """
    assert programs.run(source) == "True\n0"
