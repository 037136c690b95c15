"""What each sample was played for. Marks are recorded with the signals, so a run can be judged again."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rig._scans import equal_runs
from synth._arrays import Flags, Integers

Recorded = Mapping[tuple[str, str], NDArray[Any]]

OUTSIDE = -1
"""In place of a piece: preparation, a ramp from or to idle, or the move into a stage."""
EXTRA = -2
"""In place of a piece: cycles that are played again."""


@dataclass(frozen=True, eq=False)
class Marks:
    """`steps` has a row for each commanded channel.

    It is n from the middle of the ramp up to a peak of step n to the middle of the ramp down, -n likewise
    around a valley, and 0 elsewhere. A load without steps has 1 and -1.
    """

    stage: Integers
    piece: Integers  # of that stage
    steps: Integers
    programme: Flags

    @classmethod
    def outside(cls, stage: int, axes: int, programme: Flags) -> "Marks":
        rows = np.zeros((2 + axes, len(programme)), dtype=np.int64)
        rows[0], rows[1] = stage, OUTSIDE
        return cls(rows[0], rows[1], rows[2:], programme)

    @classmethod
    def recorded(cls, channels: Recorded, axes: Sequence[str], programme: Flags, stage: int) -> "Marks":
        """A signal file of format 1 has none, and is taken to be of one piece of `stage`."""
        if ("run", "stage") not in channels:
            marks = cls.outside(stage, len(axes), programme)
            marks.piece[programme] = 0
            return marks
        steps = np.array([channels["run", f"step_{name}"] for name in axes], dtype=np.int64)
        return cls(channels["run", "stage"], channels["run", "piece"], steps, programme)

    def to_record(self, axes: Sequence[str]) -> Recorded:
        steps = {
            ("run", f"step_{name}"): row for name, row in zip(axes, self.steps.astype(np.int16), strict=True)
        }
        return {
            ("run", "stage"): self.stage.astype(np.int16),
            ("run", "piece"): self.piece.astype(np.int32),
            **steps,
        }

    def pieces(self) -> list[slice]:
        """The parts that are each of one piece of one stage."""
        if self.stage[0] == self.stage[-1]:
            return equal_runs(self.piece.astype(np.float64))
        return runs(self.stage, self.piece)

    def __len__(self) -> int:
        return len(self.piece)

    def __getitem__(self, samples: slice) -> "Marks":
        return Marks(
            self.stage[samples], self.piece[samples], self.steps[:, samples], self.programme[samples]
        )


def runs(*rows: NDArray[Any]) -> list[slice]:
    """The parts over which none of `rows` changes."""
    changes = rows[0][1:] != rows[0][:-1]
    for row in rows[1:]:
        changes |= row[1:] != row[:-1]
    edges = [0, *(at + 1 for at in changes.nonzero()[0].tolist()), len(rows[0])]
    return [slice(start, end) for start, end in pairwise(edges) if end > start]
