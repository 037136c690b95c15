"""What is to be played: as a checkpoint keeps it, and on its way through the stand."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rig._engine.messages import Role, Trajectory
from rig._ledger import EXTRA, OUTSIDE
from rig._programme import pace_of
from rig._stand import Axis
from synth._arrays import Floats, Integers
from synth._sequences import Passage, Steps


@dataclass(frozen=True, eq=False)
class Recipe:
    """What is to be played, as a checkpoint keeps it. Levels are given per axis."""

    number: int
    stage: int
    piece: int | None  # of the stage; None for a move between stages, a rehearsal, or `extra`
    passes: float
    nominal: Sequence[Floats]  # the programme's own turning points
    edited: Sequence[Floats]  # with cycles left out and made up
    intended: Sequence[Floats]  # trimmed: where they should land
    left_out: Sequence[float]
    made_up: Sequence[float]
    seconds: float  # that it takes at least
    extra: bool = False  # cycles that are played again
    labels: Sequence[Floats | None] = ()  # of the points of each counted axis: n or -n in step n
    passages: Sequence[dict[str, Any] | None] = ()  # their timing, if it is not that of the stage's piece


@dataclass(eq=False)
class Plan:
    """A trajectory on its way through the stand, and the answer to it."""

    number: int
    role: Role
    trajectory: Trajectory
    recipe: Recipe | None = None
    turns: Sequence[Integers] = ()
    aims: list[Floats] = field(default_factory=list)
    place: int = -1  # the last sample that has been measured
    whole: bool = True  # measured from its start, and not since a resume
    steps: Integers | None = None  # its samples' marks, if it is a stage's own load
    eased: dict[int, Floats] = field(default_factory=dict)  # what the aims of counted axes have been moved by
    margins: Sequence[Floats] = ()  # by which each point is meant inside its level, for a likely miss
    hits: dict[tuple[int, int], float] = field(default_factory=dict)  # where their points landed
    watched: dict[int, int] = field(default_factory=dict)  # the samples that those come from
    started: int = field(init=False)  # the first sample of this sitting
    sent: int = field(init=False)  # samples that the generator has been given
    answer: Floats = field(init=False)  # drive and measured, by place

    def __post_init__(self) -> None:
        self.started = self.sent = self.place + 1
        self.answer = np.zeros((2, *self.trajectory.wanted.shape))

    @property
    def unmeasured(self) -> int:
        return len(self.trajectory) - 1 - self.place

    @property
    def piece_mark(self) -> int:
        if self.recipe and self.recipe.piece is not None:
            return self.recipe.piece
        return EXTRA if self.recipe and self.recipe.extra else OUTSIDE

    def to_come(self, axis: int) -> Floats:
        return self.recipe.intended[axis][self.turns[axis] > self.place] if self.recipe else np.empty(0)


def stored(passage: Passage) -> dict[str, Any] | None:
    """None for a part of a recording, which is never changed."""
    if not isinstance(passage, Steps):
        return None
    return vars(passage) | {"pace": passage.pace is not None, "labels": None}


def restored(saved: dict[str, Any], axes: Sequence[Axis]) -> Steps:
    rows = tuple(saved["rows"])
    pace = pace_of(axes[rows[0]]) if saved["pace"] else None
    return replace(Steps(**saved), rows=rows, pace=pace, lags=tuple(saved["lags"]))


def step_marks(wanted: Floats, points: Floats, turns: Integers, labels: Floats) -> Integers:
    """For each sample of one axis, the label of the point whose level is the nearer on that ramp."""
    if len(points) < 2 or not labels.any():
        return np.full(len(wanted), labels[-1], dtype=np.int64)
    lengths = np.diff(np.concatenate([[0], np.clip(turns[1:-1] + 1, 0, len(wanted)), [len(wanted)]]))
    arriving = np.abs(wanted - points[1:].repeat(lengths)) <= np.abs(wanted - points[:-1].repeat(lengths))
    whole = labels.astype(np.int64)
    marks = np.where(arriving, whole[1:].repeat(lengths), whole[:-1].repeat(lengths))
    marks[-1] = labels[-1]
    return marks
