"""The pool, its shared buffers, and the compilation of kernels."""

from shmcontract.runtime._runtime import Runtime
from shmcontract.runtime.kernels._kernel import kernel
from shmcontract.runtime.system._limits import usable_cpus

__all__ = ["Runtime", "kernel", "usable_cpus"]
