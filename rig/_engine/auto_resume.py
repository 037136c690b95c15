"""Going on by itself after a long stall or a lost link, where the stand file allows that."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from rig._engine.commands import Command
from rig._engine.engine import Engine
from rig._engine.messages import Alarm, Event
from rig._engine.run import Run
from rig._engine.states import State
from synth._errors import InputError

# None of these says anything about the stand or the specimen.
CAUSES = frozenset(
    {
        "watchdog",
        "ao-underflow",
        "ai-overflow",
        "device-removed",
        "frozen-server",
        "silent-instrument",
        "late-instrument",
    }
)
CHECK_SECONDS = 10.0  # with the stand disabled, in which its limits, E-stop and switches must all be sound
RETRY_SECONDS = 2.0
GIVE_UP_SECONDS = 600.0
_LAST_BATCHES = 2


class AutoResume:
    """Counts for one command: an operator's `rig resume` begins a new count."""

    def __init__(self, reopen: Callable[[Run], Run]) -> None:
        """`reopen` raises `InputError` while the stand cannot be opened."""
        self._reopen = reopen
        self._used = 0

    def next_sitting(self, run: Run, cause: str) -> Run | None:
        """Waits for the stand, and returns a sitting that starts by itself. None if the run stays ended."""
        allowed = wiring.auto_resume if (wiring := run.programme.stand.wiring) else 0
        # A stand that an operator has held or unloaded may have somebody working on it.
        under_way = (State.RUNNING, State.READY) if self._used else (State.RUNNING,)
        if not allowed or cause not in CAUSES or run.engine.state_at_fault not in under_way:
            return None
        if self._used >= allowed:
            _note(run, "note", f"The run has gone on by itself {allowed} times, as often as it may.")
            return None
        if called_off(run):
            return None
        if limit := _broken_unseen(run):
            _note(run, "note", f"The run does not go on by itself: {limit} was beyond its limit at the end.")
            return None
        self._used += 1
        run.resuming = (
            f"The stand will START AGAIN BY ITSELF once it answers ({self._used} of {allowed}). "
            "To prevent that, stop the run."
        )
        _note(run, "auto-resume", run.resuming, attempt=self._used, cause=cause)
        try:
            return self._wait(run)
        finally:
            run.resuming = ""

    def _wait(self, run: Run) -> Run | None:
        give_up = time.monotonic() + GIVE_UP_SECONDS
        while True:
            time.sleep(RETRY_SECONDS)
            if called_off(run):
                _note(run, "note", "The automatic resume was called off.")
                return None
            try:
                again = self._reopen(run)
            except InputError as refusal:
                if time.monotonic() > give_up:
                    _note(run, "note", f"The automatic resume has been given up. {refusal}")
                    return None
            else:
                again.resuming = run.resuming
                again.hooks.append(_starter(again))
                return again


def called_off(run: Run) -> bool:
    """Whether anything that came too late for this sitting stands against another."""
    return any(
        item.name not in ("note", "acknowledge") if isinstance(item, Command) else item.action != "warn"
        for item in run.engine.unanswered()
        if isinstance(item, Command | Alarm)
    )


def _broken_unseen(run: Run) -> str | None:
    """The last samples, which came after the fault, were recorded without a check."""
    stand, last = run.programme.stand, list(run.outer_loop.trace)[-_LAST_BATCHES:]
    commanded = {axis.name for axis in stand.axes}
    for _, _, measured in last:
        rows = dict(zip(stand.signals, measured, strict=True))
        for limit in stand.limit:
            if limit.action == "warn" or limit.following:
                continue
            values = np.sum([rows[name] for name in limit.channels], axis=0)
            # A monitored value, such as a speed, may fall because the stand is disabled.
            low = commanded >= set(limit.channels) and limit.below is not None and values.min() < limit.below
            if low or (limit.above is not None and values.max() > limit.above):
                return limit.label
    return None


def _starter(run: Run) -> Callable[[Engine], None]:
    def start_once_checked(engine: Engine) -> None:
        checked = engine.blocks * engine.readings.shape[1] / run.hardware.rate
        if run.resuming and (engine.state is not State.READY or checked >= CHECK_SECONDS):
            run.resuming = ""
            if engine.state is State.READY:
                engine.submit(Command("start"))

    return start_once_checked


def _note(run: Run, kind: str, message: str, **details: Any) -> None:
    run.recorder.note(Event(run.engine.seconds, kind, message, details))
