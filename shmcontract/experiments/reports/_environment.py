"""The machine and the versions that a result was measured with."""

from __future__ import annotations

import platform
import re
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from shmcontract.runtime import usable_cpus


def environment() -> dict[str, str]:
    from importlib import metadata

    import psutil

    facts = {
        "time": datetime.now(UTC).isoformat(timespec="seconds"),
        "cpu": _cpu_model(),
        "usable_cpus": str(usable_cpus()),
        "memory": f"{psutil.virtual_memory().total / 2**30:.1f} GiB",
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
    }
    for package in ("shmcontract", "numpy", "numba"):
        with suppress(metadata.PackageNotFoundError):
            facts[package] = metadata.version(package)
    return facts


def _cpu_model() -> str:
    with suppress(OSError):
        if model := re.search(r"^model name\s*: (.+)", Path("/proc/cpuinfo").read_text(), re.MULTILINE):
            return model[1].strip()
    return platform.processor() or platform.machine()
