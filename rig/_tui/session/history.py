"""What the journal says so far, in bounded memory however long the run."""

from collections import deque
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from rig._records import JournalRecord, ProgressRecord, TextRecord, record_in
from rig._supervisor import Alarm

KEPT_EVENTS = 1000
_KEPT_POINTS = 400
_KEPT_ALARMS = 100  # as the engine does
_CHUNK_BYTES = 1 << 20
_DAMAGED = TextRecord(format=0, time="", seconds=0, kind="damaged", message="An unreadable line.")


@dataclass(frozen=True)
class Turns:
    """The lowest and highest peak and valley of a load with steps, up to a count of cycles."""

    cycles: int
    peaks: tuple[float, float]
    valleys: tuple[float, float]

    def following(self, earlier: "Turns") -> "Turns":
        peaks, valleys = (*self.peaks, *earlier.peaks), (*self.valleys, *earlier.valleys)
        return Turns(self.cycles, (min(peaks), max(peaks)), (min(valleys), max(valleys)))


@dataclass(frozen=True)
class Point:
    """The figures after a piece of the programme, and the readings since the point before."""

    passes: float  # of all stages together
    seconds: float
    channels: dict[str, tuple[float | None, float | None]]  # damage ratio, placed
    trend: dict[str, tuple[float, float]]  # lowest, highest
    turns: dict[str, Turns]

    def figures(self, channel: str) -> tuple[float | None, float | None]:
        return self.channels.get(channel, (None, None))

    def following(self, earlier: "Point") -> "Point":
        """Takes the place of both, and keeps their extremes."""
        trend = dict(earlier.trend)
        for name, (low, high) in self.trend.items():
            before = trend.get(name, (np.inf, -np.inf))
            trend[name] = min(low, before[0]), max(high, before[1])
        turns = {name: own.following(earlier.turns.get(name, own)) for name, own in self.turns.items()}
        return Point(self.passes, self.seconds, self.channels, trend, earlier.turns | turns)


@dataclass(frozen=True, eq=False)
class RecentEvents:
    events: tuple[JournalRecord, ...] = ()
    all_events: int = 0
    points: tuple[Point, ...] = ()
    alarms: tuple[Alarm, ...] = ()  # of the last sitting, not yet acknowledged
    stages: dict[int, bool] = field(default_factory=dict)  # whether each finished one is matched


class JournalReader:
    def __init__(self, path: Path) -> None:
        self.history = RecentEvents()
        self._path = path
        self._offset = 0
        self._events: deque[JournalRecord] = deque(maxlen=KEPT_EVENTS)
        self._all_events = 0
        self._alarms: deque[Alarm] = deque(maxlen=_KEPT_ALARMS)
        self._stages: dict[int, bool] = {}
        self._points: list[Point] = []
        self._stride, self._merged = 1, 0  # records to a point, and how many the last point has
        self._stage, self._passes_before = 0, 0.0

    def read_on(self) -> bool:
        """Takes the next part of the file. Returns whether more is waiting."""
        if not self._path.exists() or self._path.stat().st_size <= self._offset:
            return False
        with self._path.open("rb") as file:
            file.seek(self._offset)
            lines = [line for line in file.readlines(_CHUNK_BYTES) if line.endswith(b"\n")]
        for line in lines:
            try:
                self._take(record_in(line, self._path) or _DAMAGED)
            except (ValueError, KeyError, TypeError):
                self._add_event(_DAMAGED)
            self._offset += len(line)
        if lines:
            self.history = RecentEvents(
                tuple(self._events),
                self._all_events,
                tuple(self._points),
                tuple(self._alarms),
                dict(self._stages),
            )
        return sum(map(len, lines)) >= _CHUNK_BYTES

    def _take(self, record: JournalRecord) -> None:
        if record["kind"] == "progress":
            self._add_point(record)
            return
        if record["kind"] == "alarm":
            self._alarms.append(Alarm(record["cause"], record["action"], record["message"], record["advice"]))
        elif record["kind"] == "resume":
            self._alarms.clear()
        elif record["kind"] == "acknowledged" and self._alarms:
            self._alarms.popleft()
        elif record["kind"] == "stage":
            self._stages[record["stage"]] = record["matched"]
            record["classes"] = {}  # large, and not shown
        elif record["kind"] == "state" and self._events and self._events[-1]["message"] == record["message"]:
            return  # the alarm before it has said so
        self._add_event(record)

    def _add_event(self, event: JournalRecord) -> None:
        self._events.append(event)
        self._all_events += 1

    def _add_point(self, record: ProgressRecord) -> None:
        points = self._points
        if record["stage"] != self._stage:
            self._stage, self._passes_before = record["stage"], points[-1].passes if points else 0.0
        last = points[-1] if points else Point(0.0, 0.0, {}, {}, {})
        figures = {name: (each["damage_ratio"], each["placed"]) for name, each in record["channels"].items()}
        point = Point(
            max(last.passes, self._passes_before + record["passes"]),
            record["seconds"],
            figures or last.channels,  # the last record of a sitting has only readings
            {name: (low, high) for name, (low, _, high) in record.get("trend", {}).items()},
            {
                name: Turns(each["applied_cycles"], peaks, valleys)
                for name, each in record["channels"].items()
                if (peaks := each.get("peaks")) and (valleys := each.get("valleys"))
            },
        )
        if self._merged:
            point = point.following(points.pop())
        points.append(point)
        self._merged = (self._merged + 1) % self._stride
        if len(points) == _KEPT_POINTS and not self._merged:
            points[:] = [
                later.following(earlier) for earlier, later in zip(points[::2], points[1::2], strict=True)
            ]
            self._stride *= 2
