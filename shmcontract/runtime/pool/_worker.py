"""The main loop of a worker process."""

from __future__ import annotations

import contextlib
import ctypes
import os
import pickle
import select
import signal
import socket
import sys
import threading
from collections.abc import Hashable, Sequence
from typing import Any

from shmcontract.runtime import _runtime
from shmcontract.runtime.memory import _attachments
from shmcontract.runtime.pool._channel import Channel
from shmcontract.runtime.pool._failure import Failure
from shmcontract.runtime.pool._job import CANCELLED
from shmcontract.runtime.pool._waiting import wait

_codes: dict[Hashable, Any] = {None: None}


def main(descriptor: int, spin_seconds: float) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The caller decides what Ctrl-C ends.
    signal.pthread_sigmask(signal.SIG_SETMASK, [])
    os.set_inheritable(descriptor, False)
    channel = Channel(socket.socket(fileno=descriptor))
    os.register_at_fork(after_in_child=channel.close)
    threading.Thread(target=_exit_with_caller, args=(descriptor,), daemon=True).start()
    type(_runtime.inside_step).active = True  # For every thread that a function may start.
    poller = select.poll()
    poller.register(descriptor, select.POLLIN)
    with contextlib.suppress(EOFError, ConnectionError):
        while True:
            wait(poller, spin_seconds)
            channel.send(_serve(*channel.receive()))
    os._exit(0)


def _serve(message: bytes, descriptors: Sequence[int]) -> bytes:
    news, first, callers_counter, code_key, fields = pickle.loads(message)
    if news:
        _learn(news, descriptors)
    counter = _attachments.own_address(callers_counter)
    try:
        code = _codes[code_key]
        return pickle.dumps(code and tuple(code(*fields, first, counter)))
    except BaseException as error:
        ctypes.c_int64.from_address(counter).value = CANCELLED
        return pickle.dumps(Failure.of(error))
    finally:
        with contextlib.suppress(AttributeError, OSError, ValueError):
            sys.stdout.flush()  # A worker ends by a signal, which flushes nothing.


def _learn(news: dict[str, Any], descriptors: Sequence[int]) -> None:
    for address in news.get("closed", ()):
        _attachments.detach(address)
    for descriptor, (address, size) in zip(descriptors, news.get("segments", ()), strict=True):
        _attachments.attach(descriptor, address, size)
    _codes.update(news.get("codes", {}))
    if "paths" in news:
        sys.path[:], directory = news["paths"]
        with contextlib.suppress(OSError):
            os.chdir(directory)


def _exit_with_caller(descriptor: int) -> None:
    """Even in the middle of a block, a worker must not outlive its caller."""
    poller = select.poll()
    poller.register(descriptor, select.POLLHUP)
    poller.poll()
    os._exit(0)
