"""Taking a run up again: its last checkpoint, and the signal that was recorded after it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rig._control import Controller
from rig._engine.messages import Event, Role
from rig._engine.outer_loop import OuterLoop
from rig._ledger import Ledger, Marks
from rig._records import (
    FAILED,
    UNRECORDED_SECONDS,
    Checkpoint,
    Condition,
    Gap,
    read_signals,
    set_aside,
    signal_files,
)
from rig._stand import Stand
from synth._arrays import Floats
from synth._counting import count_cycles
from synth._errors import InputError

_NOWHERE = 0, -1  # no position: the checkpoint's own stands


@dataclass(frozen=True, eq=False)
class Past:
    condition: Condition
    recorded: list[tuple[int, Floats, Marks]]  # since the checkpoint: first sample, loads and their marks
    calculated: list[Floats]  # the calculated channels over the same time
    position: tuple[int, int]
    samples: int

    @property
    def checkpoint(self) -> Checkpoint | None:
        """None if the run was cut off before it began."""
        return self.condition.checkpoint


def read_past(condition: Condition, stand: Stand) -> Past:
    """Changes nothing in the folder."""
    counted = samples = condition.checkpoint["samples"] if condition.checkpoint else 0
    recorded, position, names = [], _NOWHERE, [axis.name for axis in stand.axes]
    calculated = []
    if condition.checkpoint and condition.signals.end > counted:
        stage = condition.checkpoint["director"]["position"]["stage"]
        for file in read_signals(condition.folder.signals, groups=("measured", "run"), since=counted):
            loads = np.array([file.channels["measured", name] for name in names], dtype=np.float64)
            marks = Marks.recorded(
                file.channels, names, file.channels["run", "role"] == Role.PROGRAMME, stage
            )
            if (end := file.first_sample + len(marks)) > counted:
                new = slice(max(0, counted - file.first_sample), None)
                recorded.append((file.first_sample + new.start, loads[:, new], marks[new]))
                rows = [file.channels["measured", name][new] for name in stand.calculated]
                calculated.append(np.array(rows, dtype=np.float64))
                samples, position = end, file.position
    return Past(condition, recorded, calculated, position, samples)


def mend(condition: Condition) -> None:
    """Once nothing can refuse the resume any more."""
    folder = condition.folder
    try:
        folder.signals.mkdir(exist_ok=True)
        folder.mend_manifest()
        for path in {*condition.signals.unreadable, *signal_files(folder.signals)[-1:]}:
            set_aside(path)
    except OSError as error:
        raise InputError(f"{error.filename} cannot be written to: {error.strerror}.") from error


def take_up(past: Past, loop: OuterLoop, ledger: Ledger, controller: Controller, rate: float) -> list[Event]:
    """Restores everything to where the recording ends. Returns what the journal must say about it."""
    if not ((state := past.checkpoint) and (figures := past.condition.saved_figures)):
        return []
    ledger.restore(state["ledger"])
    controller.restore(state["controller"])
    if "supervisor" in state:
        loop.supervisor.restore(state["supervisor"])
    elif state["director"]["position"]["rehearsed"]:
        loop.supervisor.drive.restore_drift(state["controller"]["watch"][-1])
    loop.calculated.restore(state.get("calculated", {}))
    for rows in past.calculated:
        loop.calculated.feed(rows)
    loop.sequencer.restore(state["director"], past.position)
    loop.exempt_seconds = figures.exempt_seconds
    loop.tare[:] = state["tare"]
    loop.gaps = list(figures.gaps)
    ledger.stages = list((past.condition.saved_document or {})["stages"])
    for first, loads, marks in past.recorded:
        loop.count(loads, marks, first)
    condition, seconds = past.condition, past.samples / rate
    events = [Event(seconds, "loss", condition.journal_loss)] if condition.journal_loss else []
    if condition.outcome == FAILED:
        events.append(Event(seconds, "note", "The operator has declared the specimen intact."))
    for message, gap in _gaps(past, loop, ledger, rate):
        if gap.cause == "cut-off" or gap not in loop.gaps:
            loop.gaps.append(gap)
            events.append(Event(seconds, "gap", message, gap.document()))
    return events


def _gaps(past: Past, loop: OuterLoop, ledger: Ledger, rate: float) -> Iterator[tuple[str, Gap]]:
    condition, seconds = past.condition, past.samples / rate
    signals, counted = condition.signals, past.checkpoint["samples"] if past.checkpoint else 0
    if signals.end < counted:
        lost = (counted - signals.end) / rate
        gap = Gap("signal-lost", signals.end / rate, lost, {}, counted=True)
        yield f"The last {lost:.1f} s of signal are lost. The ledger has counted them.", gap
    if skipped := (past.samples - counted - sum(len(marks) for *_, marks in past.recorded)) / rate:
        gap = Gap("signal-lost", counted / rate, skipped, {})
        yield f"{skipped:.1f} s of signal were lost before they were counted.", gap
    if condition.cut_off:
        ahead = [plan.trajectory.wanted[:, max(0, plan.place) :] for plan in loop.sequencer.pending]
        wanted = np.concatenate([np.empty((len(ledger.axes), 0)), *ahead], axis=1)
        least, most, size = 0.0, UNRECORDED_SECONDS, f"Up to {UNRECORDED_SECONDS:g} s"
        if signals.torn or signals.end < counted or condition.seconds > seconds + UNRECORDED_SECONDS:
            # More than the crash is at work. But no piece is played before the checkpoint knows of it.
            least = max(0.0, condition.seconds - seconds)
            most = max(least, wanted.shape[1] / rate) + UNRECORDED_SECONDS
            size = f"At least {least:.1f} s and up to {most:.1f} s" if least else f"Up to {most:.1f} s"
        damage = _shares(wanted[:, : round(most * rate)], ledger)
        message = (
            f"The run was cut off. {size} of load was applied but not recorded; "
            "it is not in the ledger, and is played again."
        )
        yield message, Gap("cut-off", seconds, most, damage, least)


def _shares(wanted: Floats, ledger: Ledger) -> dict[str, float]:
    """The share of each target's damage that this wanted signal holds."""
    return {
        axis.name: count_cycles(row, residue="half").pseudo_damage(ledger.acceptance.slope) / goal.damage
        for axis, row, goal in zip(ledger.axes, wanted, ledger.goals, strict=True)
        if goal.damage > 0 and len(row)
    }
