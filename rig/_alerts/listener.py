"""Turns a run's journal records into alerts, and hands them to the process that sends them."""

from __future__ import annotations

import json
import socket
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from queue import SimpleQueue
from typing import TYPE_CHECKING

from rig._alerts.addresses import read_addresses, require_apprise
from rig._alerts.delivery import Alert
from rig._engine import Alarm, Event
from rig._processes import spawn_apart
from rig._wording import clock
from synth._errors import InputError

if TYPE_CHECKING:  # the sending process has no use for them
    from rig._engine import Engine, Run
    from rig._records import JournalRecord

_LAST_WAIT_SECONDS = 5.0  # then the last alert is left to the other process


def alert_for(record: JournalRecord, advice: str) -> Alert | None:
    """A stop or a trip is told once, by the end that follows it, with the `advice` of its alarm."""
    kind, text = record["kind"], f"At {clock(record['seconds'])} of test time: {record['message']}"
    if record["kind"] == "alarm" and record["action"] in ("warn", "hold"):
        title = "warning" if record["action"] == "warn" else "the test is holding"
        return Alert("warning", title, f"{text} {record['advice']}".strip())
    if kind == "inspection":
        return Alert("info", "waiting for an inspection", text)
    if kind == "auto-resume":
        return Alert("info", "the stand will start again by itself", text)
    if record["kind"] == "end":
        title, matched = f"the run has ended: {record['outcome']}", record["outcome"] == "matched"
        return Alert("success" if matched else "failure", title, f"{text} {advice}".strip())
    return None


@contextmanager
def alerting(run: Run, warn: Callable[[str], None]) -> Iterator[None]:
    """Nothing that goes wrong with alerts ends a run. `warn` hears of a failure that comes after its end."""
    sender = None
    try:
        if read_addresses():
            require_apprise()
            sender = _Sender(run)
    except (InputError, OSError) as error:
        run.engine.submit(Alarm("alerts", "warn", f"No alerts will be sent. {error}", "See: rig alerts"))
    try:
        yield
    finally:
        for failure in sender.close() if sender else ():
            warn(failure)


class _Sender:
    def __init__(self, run: Run) -> None:
        line = [sys.executable, "-P", "-m", "rig._alerts"]
        self._process = spawn_apart(line, subprocess.DEVNULL)
        self._run = run
        self._advice = ""
        self._ended = False
        self._outgoing: SimpleQueue[object] = SimpleQueue()
        self._failures: deque[str] = deque()
        status = run.status()
        simulated = " (SIMULATED)" if status["virtual"] or status.get("simulated") else ""
        self._outgoing.put(
            f"Test: {status['test']}\nStand: {status['stand']}{simulated}\n"
            f"Run: {run.folder.path.resolve().name} on {socket.gethostname()}"
        )
        self._threads = [threading.Thread(target=job, daemon=True) for job in (self._write, self._read)]
        for thread in self._threads:
            thread.start()
        run.recorder.listeners.append(self._hear)
        run.hooks.append(self._note_failures)

    def close(self) -> list[str]:
        self._outgoing.put(None)
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_LAST_WAIT_SECONDS)
        for thread in self._threads:
            thread.join(0.1)
        return list(self._failures)

    def _hear(self, record: JournalRecord) -> None:
        if record["kind"] == "alarm" and record["action"] in ("stop", "trip") and not self._advice:
            self._advice = record["advice"].partition("\n")[0]  # a traceback stays in the journal
        alert = alert_for(record, self._advice)
        if self._ended and record["kind"] == "note":  # an automatic resume has come to nothing
            alert = Alert("failure", "the run stays ended", record["message"])
        self._ended |= record["kind"] == "end"
        if alert:
            self._outgoing.put(asdict(alert) | {"last": self._ended})

    def _write(self) -> None:
        assert self._process.stdin
        try:
            with self._process.stdin as pipe:
                while (item := self._outgoing.get()) is not None:
                    pipe.write(json.dumps(item).encode() + b"\n")
                    pipe.flush()
        except OSError:
            self._failures.append("The process that sends the alerts has ended. No more are sent.")

    def _read(self) -> None:
        assert self._process.stdout
        with self._process.stdout as pipe:
            for line in pipe:
                with suppress(ValueError):
                    self._failures.append(f'An alert to "{json.loads(line)}" failed. It is tried again.')

    def _note_failures(self, engine: Engine) -> None:
        if self._failures:
            self._run.post(Event(engine.seconds, "alert", self._failures.popleft()))
