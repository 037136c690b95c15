"""The kinds of record in the journal. Each has the keys of `RecordHead`, and the details of its kind."""

from typing import Literal, NotRequired, TypedDict

from rig._ledger import ChannelProgress

Outcome = Literal["matched", "unmatched", "stopped", "tripped", "specimen-failed"]


class RecordHead(TypedDict):
    format: int
    time: str  # by the clock
    seconds: float  # of test time
    message: str


class StartDetails(TypedDict):
    software: str


class StateDetails(TypedDict):
    state: str


class ProgressDetails(TypedDict):
    stage: int
    passes: float
    top_up: bool
    channels: dict[str, ChannelProgress]  # empty in the last record of a sitting
    trend: NotRequired[dict[str, list[float]]]  # lowest, mean and highest since the record before


class AlarmDetails(TypedDict):
    cause: str
    action: Literal["warn", "hold", "stop", "trip"]
    advice: str
    signal: str | None
    value: float | None
    limit: float | None
    specimen: NotRequired[bool]


class EndDetails(TypedDict):
    outcome: Outcome
    cause: str


class StartRecord(RecordHead, StartDetails):
    kind: Literal["start", "resume"]


class StateRecord(RecordHead, StateDetails):
    kind: Literal["state"]


class ProgressRecord(RecordHead, ProgressDetails):
    kind: Literal["progress"]


class AlarmRecord(RecordHead, AlarmDetails):
    kind: Literal["alarm"]


class EndRecord(RecordHead, EndDetails):
    kind: Literal["end"]


class StageRecord(RecordHead):
    """It has all the keys of a `StageResult`."""

    kind: Literal["stage"]
    stage: int
    matched: bool
    classes: dict[str, dict[str, list[list[float]]]]  # by channel, "target" and "measured": from, to, count


class GapRecord(RecordHead):
    """It has all the keys of a `Gap`."""

    kind: Literal["gap"]
    cause: str


class TextRecord(RecordHead):
    """Only its message is read. Any details are for whoever opens the journal."""

    kind: Literal[
        "acknowledged",
        "alert",
        "amendment",
        "auto-resume",
        "damaged",  # never written: it stands for a line that cannot be read
        "identified",
        "inspection",
        "loss",
        "note",
        "output",
        "pause",
        "record",
        "repeat",
        "target",
        "zero",
    ]


JournalRecord = (
    StartRecord
    | StateRecord
    | ProgressRecord
    | AlarmRecord
    | EndRecord
    | StageRecord
    | GapRecord
    | TextRecord
)
