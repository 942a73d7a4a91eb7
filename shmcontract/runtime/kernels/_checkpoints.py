"""Lets a kernel that loops for long come back to Python, for Ctrl-C and for news of the workers.

Compiled code calls `CHECKPOINT` now and then. If Python raises there, the exception stays pending while the
loop returns, and the code that called the loop raises it.
"""

from __future__ import annotations

import threading
from collections.abc import Callable

CHECKPOINT = "shmcontract_checkpoint"


class _Watch(threading.local):
    check: Callable[[], None] | None = None


watch = _Watch()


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
"""
