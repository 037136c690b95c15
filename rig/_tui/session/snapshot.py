"""All that is known of a run at one moment."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rig._ledger import CycleStatus, Totals
from rig._live import Trace, counters_in
from rig._records import Figures, Result, Tolerances
from rig._stand import Axis, Stand
from rig._supervisor import Alarm
from rig._tui.session.counts import Counts
from rig._tui.session.history import RecentEvents
from rig._tui.session.outlook import Outlook

STALE_SECONDS = 2.0


@dataclass(frozen=True, eq=False)
class Snapshot:
    path: Path
    stand: Stand
    condition: str = "connecting"  # then "live", "finished" or "cut-off"
    status: dict[str, Any] = field(default_factory=dict)  # the engine's last word, while it is live
    age: float = 0.0  # seconds since it was last seen to read the stand
    result: Result | None = None  # once it is finished
    saved: Figures | None = None  # the result so far, from the last checkpoint
    counts: dict[str, Counts] = field(default_factory=dict)
    history: RecentEvents = field(default_factory=RecentEvents)
    trace: Trace | None = None
    outlook: Outlook | None = None
    trouble: str = ""  # why something cannot be shown
    doubts: tuple[str, ...] = ()  # about the record of a run that is over
    resumable: bool = False
    simulated: bool = False  # a real stand's file, against rig sim-serve

    @property
    def reality(self) -> str:
        return "VIRTUAL" if self.stand.virtual else "SIMULATED" if self.simulated else "REAL"

    @property
    def live(self) -> bool:
        return self.condition == "live"

    @property
    def over(self) -> bool:
        return self.condition in ("finished", "cut-off")

    @property
    def figures(self) -> Figures | None:
        return self.result.figures if self.result else self.saved

    @property
    def acceptance(self) -> Tolerances | None:
        return self.figures.acceptance if self.figures else None

    @property
    def _totals(self) -> dict[str, Totals]:
        return self.figures.channels if self.figures else {}

    @property
    def seconds(self) -> float:
        """Of test time."""
        if "seconds" in self.status:
            return float(self.status["seconds"])
        if self.result:
            return self.result.figures.seconds
        latest = [event["seconds"] for event in self.history.events[-1:]]
        return float(max([self.saved.seconds if self.saved else 0.0, *latest]))

    @property
    def place(self) -> dict[str, Any]:
        """Stage, pass and progress, under the names that a status has for them. Empty while unknown."""
        if self.status or not self.outlook or not self.figures:
            return self.status
        stages, number = self.outlook.findings.stages, self.figures.stage
        stage = stages[min(number, len(stages) - 1)]
        passes = self.figures.passes if number < len(stages) else stage.passes
        whole = sum(each.seconds for each in stages)
        left = sum(each.seconds for each in stages[number:])
        left = max(0.0, left - stage.seconds * passes / max(1, stage.passes))
        return {
            "stage": min(number, len(stages) - 1),
            "stages": len(stages),
            "stage_name": stage.name,
            "passes": passes,
            "stage_passes": stage.passes,
            "progress": 1 - left / whole,
            "seconds_left": left,
        }

    @property
    def plotted(self) -> list[Axis]:
        """The channels that are worth a plot now."""
        if not self.outlook or not self.place or self.state == "manual":
            return list(self.stand.axes)
        return self.outlook.plotted[min(self.place["stage"], len(self.outlook.plotted) - 1)]

    @property
    def cycled(self) -> list[Axis]:
        """The channels that have cycles anywhere in the test; all, if none has."""
        cycles = {name for name, own in self._totals.items() if own.applied_of_ordered[1]}
        return [axis for axis in self.stand.axes if axis.name in cycles] or list(self.stand.axes)

    @property
    def state(self) -> str:
        """The engine's state; once it is gone, the outcome or "cut-off"."""
        if self.live:
            return str(self.status.get("state", "connecting"))
        return self.result.ending.outcome if self.result else self.condition

    @property
    def stale(self) -> bool:
        return self.live and self.state != "ended" and self.age > STALE_SECONDS

    @property
    def alarms(self) -> list[Alarm]:
        """Oldest first. The engine knows of them even when the disk is full."""
        return (
            [Alarm(**own) for own in self.status.get("alarms", ())]
            if self.live
            else list(self.history.alarms)
        )

    @property
    def counters(self) -> dict[str, CycleStatus]:
        """Of the channels that cycle in the present stage. Before and after the run, of all that do."""
        if self.status and (self.state != "ready" or self.status.get("cycles")):
            return counters_in(self.status)
        return {
            name: CycleStatus(each.applied_cycles or 0, each.ordered_cycles, 0, 0, None)
            for name, each in self._totals.items()
            if each.ordered_cycles
        }

    def closes_on_damage(self, channel: str) -> bool:
        """Whether its damage ratio is what counts: in the present stage, or else anywhere in the test."""
        if not self.figures or self.figures.rules == 1 or not self.outlook:
            return True
        stage = self.place["stage"] if self.status else None
        return any(channel in names for n, names in enumerate(self.outlook.by_damage) if stage in (n, None))

    def so_far(self, channel: str) -> tuple[float | None, float | None]:
        """Damage ratio and placed share, against as much of the target as has had its turn."""
        if self.state in ("matched", "unmatched") and (totals := self._totals.get(channel)):
            return totals.damage_ratio, totals.placed
        points = self.history.points
        return points[-1].figures(channel) if points else (None, None)
