"""Where in the test planning stands. A checkpoint keeps it."""

from dataclasses import dataclass, field, replace
from typing import Any

from rig._engine.counted import Cursor
from rig._programme import Planned, Programme, Splice


@dataclass
class Position:
    """How far planning has got."""

    rehearsed: bool = False
    stage: int = 0
    entered: bool = False
    piece: int = 0
    warm: bool = False
    top_ups: int = 0
    plans: int = 0
    passes: float = 0.0  # of this stage, measured
    levels: list[float] = field(default_factory=list)  # where the last planned piece ends
    cursor: Cursor = field(default_factory=Cursor)
    lost: bool = False  # it has been said that this stage cannot match

    @classmethod
    def of(cls, saved: dict[str, Any]) -> "Position":
        fields: dict[str, Any] = saved | {"cursor": Cursor(**saved.get("cursor", {}))}
        return cls(**fields)

    @property
    def planned(self) -> Planned:
        return Planned(self.stage, self.piece + bool(self.cursor.points))

    def following(self) -> "Position":
        """At the start of the next stage."""
        return Position(self.rehearsed, self.stage + 1, plans=self.plans, levels=self.levels)

    def amended(self, old: Programme, new: Programme, splice: Splice) -> "Position":
        """The same place in the new order. After the last stage, that is the end of what it has played."""
        if splice.seam is None:
            return self
        was, now, position = old.stages[splice.kept], new.stages[splice.kept], self
        if splice.reopens(self.stage):
            cycles: list[list[int]] = [
                t.schedule.totals.tolist() if t in was.counted else [] for t in was.playlist.tracks
            ]
            cursor = Cursor(passes=was.passes, cycles=cycles)
            position = replace(self, stage=splice.kept, entered=True, piece=splice.seam.kept, cursor=cursor)
            position.passes = was.passes
        if splice.seam.passes is None:  # a pass has another length now
            scale = (was.seconds / was.passes) / (now.seconds / now.passes)
            position.passes, position.cursor.passes = scale * position.passes, scale * position.cursor.passes
        position.top_ups, position.lost = 0, False
        return position
