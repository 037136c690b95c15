"""What the parts of the engine hand to each other."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np

from rig._programme import Conditions
from rig._records import AlarmDetails, Outcome
from rig._stand import Stand
from rig._supervisor import Alarm as Alarm
from synth._arrays import Floats


class Role(IntEnum):
    """What a sample is played for."""

    DETOUR = 0  # ramps from and to idle, pauses there, manual set-points
    LEVEL = 1  # at rest, while offset and gain are found
    PROBE = 2  # the stairs and steps of identification
    REHEARSAL = 3
    PROGRAMME = 4


@dataclass(eq=False, slots=True)  # not frozen only because two are made for every block
class Trajectory:
    """Samples to play. Rows: wanted and aim for each axis, then role, plan number and place in that plan."""

    rows: Floats

    @classmethod
    def of(cls, wanted: Floats, aim: Floats, role: Role, plan: int = 0) -> "Trajectory":
        marks = np.zeros((3, wanted.shape[1]))
        marks[0], marks[1], marks[2] = role, plan, np.arange(wanted.shape[1])
        return cls(np.concatenate([wanted, aim, marks]))

    def __len__(self) -> int:
        return int(self.rows.shape[1])

    def __getitem__(self, samples: slice) -> "Trajectory":
        return Trajectory(self.rows[:, samples])

    def __add__(self, other: "Trajectory") -> "Trajectory":
        return Trajectory(np.concatenate([self.rows, other.rows], axis=1))

    @property
    def wanted(self) -> Floats:
        return self.rows[: (len(self.rows) - 3) // 2]

    @property
    def aim(self) -> Floats:
        """The wanted load with its turning points corrected."""
        return self.rows[(len(self.rows) - 3) // 2 : -3]

    @property
    def loads(self) -> Floats:
        return self.rows[:-3]

    @property
    def role(self) -> Floats:
        return self.rows[-3]  # type: ignore[no-any-return]

    @property
    def plan(self) -> Floats:
        return self.rows[-2]  # type: ignore[no-any-return]

    @property
    def place(self) -> Floats:
        return self.rows[-1]  # type: ignore[no-any-return]


@dataclass(frozen=True, eq=False)
class Batch:
    """What was played, sent and read over the same samples."""

    trajectory: Trajectory
    drive: Floats
    raw: Floats


@dataclass(frozen=True)
class Event:
    """A line of the journal. `_records/journal_records.py` has the details of each kind."""

    seconds: float  # test time
    kind: str
    message: str
    details: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of_alarm(cls, seconds: float, alarm: Alarm) -> "Event":
        details = AlarmDetails(
            cause=alarm.cause,
            action=alarm.action,
            advice=alarm.advice,
            signal=alarm.signal,
            value=alarm.value,
            limit=alarm.limit,
            specimen=alarm.specimen,
        )
        return cls(seconds, "alarm", alarm.message, details)


@dataclass(frozen=True)
class Ending:
    """Why a run is ending. Without an outcome it is complete, and the ledger decides."""

    outcome: Outcome | None
    cause: str
    message: str


@dataclass(frozen=True, eq=False)
class PlayTrajectory:
    trajectory: Trajectory
    ramp: bool  # it does not start where the last one ended
    feeling: bool  # and the model has not been tried there


@dataclass
class Inspect:
    message: str
    last: bool  # no load follows
    done: bool = False  # set once the operator has gone on


@dataclass
class SetOutputs:
    conditions: Conditions
    done: bool = False  # set once the outputs are there and the readings have arrived


@dataclass(frozen=True)
class NewLimits:
    """Those of an amended stand."""

    stand: Stand


class IdleFound:
    """The stand is at rest at idle, and the test proper can begin."""


class Finish:
    """The programme is complete."""


Instruction = PlayTrajectory | SetOutputs | Inspect | IdleFound | Finish
