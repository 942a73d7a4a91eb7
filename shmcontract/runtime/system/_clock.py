"""The clock behind `time.perf_counter`, so that native code can tell the same time."""

import time

PERF_COUNTER_CLOCK: int = getattr(time, "CLOCK_UPTIME_RAW", time.CLOCK_MONOTONIC)
