"""Gets the stream to a processor ahead of other programs.

A block takes several calls to the driver. On a busy computer each one queues for a processor, and the
waits add up until the output runs dry.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_NICENESS = -15
_HIGH_PRIORITY_CLASS = 0x80


@contextmanager
def high_priority() -> Iterator[bool]:
    """Yields whether it was granted. On Linux it covers this thread and those that it starts meanwhile."""
    if sys.platform == "win32":
        import ctypes

        kernel, this_process = ctypes.windll.kernel32, ctypes.c_void_p(-1)
        before = kernel.GetPriorityClass(this_process)
        try:
            yield bool(kernel.SetPriorityClass(this_process, _HIGH_PRIORITY_CLASS))
        finally:
            kernel.SetPriorityClass(this_process, before)
    else:
        before = os.getpriority(os.PRIO_PROCESS, 0)
        try:
            os.setpriority(os.PRIO_PROCESS, 0, min(before, _NICENESS))
            granted = True
        except PermissionError:
            granted = False
        try:
            yield granted
        finally:
            os.setpriority(os.PRIO_PROCESS, 0, before)
