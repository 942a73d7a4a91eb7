"""The caller's handle on one worker process."""

from __future__ import annotations

import contextlib
import fcntl
import os
import pickle
import signal
import socket
import subprocess
import sys
from collections.abc import Hashable
from typing import Any

from shmcontract._errors import WorkerError
from shmcontract.runtime.memory._arena import arena
from shmcontract.runtime.memory._segment import Segment
from shmcontract.runtime.pool._channel import Channel
from shmcontract.runtime.pool._job import Parcel
from shmcontract.runtime.system._interrupts import interrupts_deferred

# A fresh interpreter that never imports __main__, so scripts need no guard.
_BOOT = (
    "import sys; sys.path[:] = sys.argv[3:]; from shmcontract.runtime.pool._worker import main; "
    "main(int(sys.argv[1]), float(sys.argv[2]))"
)
_THREAD_CAPS = dict.fromkeys(
    (f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMEXPR", "NUMBA")), "1"
) | {"VECLIB_MAXIMUM_THREADS": "1"}
_PACKAGE_PARENT = os.path.abspath(os.path.join(__file__, "..", "..", "..", ".."))


class WorkerProcess:
    """Starts a worker, keeps it up to date on segments, code and paths, and explains its death."""

    def __init__(self, spin_seconds: float) -> None:
        self._segments_sent: tuple[Segment, ...] = ()
        self._codes_sent: set[Hashable] = {None}
        self._paths_sent = list(sys.path), _working_directory()
        # Workers inherit the blocked signal, so a Ctrl-C cannot hit one before it ignores SIGINT.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            self._spawn(spin_seconds)
        except OSError as error:
            raise WorkerError(f"could not start a worker process: {error}. Ask for fewer workers.") from None
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        self.pid = self._process.pid

    def _spawn(self, spin_seconds: float) -> None:
        with contextlib.ExitStack() as our_ends, contextlib.ExitStack() as their_ends:
            ours, theirs = socket.socketpair()
            our_ends.enter_context(ours)
            their_ends.enter_context(theirs)
            lifeline, held = os.pipe()
            our_ends.callback(os.close, held)
            their_ends.callback(os.close, lifeline)
            self._process = subprocess.Popen(
                [sys.executable, "-c", _BOOT, str(theirs.fileno()), str(spin_seconds), *_import_path()],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno(), lifeline],
                env=os.environ | _THREAD_CAPS,
            )
            _kill_when_cut(lifeline, self._process.pid)
            self.channel, self._our_ends = Channel(ours), our_ends.pop_all()

    def send(self, first: int, counter: int, parcel: Parcel, runs_python: bool) -> None:
        code_key, code, fields = parcel
        news: dict[str, Any] = {}
        segments = []
        if (current := arena.segments) is not self._segments_sent:
            segments = [segment for segment in current if segment not in self._segments_sent]
            news["closed"] = [segment.address for segment in self._segments_sent if segment not in current]
            news["segments"] = [(segment.address, segment.size) for segment in segments]
            self._segments_sent = current
        if code_key not in self._codes_sent:
            news["codes"] = {code_key: code}
            self._codes_sent.add(code_key)
        if runs_python and (sys.path, directory := _working_directory()) != self._paths_sent:
            news["paths"], self._paths_sent = (_import_path(), directory), (list(sys.path), directory)
        message = pickle.dumps((news, first, counter, code_key, fields))
        try:
            self.channel.send(message, [segment.descriptor for segment in segments])
        except ConnectionError:
            raise self.obituary() from None

    def receive(self) -> Any:
        try:
            return pickle.loads(self.channel.receive()[0])
        except (EOFError, ConnectionError):
            raise self.obituary() from None

    def obituary(self) -> WorkerError:
        """The error for a worker whose channel has closed."""
        with interrupts_deferred(), contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(0.5)
        return WorkerError(
            f"worker process {self.pid} {_fate(self._process.returncode)}. "
            "The pool replaces it, so the call can be repeated."
        )

    def kill(self) -> None:
        self._process.kill()

    def reap(self) -> None:
        self._our_ends.close()
        self._process.wait()

    def disown(self) -> None:
        """In a forked child: let go of the parent's worker without touching it."""
        self._our_ends.close()
        self._process.returncode = 0


def _kill_when_cut(lifeline: int, pid: int) -> None:
    """Have Linux kill the worker when our end of this pipe closes, even if it is stuck holding the GIL."""
    with contextlib.suppress(AttributeError, OSError):
        fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(lifeline, fcntl.F_SETOWN, pid)
        fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)


def _working_directory() -> str:
    try:
        return os.getcwd()
    except OSError:  # It has been removed.
        return ""


def _import_path() -> list[str]:
    directory = _working_directory()
    return [os.path.join(directory, entry) for entry in sys.path if isinstance(entry, str)] + [
        _PACKAGE_PARENT
    ]


def _fate(status: int | None) -> str:
    if status is None:
        return "closed its channel"
    if status >= 0:
        return f"exited with status {status}"
    name = {known.value: known.name for known in signal.Signals}.get(-status, f"signal {-status}")
    hint = {
        "SIGKILL": " (often the system running out of memory: try fewer workers or a smaller input)",
        "SIGSEGV": " (a kernel with boundscheck=False may have indexed out of range)",
    }.get(name, "")
    return f"was killed by {name}{hint}"
