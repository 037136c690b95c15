"""What a reader finds in a file. Streams are partial applications, so that all of it can be pickled."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from synth._arrays import Floats

CHUNK = 1 << 19  # samples that a reader takes at a time


def _ignore(_: object) -> None:
    pass


@dataclass(frozen=True)
class Reading:
    """One pass over a stream: whom to tell what, and whether a missing value may come as NaN."""

    progress: Callable[[float], None] = _ignore
    note: Callable[[str], None] = _ignore
    allow_gaps: bool = False


Stream = Callable[[Reading], Iterator[Floats]]


@dataclass(frozen=True)
class Signal:
    name: str  # empty where the file gives none
    unit: str | None
    samples: Stream
    rate: float | None = None
    times: Stream | None = None  # seconds, where the file has a time for each sample
    group: str = ""
    stamps: bool = False  # the samples are date stamps, given as seconds
    length: int | None = None  # where it is known without reading


@dataclass(frozen=True)
class Contents:
    signals: list[Signal]
    notes: list[str]


def rate_of(step: float) -> float | None:
    """Hz, without the binary noise that would turn 50000 into 50000.00000000001."""
    return float(f"{1 / step:.10g}") if 1e-12 <= step <= 1e9 else None
