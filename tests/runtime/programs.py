"""Runs users' programs as real processes, and checks that they leave nothing behind."""

import contextlib
import os
import select
import signal
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import psutil

# Work that "never ends" lasts far longer than this, so meeting it shows that nothing waited for the work.
PATIENCE = 90

IMPORTS = """\
import os, signal, sys, threading, time, warnings
import numpy as np
import shmcontract as sc
from shmcontract import seq
"""

# Loaded by every interpreter of a program, so that its segments can be told from those of other tests.
_WITNESS = """\
import _posixshmem, os, sys, time
def shm_open(name, *args, _original=_posixshmem.shm_open, **kwargs):
    with open({log!r}, "a") as log:
        print(name, file=log)
    return _original(name, *args, **kwargs)
_posixshmem.shm_open = shm_open
if os.path.exists({stall!r}) and "shmcontract.runtime.pool._worker" in " ".join(sys.orig_argv):
    print("starting", os.getpid(), flush=True)
    time.sleep(3600)
"""


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return value


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Programs:
    """Starts programs in one folder. Each leads a process group, as it would in a terminal."""

    def __init__(self, folder):
        self.folder, self.started = folder, []
        self.stall_workers = folder / "stall"  # While this file exists, workers never finish starting.
        self._log = folder / "segments"
        (folder / "site").mkdir()
        witness = _WITNESS.format(log=str(self._log), stall=str(self.stall_workers))
        (folder / "site" / "sitecustomize.py").write_text(witness)
        self._log.touch()

    def write(self, name, source):
        (self.folder / name).write_text(IMPORTS + textwrap.dedent(source))

    def start(self, source, *, before=(), env=None, **options):
        self.write(name := f"program_{len(self.started)}.py", source)
        return self.start_command([*before, sys.executable, name], env=env, **options)

    def start_command(self, command, *, env=None, **options):
        folders = [self.folder / "site", Path(__file__).parents[1], os.environ.get("PYTHONPATH")]
        path = os.pathsep.join(map(str, filter(None, folders)))
        settings = {"PYTHONPATH": path, "PYTHONUNBUFFERED": "1", "PYTHONWARNINGS": "always::ResourceWarning"}
        self.started.append(Program(command, self.folder, os.environ | settings | (env or {}), options))
        return self.started[-1]

    def run(self, source, **options):
        """What the program prints. It must succeed, with nothing on standard error."""
        return self.start(source, **options).finish()

    def segment_names(self):
        return self._log.read_text().split()

    def check_and_clean_up(self):
        try:
            for program in self.started:
                wait_until(lambda program=program: not program.processes())
            assert not [name for name in self.segment_names() if Path(f"/dev/shm{name}").exists()]
        finally:
            self.clean_up()

    def clean_up(self):
        for program in self.started:
            for pid in program.processes():
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
            program.process.wait()


class Program:
    def __init__(self, command, folder, env, options):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        self.process = subprocess.Popen(
            command,
            cwd=folder,
            env=env,
            bufsize=0,
            start_new_session=True,
            **pipes | options,
        )

    def line(self):
        assert select.select([self.process.stdout], [], [], PATIENCE)[0], "the program hangs"
        line = self.process.stdout.readline().decode()
        assert line, self.process.stderr.read().decode()
        return line.strip()

    def ctrl_c(self):
        os.killpg(self.process.pid, signal.SIGINT)

    def outcome(self, text=""):
        """The status, output and errors. Workers share the pipes, so this also waits for them."""
        output, errors = self.process.communicate(text.encode(), timeout=PATIENCE)
        return self.process.returncode, output.decode().strip(), (errors or b"").decode()

    def finish(self, text=""):
        status, output, errors = self.outcome(text)
        assert (status, errors) == (0, ""), f"{output}\n{errors}"
        return output

    def processes(self):
        members = []
        for pid in psutil.pids():
            with contextlib.suppress(OSError):
                if os.getsid(pid) == self.process.pid and is_running(pid):
                    members.append(pid)
        return members
