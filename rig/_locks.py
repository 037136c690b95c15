"""Locks between processes."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from synth._errors import InputError


@contextmanager
def exclusively(path: Path, refusal: str) -> Iterator[None]:
    """Holds a lock that the system releases however the process ends."""
    lock = FileLock(path, timeout=0.2, mode=0o666, thread_local=False)
    try:
        lock.acquire()
    except (Timeout, PermissionError):
        raise InputError(refusal) from None
    try:
        yield
    finally:
        lock.release()
