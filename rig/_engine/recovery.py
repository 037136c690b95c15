"""Taking a run up again: its last checkpoint, and the signal that was recorded after it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rig._control.controller import Controller
from rig._engine.bookkeeper import Bookkeeper
from rig._engine.messages import Event
from rig._ledger.ledger import Ledger
from rig._records.checkpoint import read_checkpoint
from rig._records.folder import RunFolder
from rig._records.journal import read_journal
from rig._records.signals import cut_torn_segment, read_signals, signal_files
from rig._stand.model import Stand
from synth._arrays import Floats
from synth._counting.stream import count_cycles
from synth._errors import InputError

_LOST_SECONDS = 1.0  # a stretch not yet written, the output's lead, and the watchdog's time


@dataclass(frozen=True, eq=False)
class Past:
    checkpoint: dict[str, Any] | None  # None if the run was cut off before it began
    loads: Floats  # recorded since the checkpoint
    role: Floats
    position: tuple[int, int]
    samples: int
    cut_off: bool  # it ended with the stand enabled
    outcome: str | None


def read_past(folder: RunFolder, stand: Stand) -> Past:
    cut_off, outcome = False, None
    for record in read_journal(folder.journal):
        if record["kind"] in ("state", "end", "gap"):
            cut_off = record["kind"] == "state"
        if record["kind"] in ("end", "resume"):
            outcome = record.get("outcome")
    for path in signal_files(folder.signals)[-1:]:
        cut_torn_segment(path)
    started = folder.checkpoint.exists() or signal_files(folder.signals)
    checkpoint = read_checkpoint(folder.checkpoint) if started else None
    counted = samples = checkpoint["samples"] if checkpoint else 0
    parts, position = [np.empty((len(stand.axes) + 1, 0))], (0, -1)
    for file in read_signals(folder.signals, groups=("measured", "run"), since=counted):
        rows = [file.channels["measured", axis.name] for axis in stand.axes] + [file.channels["run", "role"]]
        if file.first_sample > samples:
            raise InputError(f"{folder.signals}: the signal before {file.path.name} is missing.")
        parts.append(np.array(rows, dtype=np.float64)[:, max(0, counted - file.first_sample) :])
        samples, position = file.first_sample + len(rows[0]), file.position
    if samples < counted or (counted and len(parts) == 1):
        raise InputError(f"{folder.signals}: the end of the signal that the ledger has counted is missing.")
    since = np.concatenate(parts, axis=1)
    return Past(checkpoint, since[:-1], since[-1], position, samples, cut_off, outcome)


def take_up(
    past: Past, keeper: Bookkeeper, ledger: Ledger, controller: Controller, rate: float
) -> list[Event]:
    """Restores everything to where the recording ends. Returns what the journal must say about it."""
    if (state := past.checkpoint) is None:
        return []
    ledger.restore(state["ledger"])
    controller.restore(state["controller"])
    keeper.director.restore(state["director"], past.position)
    keeper.tare[:] = state["tare"]
    keeper.gaps = state["figures"]["gaps"]
    keeper.count(past.loads, past.role, state["samples"])
    seconds, events = past.samples / rate, []
    if past.outcome == "specimen-failed":
        controller.forget_failure()
        events.append(Event(seconds, "note", "The operator has declared the specimen intact."))
    if past.cut_off:
        gap = {
            "cause": "cut-off",
            "at": seconds,
            "lost": _LOST_SECONDS,
            "damage": _unrecorded(keeper, ledger, rate),
        }
        keeper.gaps.append(gap)
        message = (
            f"The run was cut off. Up to {_LOST_SECONDS:g} s of load was applied but not recorded; "
            "it is not in the ledger, and is played again."
        )
        events.append(Event(seconds, "gap", message, gap))
    return events


def _unrecorded(keeper: Bookkeeper, ledger: Ledger, rate: float) -> dict[str, float]:
    """The share of each target's damage that the wanted signal holds over the time that may be lost."""
    ahead = [plan.tape.wanted[:, max(0, plan.place) :] for plan in keeper.director.pending]
    if not ahead:
        return {}
    wanted = np.concatenate(ahead, axis=1)[:, : round(_LOST_SECONDS * rate)]
    return {
        axis.name: count_cycles(row, residue="half").pseudo_damage(ledger.acceptance.slope) / goal.damage
        for axis, row, goal in zip(ledger.axes, wanted, ledger.goals, strict=True)
        if goal.damage > 0
    }
