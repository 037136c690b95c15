"""The journal, sorted in one pass into events, interruptions, curves and the stages' cycles."""

import math
from array import array
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from rig._records import JournalRecord, read_journal
from rig._report.record import Matrices, Record, matrices_of
from synth._arrays import Floats
from synth._errors import InputError

_PAUSES = {"holding": "held", "unloaded": "unloaded", "manual": "manual set-points"}


@dataclass(frozen=True, slots=True)
class Entry:
    """A line of the journal, other than progress."""

    time: str
    seconds: float
    kind: str
    message: str
    detail: str  # what an alarm did, the new state, or the outcome

    @classmethod
    def of(cls, record: JournalRecord) -> "Entry":
        if not math.isfinite(record["seconds"]):
            raise ValueError("seconds")
        detail = record.get("action") or record.get("state") or record.get("outcome") or ""
        texts = map(str, (record["kind"], record["message"], detail))
        return cls(str(record["time"]), float(record["seconds"]), *texts)


@dataclass(frozen=True)
class Interruption:
    """From the moment the programme ceased to play until it went on."""

    start: Entry
    ways: tuple[str, ...] = ()  # held, unloaded, stopped and so on
    end: Entry | None = None

    @property
    def planned(self) -> bool:
        """An inspection of the order. The stand may be stopped for it, but nothing may go wrong."""
        return self.start.kind == "inspection" and set(self.ways) <= {"unloaded", "stopped"}

    @property
    def extended(self) -> bool:
        """The run had been complete, and was then given more to play."""
        return bool({"matched", "unmatched"} & set(self.ways))

    def covers(self, seconds: float) -> bool:
        return self.start.seconds <= seconds + 0.001 and (not self.end or seconds <= self.end.seconds + 0.001)


@dataclass(frozen=True, eq=False)
class Curve:
    """Three figures over test time; NaN where there was none."""

    seconds: Floats
    stage: Floats
    values: Floats

    def during(self, stages: list[int]) -> "Curve":
        own = np.isin(self.stage, stages)
        return Curve(self.seconds[own], self.stage[own], self.values[:, own])


@dataclass(eq=False)
class History:
    events: list[Entry] = field(default_factory=list)
    interruptions: list[Interruption] = field(default_factory=list)
    inspections: list[Interruption] = field(default_factory=list)  # which the order asks for
    convergence: dict[str, Curve] = field(default_factory=dict)  # by channel: damage ratio, placed, error
    trends: dict[str, Curve] = field(default_factory=dict)  # by channel
    peaks: dict[str, Curve] = field(default_factory=dict)  # applied cycles, lowest and highest, of steps
    valleys: dict[str, Curve] = field(default_factory=dict)
    stage_matrices: dict[int, Matrices] = field(default_factory=dict)
    stage_ends: dict[int, float] = field(default_factory=dict)
    versions: set[str] = field(default_factory=set)  # of the software in each sitting
    outcome: str | None = None  # of the last sitting


@contextmanager
def journal(path: Path) -> Iterator[Iterator[JournalRecord]]:
    """The records, for a block in which a missing or wrong field is the journal's fault."""
    try:
        yield read_journal(path)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{path} is damaged: a field is missing or wrong ({error}).") from error


def read_history(run: Record) -> History:
    history, pauses = History(), _Pauses()
    # Days of progress records would not fit in memory as dictionaries.
    convergence: dict[str, array[float]] = defaultdict(lambda: array("d"))
    trends: dict[str, array[float]] = defaultdict(lambda: array("d"))
    turns: dict[tuple[str, str], array[float]] = defaultdict(lambda: array("d"))
    with journal(run.folder.journal) as records:
        for record in records:
            pauses.follow(record)
            if record["kind"] == "progress":
                when = record["seconds"], record["stage"]
                for name, figures in record["channels"].items():
                    values = figures["damage_ratio"], figures["placed"], figures["error"]
                    convergence[name].extend((*when, *(math.nan if own is None else own for own in values)))
                    for side, reached in (
                        ("peaks", figures.get("peaks")),
                        ("valleys", figures.get("valleys")),
                    ):
                        if reached:
                            turns[side, name].extend((*when, figures["applied_cycles"], *reached))
                for name, (lowest, mean, highest) in record.get("trend", {}).items():
                    trends[name].extend((*when, lowest, mean, highest))
                continue
            history.events.append(Entry.of(record))
            if record["kind"] == "stage":  # a crash can make a stage close twice; the later one stands
                number, classes = int(record["stage"]), record["classes"]
                names = run.figures.channels if run.figures else classes
                history.stage_matrices[number] = matrices_of(classes, names)
                history.stage_ends[number] = float(record["seconds"])
            elif record["kind"] == "start" or record["kind"] == "resume":
                history.versions.add(str(record["software"]))
                history.outcome = None
            elif record["kind"] == "end":
                history.outcome = record["outcome"]
        if run.stand and (unknown := trends.keys() - run.stand.signals.keys()):
            raise KeyError(*unknown)
    history.interruptions = [pause for pause in pauses.over if not pause.planned]
    history.inspections = pauses.inspections
    history.convergence = {name: _curve(rows) for name, rows in convergence.items()}
    history.trends = {name: _curve(rows) for name, rows in trends.items()}
    for (side, name), rows in turns.items():
        getattr(history, side)[name] = _curve(rows)
    return history


def _curve(rows: "array[float]") -> Curve:
    table = np.array(rows).reshape(-1, 5).T
    return Curve(table[0], table[1], table[2:])


class _Pauses:
    """The last one, from which the run never went on, is its ending and no interruption."""

    def __init__(self) -> None:
        self.over: list[Interruption] = []
        self._open: Interruption | None = None
        self._enabled = False
        self._resumed = False
        self._idle_since = False  # the last resume: no programme has been played
        self._last_time = ""

    @property
    def inspections(self) -> list[Interruption]:
        return [each for each in (*self.over, self._open) if each and each.start.kind == "inspection"]

    def follow(self, record: JournalRecord) -> None:
        kind, state = record["kind"], record.get("state")
        if kind == "inspection":
            last = self.over[-1] if self.over else None
            # After a resume the same inspection is asked for again, before any load.
            again = last and last.start.kind == kind and self._idle_since
            self._open = replace(self.over.pop(), end=None) if again else Interruption(Entry.of(record))
        elif record["kind"] == "progress":
            self._idle_since &= not record["channels"]
        elif kind == "state" and state == "running":
            if self._open:
                self.over.append(replace(self._open, end=Entry.of(record)))
            self._open, self._enabled = None, True
            self._idle_since = self._resumed
            self._resumed = False
        elif kind == "resume":
            self._resumed = True
        elif kind == "state":
            self._add(record, _PAUSES.get(str(state)))
        elif record["kind"] == "end":
            self._add(record, record["outcome"])
        elif record["kind"] == "gap" and record["cause"] == "cut-off":
            self._add(record | {"time": self._last_time}, "cut off")
        if kind != "resume":
            self._last_time = record["time"]

    def _add(self, record: JournalRecord, way: str | None) -> None:
        if not self._enabled:
            return
        self._open = self._open or Interruption(Entry.of(record))
        if way and way not in self._open.ways:
            self._open = replace(self._open, ways=(*self._open.ways, way))
