"""One stand serves one run at a time."""

from __future__ import annotations

import hashlib
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock, Timeout

from synth._errors import InputError

if TYPE_CHECKING:  # rig abort locks a folder too, and must not wait for numpy to load
    from rig._stand.model import Stand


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


@contextmanager
def claim_stand(stand: Stand) -> Iterator[None]:
    """Keeps other runs on this computer off a real stand. Virtual stands are each their own."""
    if stand.virtual:
        yield
        return
    from rig._hardware.real import stand_identity

    digest = hashlib.sha256(stand_identity(stand).encode()).hexdigest()[:16]
    with exclusively(
        Path(tempfile.gettempdir()) / f"hydrorig-stand-{digest}.lock",
        f'The stand "{stand.name}" is in use by another run or by rig doctor. Stop that first.',
    ):
        yield
