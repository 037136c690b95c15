"""A run in the foreground: lines of text as it goes, the verdict at the end, and signals that stop it."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from queue import SimpleQueue
from types import FrameType
from typing import NamedTuple

from rig._alerts import alerting
from rig._cli.exits import Exit
from rig._cli.output import say, warn
from rig._cli.verdict import exit_code, print_verdict, stand_label
from rig._cli.windows import guarded_against_windows
from rig._engine import AutoResume, Command, Name, Run, called_off, reopened
from rig._hardware.virtual import VirtualStand
from rig._ledger import ChannelProgress
from rig._live import serving
from rig._programme import Programme
from rig._records import JournalRecord, ProgressRecord, Result, RunFolder, condition_of
from rig._wording import clock, typed
from synth._errors import InputError
from synth._files import once_unlocked

_QUIET_SECONDS = 300.0  # of test time, in a pass that takes longer
_CELL = 32  # characters
_LOCKED_SECONDS = 20.0
_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")  # not every system has each


def run_headless(run: Run, first: Name | None = "start", *, verdict: bool = True) -> Exit:
    """Without a `first` command the stand stays disabled until one is sent to the run.

    A run on a dummy needs no `verdict` and no report, and its test file does not tell how long it takes.
    """

    def stop(cause: str, message: str) -> None:
        run.engine.submit(Command("stop", message, cause=cause))

    def interrupt(cause: str, message: str) -> None:
        stop(cause, message)
        if isinstance(run.hardware, VirtualStand):
            run.hardware.break_off_hung_twin()

    auto_resume = AutoResume(reopened)
    with guarded_against_windows(stop), _signals_stop(interrupt), serving(run) as server:
        if first:
            run.engine.submit(Command(first))
        while True:
            with alerting(run, warn), _commentary(run, timed=verdict):
                result = Result.of(run.execute(), run.folder.result)
                if not (again := auto_resume.next_sitting(run, result.ending.cause)):
                    break
            ended, run = run, again
            server.run = run
            if called_off(ended):  # while the stand was being opened
                stop("operator", "The automatic resume was called off.")
        if not verdict:
            return exit_code(result.ending)
        with suppress(OSError):  # the terminal may be gone
            print_verdict(result, run.folder.path)
        with suppress(OSError):
            leave_report(run.folder, run.programme)
        with suppress(OSError, InputError):
            for doubt in condition_of(run.folder).doubts:
                say(f"Record in doubt: {doubt}")
        return exit_code(result.ending)


def leave_report(folder: RunFolder, played: Programme | None = None) -> None:
    try:
        from rig._report import read_record, write_report

        once_unlocked(lambda: write_report(read_record(folder, played)), _LOCKED_SECONDS)
    except Exception as error:  # the run's result stands, whatever becomes of its report
        reason = error if isinstance(error, InputError) else repr(error)
        warn(f"The report could not be written: {reason}\nTo try again: rig report {typed(folder.path)}")
    else:
        say(f"Report: {folder.report}")


@contextmanager
def _signals_stop(stop: Callable[[str, str], None]) -> Iterator[None]:
    def hear(number: int, frame: FrameType | None) -> None:
        name = signal.Signals(number).name
        heard.append(name)
        stop(name.lower(), f"Stopped by {'Ctrl-C' if name == 'SIGINT' else name}.")

    heard: list[str] = []
    numbers = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
    # Under nohup a closed terminal is meant to change nothing.
    numbers = [n for n in numbers if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN]
    before = {number: signal.signal(number, hear) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            # Whoever has pressed once may press again, and must not cut the last steps short.
            signal.signal(number, signal.SIG_IGN if heard else handler)


@contextmanager
def _commentary(run: Run, *, timed: bool) -> Iterator[None]:
    """Printed from a thread of its own, because a terminal or a pipe can block."""
    records: SimpleQueue[JournalRecord | None] = SimpleQueue()
    narrator = _Narrator(run)

    def narrate() -> None:
        with suppress(OSError):
            narrator.introduce(timed=timed)
        while (record := records.get()) is not None:
            with suppress(OSError):
                narrator.tell(record)

    run.recorder.listeners.append(records.put)
    thread = threading.Thread(target=narrate, name="commentary", daemon=True)
    thread.start()
    try:
        yield
    finally:
        records.put(None)
        thread.join()


class _Told(NamedTuple):
    """The last line of figures."""

    stage: int
    passes: int
    seconds: float
    steps: dict[str, int | None]


class _Narrator:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._simulated = run.simulated
        self._folder = run.folder.path
        self._told = _Told(-1, 0, 0.0, {})

    @property
    def _programme(self) -> Programme:
        return self._run.programme

    def introduce(self, *, timed: bool) -> None:
        programme, stand = self._programme, self._programme.stand
        where = stand_label(stand.name, stand.virtual, self._simulated)
        say(f"Test:  {programme.test.name}" + f", about {clock(programme.seconds)} of test time" * timed)
        say(f"Stand: {where}\nRun:   {self._folder}")
        say()

    def tell(self, record: JournalRecord) -> None:
        kind, when = record["kind"], f"{clock(record['seconds']):>9}"
        if record["kind"] == "progress":
            if record["channels"]:
                self._figures(record, when)
        elif record["kind"] == "alarm":
            say(f"{when}  {record['action'].upper()}: {record['message']} {record['advice']}")
        elif kind == "inspection":
            say(f"{when}  {record['message']}\n{'':11}To go on: rig continue {typed(self._folder)}")
        elif kind not in ("start", "end"):
            say(f"{when}  {record['message']}")

    def _figures(self, record: ProgressRecord, when: str) -> None:
        stage, whole = self._programme.stages[record["stage"]], int(record["passes"])
        names = {self._programme.stand.axes[row].name: row for row in stage.closes}
        steps = {name: record["channels"][name].get("step") for name in names}
        if record["stage"] != self._told.stage:
            say(
                f'{"":11}Stage "{stage.name}"'
                + ": cycles, damage ratio and placed share so far" * bool(names)
            )
            say(f"{'':11}{'pass':>11}  " + "  ".join(name.rjust(_CELL) for name in names))
            self._told = _Told(record["stage"], 0, record["seconds"], {})
        told = self._told
        new_step = stage.passes == 1 and steps != told.steps
        if whole == told.passes and not (
            record["top_up"] or new_step or record["seconds"] - told.seconds >= _QUIET_SECONDS
        ):
            return
        self._told = _Told(record["stage"], whole, record["seconds"], steps)
        cells = [self._cell(record["channels"][name], row).rjust(_CELL) for name, row in names.items()]
        passes = f"{whole}" if whole != told.passes else f"{record['passes']:.2f}"
        label = "top-up" if record["top_up"] else f"{passes}/{stage.passes}"
        say(f"{when}  {label:>11}  " + "  ".join(cells))

    def _cell(self, figures: ChannelProgress, row: int) -> str:
        ratio, placed, applied = figures["damage_ratio"], figures["placed"], figures.get("applied_cycles")
        parts = [
            f"step {figures['step']}," if figures.get("step") else None,
            None if applied is None else f"{applied} of {self._run.ledger.goals[row].stage_cycles.sum():.0f}",
            "-" if ratio is None else f"{ratio:.3f}",
            None if placed is None else f"{100 * placed:5.1f} %",
        ]
        return " ".join(filter(None, parts))
