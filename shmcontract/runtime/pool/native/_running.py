"""Running a compiled loop: alone, as the caller of a posted step, or as a worker.

Blocks are taken in runs. A run grows until it lasts some tens of microseconds, which hides the cost of a
claim, and shrinks again near the end, so that the participants finish together.
"""

from __future__ import annotations

from shmcontract.runtime.kernels._frame import FIRST_BLOCK, HI, LENGTH, LO, LONGEST_LOOP, LOOP_STEPS, STRIDE
from shmcontract.runtime.pool.native._board import (
    BOARD,
    CLAIMED,
    CLAIMED_AT,
    COPIES,
    COPIES_BYTES,
    COUNT,
    DONE,
    EXCEPTION,
    EXPECTED,
    FIRST,
    FOR_EVER,
    HELD,
    INDEX,
    KNOWN_LOOPS,
    LEFT,
    LOOP,
    MOST_LOOPS,
    NEEDS_PYTHON,
    NEEDS_STAGING,
    NEWS,
    ORIGINALS,
    OWN_ARRAYS,
    OWN_FRAME,
    POSTED_ARRAYS,
    POSTED_FRAME,
    RAISED,
    RUN,
    SEGMENTS,
    SERIAL,
    SHARERS,
    SHIFT_END,
    SHIFT_LONGEST,
    SHIFT_SERIAL,
    SHIFT_START,
    SHIFT_STEPS,
    SIZE,
    TAKEN,
    WORKERS,
    N,
    announce,
    await_reports,
    claim_next,
    has_news,
    join,
    now,
    release_gil,
    report,
    slot,
    take_gil,
)
from shmcontract.runtime.pool.native._flattening import (
    ARRAY_ITEMS,
    AS_DECLARED,
    BYTES,
    LIST_WORDS,
    WORD_INDEX,
    WRITTEN,
    append,
    flatten,
    release,
)
from shmcontract.runtime.pool.native._language import Address, C, Object, call, exported, native, stack

# Nanoseconds.
_SHORTEST_RUN, USUAL_RUN, _LONGEST_RUN = 4_000, 25_000, 200_000
_BETWEEN_SIGNALS = 20_000_000

_MOST_ELEMENTS = 32768  # in a run: its elements may turn costly, and it cannot be interrupted
_RUNS_EACH = 16  # at the least, for the same reason
_RETURNED, _RETURNED_NONE = 0, -2  # numba's statuses

_copy, _new_list = C("memcpy"), C("PyList_New")
_new_tuple, _set_item, _new_integer = C("PyTuple_New"), C("PyTuple_SetItem", 32), C("PyLong_FromLongLong")


@exported
def run_alone(loop: Address, operands: Object, n: int, size: int, first: int, runs: int, bar: int) -> Object:
    """Do blocks from `first` on, in at least so many runs, until the rest would take `bar` nanoseconds.

    Also stops now and then for signals. Returns (next block, start, end, loop steps, longest loop), or
    else the address of an exception.
    """
    frame, exception = stack(LIST_WORDS), stack(1)
    if not flatten(operands, frame, stack(LIST_WORDS)):
        return 0
    count, thread = (n + size - 1) // size if size else n, release_gil()
    most = _longest_run(size, count // runs)
    block, run, start, failed = first, 1 if runs > 1 else most, now(), 0
    before = start
    while True:
        run = min(run, count - block)
        failed = _fails(loop, frame, exception, n, size, block, run)
        block += run
        time = now()
        if failed or block == count:
            break
        spent = time - start
        if spent > _BETWEEN_SIGNALS or (
            spent > bar // 8 and spent * (8 * (count - block) // (block - first)) // 8 > bar
        ):
            break
        run, before = min(_adapted(run, time - before), most), time
    take_gil(thread)
    if failed:
        return _new_integer(exception[0])
    return _as_tuple(block, start, time, frame[LOOP_STEPS], frame[LONGEST_LOOP])


@exported
def post(
    seat: Address,
    loop_number: int,
    operands: Object,
    n: int,
    size: int,
    first: int,
    run: int,
    expected: int,
    sharers: int,
    patience: int,
) -> int:
    """CLAIMED, with the step open. After NEWS or NEEDS_STAGING it is not.

    The last operand is the bytes that a worker needs if it does not know the loop. With `patience`, the
    caller waits that long for a worker to join before it claims a second run.
    """
    board, frame, arrays = seat[BOARD], seat + 8 * OWN_FRAME, seat + 8 * OWN_ARRAYS
    if not flatten(operands, frame, arrays) or has_news(seat):
        return NEWS
    if not _copy_private_arrays(seat):
        return NEEDS_STAGING
    _copy(board + 8 * POSTED_FRAME, frame, 8 * frame[LENGTH])
    _copy(board + 8 * POSTED_ARRAYS, arrays, 8 * arrays[LENGTH])
    board[LOOP], board[N], board[SIZE], board[COUNT] = (
        loop_number,
        n,
        size,
        (n + size - 1) // size if size else n,
    )
    board[EXPECTED], board[SHARERS] = expected, sharers
    seat[RUN] = 0
    announce(seat, first, min(run, _most_in_step(board)) if loop_number else run, patience)
    return CLAIMED


@exported
def take_part(seat: Address, loop: Address) -> int:
    """In the caller, after `post`: DONE, RAISED, or NEWS, after which it is called again."""
    thread = release_gil()
    reason = _work(seat, loop, now() + _BETWEEN_SIGNALS)
    take_gil(thread)
    return reason


@exported
def finish(seat: Address, patience: int) -> int:
    """In the caller: wait for all that hold blocks. DONE, NEWS or TIME_IS_UP."""
    report(seat)
    thread = release_gil()
    reason = await_reports(seat, now() + patience)
    take_gil(thread)
    return reason


@exported
def shifts(seat: Address) -> Object:
    """Of the step that has just ended, a list of (worker, start, end, loop steps, longest loop)."""
    board, found = seat[BOARD], _new_list(0)
    for index in range(board[WORKERS]):
        theirs = slot(board, index)
        if theirs[SHIFT_SERIAL] == board[SERIAL]:
            shift = _as_tuple(
                index, theirs[SHIFT_START], theirs[SHIFT_END], theirs[SHIFT_STEPS], theirs[SHIFT_LONGEST]
            )
            append(found, shift)
            release(shift)
    return found


@exported
def copy_back(seat: Address) -> None:
    frame, arrays, originals = seat + 8 * OWN_FRAME, seat + 8 * OWN_ARRAYS, seat + 8 * ORIGINALS
    for at in range(1, arrays[LENGTH], ARRAY_ITEMS):
        if originals[at] and arrays[at + WRITTEN]:
            _copy(originals[at], frame[arrays[at + WORD_INDEX]], arrays[at + BYTES])


@exported
def serve(seat: Address) -> int:
    """A worker's life, until NEWS. After RAISED or NEEDS_PYTHON it still holds its blocks."""
    thread, reason = release_gil(), DONE
    while reason == DONE:
        reason = CLAIMED if seat[HELD] else join(seat)
        if reason == CLAIMED:
            _read_posting(seat)
            number = seat[BOARD][LOOP]
            known = seat + 8 * (KNOWN_LOOPS + 2 * (number % MOST_LOOPS))
            reason = _work(seat, known[1], FOR_EVER) if number and known[0] == number else NEEDS_PYTHON
        if reason == DONE:
            report(seat)
    take_gil(thread)
    return reason


@native
def _as_tuple(first: int, start: int, end: int, loop_steps: int, longest_loop: int) -> Object:
    result, fields = _new_tuple(5), stack(5)
    fields[0], fields[1], fields[2], fields[3], fields[4] = first, start, end, loop_steps, longest_loop
    for index in range(5):
        _set_item(result, index, _new_integer(fields[index]))
    return result


@native
def _work(seat: Address, loop: Address, deadline: int) -> int:
    """Do the run that is held, unless RUN says that it is done, and then more."""
    board, frame, time = seat[BOARD], seat + 8 * OWN_FRAME, seat[CLAIMED_AT]
    own, most = slot(board, seat[INDEX]), _most_in_step(board)
    while True:
        if not seat[RUN]:
            if _fails(loop, frame, seat + 8 * EXCEPTION, board[N], board[SIZE], seat[FIRST], seat[TAKEN]):
                return RAISED
            own[SHIFT_STEPS], own[SHIFT_LONGEST], time = frame[LOOP_STEPS], frame[LONGEST_LOOP], now()
            took = time - seat[CLAIMED_AT]
            near_the_end = max(seat[LEFT] // (2 * board[SHARERS]), seat[TAKEN] * _SHORTEST_RUN // (took + 1))
            seat[RUN] = max(1, min(min(_adapted(seat[TAKEN], took), most), near_the_end))
            if time > deadline:
                return NEWS
        else:
            time = now()
        reason = claim_next(seat, seat[RUN], time)
        if reason != CLAIMED:
            return reason
        seat[RUN] = 0


@native
def _fails(loop: Address, frame: Address, exception: Address, n: int, size: int, block: int, run: int) -> int:
    """Do a run of blocks. Without a size, they are single elements, and the body gets them all at once."""
    frame[FIRST_BLOCK], frame[STRIDE] = block, size if size else run
    frame[LO], frame[HI] = block * max(1, size), min(n, (block + run) * max(1, size))
    exception[0] = 0
    status = call(loop, stack(1), exception, frame)
    return status != _RETURNED and status != _RETURNED_NONE


@native
def _adapted(run: int, took: int) -> int:
    return 4 * run if took < USUAL_RUN else max(1, run * _LONGEST_RUN // max(took, _LONGEST_RUN))


@native
def _longest_run(size: int, share: int) -> int:
    return max(1, min(_MOST_ELEMENTS // max(1, size), share))


@native
def _most_in_step(board: Address) -> int:
    return _longest_run(board[SIZE], board[COUNT] // (_RUNS_EACH * board[SHARERS]))


@native
def _read_posting(seat: Address) -> None:
    board, frame = seat[BOARD], seat + 8 * OWN_FRAME
    arrays = board + 8 * POSTED_ARRAYS
    _copy(frame, board + 8 * POSTED_FRAME, 8 * board[POSTED_FRAME + LENGTH])
    for at in range(1, arrays[LENGTH], ARRAY_ITEMS):
        frame[arrays[at + WORD_INDEX]] = _own_address(seat, frame[arrays[at + WORD_INDEX]])
    seat[RUN] = 0


@native
def _own_address(seat: Address, callers: int) -> int:
    """Where this process has a shared address of the caller's; 0 for a private one."""
    segments = seat[SEGMENTS]
    for at in range(1, segments[LENGTH], 3):
        offset = callers - segments[at]
        if offset >= 0 and offset < segments[at + 1]:
            return segments[at + 2] + offset
    return 0


@native
def _copy_private_arrays(seat: Address) -> int:
    """To the board. False if they are too large, a user's to write, or a written one overlaps another."""
    frame, arrays, originals = seat + 8 * OWN_FRAME, seat + 8 * OWN_ARRAYS, seat + 8 * ORIGINALS
    used = 0
    for at in range(1, arrays[LENGTH], ARRAY_ITEMS):
        address, size = frame[arrays[at + WORD_INDEX]], arrays[at + BYTES]
        originals[at] = address if size and not _own_address(seat, address) else 0
        if originals[at]:
            if arrays[at + WRITTEN] == AS_DECLARED:
                return False
            for other in range(1, at, ARRAY_ITEMS):
                overlaps = (
                    originals[other] < address + size and address < originals[other] + arrays[other + BYTES]
                )
                if originals[other] and overlaps and (arrays[at + WRITTEN] or arrays[other + WRITTEN]):
                    return False
            frame[arrays[at + WORD_INDEX]] = seat[BOARD] + 8 * COPIES + used
            used += (size + 127) & -128
    if used > COPIES_BYTES:
        return False
    for at in range(1, arrays[LENGTH], ARRAY_ITEMS):
        if originals[at]:
            _copy(frame[arrays[at + WORD_INDEX]], originals[at], arrays[at + BYTES])
    return True
