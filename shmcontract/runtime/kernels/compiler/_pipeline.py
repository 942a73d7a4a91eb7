"""What we add to numba's sequence of compiler passes."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from numba.core import event
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.typed_passes import NopythonRewrites
from numba.core.untyped_passes import IRProcessing

from shmcontract.runtime.kernels.compiler._captured_arrays import FindCapturedArrays
from shmcontract.runtime.kernels.compiler._loop_counting import CountLoopSteps
from shmcontract.runtime.kernels.compiler._unchecked_indexing import UnsignedIndices


class KernelCompiler(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.add_pass_after(CountLoopSteps, IRProcessing)
        pipeline.add_pass_after(FindCapturedArrays, IRProcessing)
        if not self.state.flags.boundscheck:
            pipeline.add_pass_after(UnsignedIndices, NopythonRewrites)
        pipeline.finalize()
        return [pipeline]


def calling_between_passes(action: Callable[[], None]) -> AbstractContextManager[Any]:
    """Between two passes, numba recovers from an exception as it does from an error in a kernel."""

    class Listener(event.Listener):
        def on_start(self, _: object) -> None:
            action()

        def on_end(self, _: object) -> None:
            """Nothing is due until the next pass starts."""

    return event.install_listener("numba:run_pass", Listener())
