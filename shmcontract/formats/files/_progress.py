"""A progress bar for large files, on a terminal only."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SHOWN_FROM_BYTES = 16 << 20


@contextmanager
def progress(label: str, total_bytes: int | None) -> Iterator[Callable[[int], None]]:
    """Yield a function that takes the number of bytes done so far. The total of a pipe is None."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield lambda done: None
        return
    bar = None

    def report(done: int) -> None:
        nonlocal bar
        if bar is None and max(done, total_bytes or 0) >= _SHOWN_FROM_BYTES:
            from rich.console import Console
            from rich.progress import Progress

            bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
            bar.add_task(label, total=total_bytes)
            bar.start()
        if bar is not None:
            bar.update(bar.task_ids[0], completed=done)

    try:
        yield report
    finally:
        if bar is not None:
            bar.stop()
