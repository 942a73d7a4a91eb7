"""Lets a kernel that loops for long come back to Python, for Ctrl-C and for news of the workers.

Compiled code calls `CHECKPOINT` now and then. If Python raises there, the exception stays pending while the
loop returns, and ctypes raises it, as it does for any function that it called with the GIL held.
"""

from __future__ import annotations

import ctypes
import threading
from collections.abc import Callable

CHECKPOINT = "shmcontract_checkpoint"
WITHOUT_GIL = "shmcontract_without_gil"


class _Watch(threading.local):
    check: Callable[[], None] | None = None


watch = _Watch()

WithoutGil = ctypes.PYFUNCTYPE(ctypes.c_int32, *[ctypes.c_void_p] * 3, ctypes.c_int64)


def _at_checkpoint() -> None:
    """Python runs pending signal handlers as it enters any function."""
    if watch.check is not None:
        watch.check()


ASSEMBLY = f"""
declare i32 @PyGILState_Ensure()
declare void @PyGILState_Release(i32)
declare ptr @PyErr_Occurred()
declare ptr @PyObject_CallNoArgs(ptr)
declare void @Py_DecRef(ptr)
declare ptr @PyEval_SaveThread()
declare void @PyEval_RestoreThread(ptr)

define i64 @{CHECKPOINT}() {{
entry:
  %gil = call i32 @PyGILState_Ensure()
  %pending = call ptr @PyErr_Occurred()
  %clear = icmp eq ptr %pending, null
  br i1 %clear, label %ask, label %done
ask:
  %answer = call ptr @PyObject_CallNoArgs(ptr inttoptr (i64 {id(_at_checkpoint)} to ptr))
  call void @Py_DecRef(ptr %answer)
  br label %done
done:
  %raised = call ptr @PyErr_Occurred()
  call void @PyGILState_Release(i32 %gil)
  %stop = ptrtoint ptr %raised to i64
  ret i64 %stop
}}

define i32 @{WITHOUT_GIL}(ptr %loop, ptr %result, ptr %exception, i64 %frame) {{
  %thread = call ptr @PyEval_SaveThread()
  %status = call i32 %loop(ptr %result, ptr %exception, i64 %frame)
  call void @PyEval_RestoreThread(ptr %thread)
  ret i32 %status
}}
"""
