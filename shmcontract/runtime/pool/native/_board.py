"""The board in shared memory where a step is posted, and how a participant claims blocks and waits.

Two words are contended, each alone on its cache line. UNCLAIMED counts down as blocks are claimed, and
UNREPORTED as participants finish. A step lasts until UNREPORTED is 0, so whoever holds a block can read the
rest of the posting in peace, and whoever comes too late only drives UNCLAIMED further below 0.

Participant i wakes 2i + 1 and 2i + 2, if the time that the step still needs is worth it.
"""

from __future__ import annotations

import select
import struct
import sys

from shmcontract.runtime.pool.native._flattening import LIST_WORDS
from shmcontract.runtime.pool.native._language import (
    Address,
    C,
    atomic_add,
    atomic_load,
    atomic_swap,
    exported,
    native,
    relax,
    stack,
)
from shmcontract.runtime.system._clock import PERF_COUNTER_CLOCK

_LINE = 16  # words; CPUs fetch cache lines in pairs

# The board. The posting comes first, then the counters, the operands, and a slot for each participant.
ANNOUNCED, SERIAL, LOOP, N, SIZE, COUNT, FIRST_RUN, EXPECTED, SHARERS, HAS_MAIL, INSISTS = range(11)
WORKERS, CPUS = range(11, 13)
UNCLAIMED, UNREPORTED, POSTED_FRAME = _LINE, 2 * _LINE, 3 * _LINE
POSTED_ARRAYS = POSTED_FRAME + LIST_WORDS
COPIES, COPIES_BYTES = POSTED_ARRAYS + LIST_WORDS, 512 << 10
SLOTS, SLOT_WORDS = COPIES + COPIES_BYTES // 8, 2 * _LINE

# A slot. Others look at its first line, and the second holds the participant's last shift.
ASLEEP, BELL = range(2)
SHIFT_SERIAL, SHIFT_START, SHIFT_END, SHIFT_STEPS, SHIFT_LONGEST = range(_LINE, _LINE + 5)

# A seat is a participant's private memory.
BOARD, INDEX, OWN_BELL, NEWS_SOURCE, SEGMENTS, SEEN_SERIAL, SLEEPY_UNTIL, AWAITS_COMPANY_UNTIL = range(8)
FIRST, TAKEN, LEFT, HELD, CLAIMED_AT, RUN, EXCEPTION = range(8, 15)
REPORTED, SHIFT_TIME, OWN_FRAME = range(15, 18)
OWN_ARRAYS = OWN_FRAME + LIST_WORDS
ORIGINALS = OWN_ARRAYS + LIST_WORDS
KNOWN_LOOPS, MOST_LOOPS = ORIGINALS + LIST_WORDS, 1024  # pairs of number and address
SEAT_WORDS = KNOWN_LOOPS + 2 * MOST_LOOPS

# Why a function returned. NEWS is a message, a death or a signal, for Python to look into.
DONE, NEWS, RUNG, TIME_IS_UP, CLAIMED, RAISED, NEEDS_PYTHON, NEEDS_STAGING = range(8)

# Nanoseconds.
FOR_EVER = 1 << 62
_WORTH_A_WORKER = 10_000
_WORTH_A_WORKER_WITHOUT_CPU = 20_000_000  # It gains only if the others block.
_WORKER_SPIN, _CALLER_SPIN, _BETWEEN_YIELDS = 500_000, 200_000, 20_000
_LOST_TURN, _SLEEPY = 1_000_000, 20_000_000
_MILLISECOND, _SECOND = 1_000_000, 1_000_000_000

# A struct pollfd as a word.
_DESCRIPTOR, _READABLE, _EVENTS_SEEN = (
    int.from_bytes(struct.pack("ihh", *fields), sys.byteorder)
    for fields in ((1, 0, 0), (0, select.POLLIN, 0), (0, 0, 0x7FFF))
)

_clock_gettime, _poll, _sched_yield = C("clock_gettime", 32), C("poll", 32), C("sched_yield", 32)
_read, _write = C("read"), C("write")
release_gil, take_gil = C("PyEval_SaveThread"), C("PyEval_RestoreThread")


@native
def now() -> int:
    time = stack(2)
    _clock_gettime(PERF_COUNTER_CLOCK, time)
    return time[0] * _SECOND + time[1]


@native
def slot(board: Address, index: int) -> Address:
    return board + 8 * (SLOTS + SLOT_WORDS * index)


@native
def announce(seat: Address, first: int, run: int, patience: int) -> None:
    """Open the step that the board describes. The caller keeps the first run of blocks."""
    board = seat[BOARD]
    left = board[COUNT] - first
    board[FIRST_RUN], board[HAS_MAIL], board[INSISTS] = run, 0, patience > 0
    board[UNREPORTED] = left
    _hold(seat, left, run)
    seat[AWAITS_COMPANY_UNTIL] = seat[CLAIMED_AT] + patience if patience and seat[LEFT] else 0
    board[SERIAL] += 1
    atomic_swap(board, UNCLAIMED, seat[LEFT])
    atomic_swap(board, ANNOUNCED, board[SERIAL])
    _recruit(seat, board[EXPECTED])


@native
def join(seat: Address) -> int:
    """In a worker: wait for a step that is worth joining, and claim a run of it. Else NEWS."""
    board = seat[BOARD]
    spin = _WORKER_SPIN if seat[INDEX] < board[CPUS] else 0
    while True:
        reason = _wait(seat, ANNOUNCED, seat[SEEN_SERIAL], spin, FOR_EVER)
        if reason == NEWS:
            return NEWS
        seat[SEEN_SERIAL] = atomic_load(board, ANNOUNCED)
        wanted = reason == RUNG or _is_worth(board, seat[INDEX], atomic_load(board, EXPECTED))
        if wanted and atomic_load(board, UNCLAIMED) > 0 and _take(seat, atomic_load(board, FIRST_RUN)):
            if board[INSISTS]:
                _ring(board, 0)
            _recruit(seat, board[EXPECTED])
            return CLAIMED


@native
def claim_next(seat: Address, run: int, time: int) -> int:
    """After a run that ended at `time`: CLAIMED another of at most this length, DONE, or NEWS."""
    while seat[AWAITS_COMPANY_UNTIL]:
        reason = _wait(seat, UNCLAIMED, seat[LEFT], _CALLER_SPIN, seat[AWAITS_COMPANY_UNTIL])
        if reason == NEWS:
            return NEWS
        if reason != RUNG:
            seat[AWAITS_COMPANY_UNTIL] = 0
    if not seat[LEFT]:
        return DONE
    _recruit(seat, (time - seat[CLAIMED_AT]) * (seat[LEFT] // seat[TAKEN]))
    if not _take(seat, run):
        return DONE
    seat[CLAIMED_AT] = time
    return CLAIMED


@exported
def claim(seat: Address) -> int:
    """`claim_next`, for blocks that Python runs."""
    if not seat[INDEX] and has_news(seat):
        return NEWS
    thread = release_gil()
    reason = claim_next(seat, seat[BOARD][FIRST_RUN], now())
    take_gil(thread)
    return reason


@exported
def cancel(seat: Address) -> None:
    """Take all the blocks that are left, so that nobody does them."""
    seat[HELD] += max(0, atomic_swap(seat[BOARD], UNCLAIMED, 0))


@exported
def report(seat: Address) -> None:
    """End this participant's shift. The last one to do so wakes the caller."""
    board, held = seat[BOARD], seat[HELD]
    if held:
        own = slot(board, seat[INDEX])
        own[SHIFT_SERIAL], own[SHIFT_END], seat[HELD] = board[SERIAL], now(), 0
        seat[REPORTED], seat[SHIFT_TIME] = held, own[SHIFT_END] - own[SHIFT_START]
        if atomic_add(board, UNREPORTED, -held) == held:
            _ring(board, 0)


@native
def await_reports(seat: Address, deadline: int) -> int:
    """In the caller: DONE, NEWS or TIME_IS_UP."""
    while True:
        unreported = atomic_load(seat[BOARD], UNREPORTED)
        if not unreported:
            return DONE
        reason = _wait(seat, UNREPORTED, unreported, _CALLER_SPIN, deadline)
        if reason == NEWS or reason == TIME_IS_UP:
            return reason


@native
def has_news(seat: Address) -> int:
    source = stack(1)
    source[0] = seat[NEWS_SOURCE] * _DESCRIPTOR + _READABLE
    return _poll(source, 1, 0) > 0


@native
def _take(seat: Address, run: int) -> int:
    left = atomic_add(seat[BOARD], UNCLAIMED, -run)
    if left > 0:
        _hold(seat, left, run)
    return left > 0


@native
def _hold(seat: Address, left: int, run: int) -> None:
    board = seat[BOARD]
    seat[FIRST], seat[TAKEN], seat[LEFT] = board[COUNT] - left, min(run, left), max(0, left - run)
    if not seat[HELD]:
        own = slot(board, seat[INDEX])
        seat[CLAIMED_AT] = now()
        own[SHIFT_START], own[SHIFT_STEPS], own[SHIFT_LONGEST] = seat[CLAIMED_AT], 0, 0
    seat[HELD] += seat[TAKEN]


@native
def _is_worth(board: Address, index: int, time_left: int) -> int:
    return time_left >= index * (_WORTH_A_WORKER if index < board[CPUS] else _WORTH_A_WORKER_WITHOUT_CPU)


@native
def _recruit(seat: Address, time_left: int) -> None:
    board = seat[BOARD]
    for index in range(2 * seat[INDEX] + 1, min(2 * seat[INDEX] + 3, board[WORKERS])):
        if seat[LEFT] and _is_worth(board, index, time_left):
            _ring(board, index)


@native
def _ring(board: Address, index: int) -> None:
    theirs, once = slot(board, index), stack(1)
    if atomic_load(theirs, ASLEEP) and atomic_swap(theirs, ASLEEP, 0):
        once[0] = 1
        _write(theirs[BELL], once, 8)


@native
def _wait(seat: Address, word: int, old: int, spin: int, deadline: int) -> int:
    """Until a word of the board changes (DONE), or RUNG, NEWS or TIME_IS_UP.

    Waking a sleeping core costs more than a small step, so this looks for a while first. On a crowded machine
    it is the other way round, as each yield gives a whole time slice away.
    """
    board, time = seat[BOARD], now()
    sleep_at, yield_at = time + (spin if time > seat[SLEEPY_UNTIL] else 0), time + _BETWEEN_YIELDS
    while time < sleep_at:
        if atomic_load(board, word) != old:
            return DONE
        relax()
        time = now()
        if time > yield_at:
            _sched_yield()
            yield_at = now() + _BETWEEN_YIELDS
            if yield_at - time > _LOST_TURN:
                seat[SLEEPY_UNTIL] = yield_at + _SLEEPY
    own, sources, reason = slot(board, seat[INDEX]), stack(2), DONE
    sources[0] = seat[OWN_BELL] * _DESCRIPTOR + _READABLE
    sources[1] = seat[NEWS_SOURCE] * _DESCRIPTOR + _READABLE
    atomic_swap(own, ASLEEP, 1)
    while reason == DONE and atomic_load(board, word) == old:
        # The caller looks up now and then, since a signal may have gone to another of its threads.
        ready = _poll(sources, 2, -1 if seat[INDEX] else min(100, max(0, deadline - now()) // _MILLISECOND))
        if not ready:
            reason = TIME_IS_UP if deadline - now() < _MILLISECOND else NEWS
        elif ready < 0 or sources[1] & _EVENTS_SEEN:
            reason = NEWS
        else:
            _read(seat[OWN_BELL], stack(1), 8)
            reason = DONE if atomic_load(own, ASLEEP) else RUNG  # A bell from an earlier sleep is none.
    atomic_swap(own, ASLEEP, 0)
    return reason
