"""A stream of samples, cut anew."""

from collections.abc import Iterable, Iterator

import numpy as np

from synth._arrays import Floats


def in_blocks(chunks: Iterable[Floats], size: int) -> Iterator[Floats]:
    """The same samples in blocks of `size`; only the last may be shorter."""
    waiting: list[Floats] = []
    length = 0
    for chunk in chunks:
        waiting.append(chunk)
        length += len(chunk)
        if length >= size:
            joined = np.concatenate(waiting)
            whole = length - length % size
            yield from joined[:whole].reshape(-1, size)
            waiting, length = [joined[whole:]], length - whole
    if length:
        yield np.concatenate(waiting)
