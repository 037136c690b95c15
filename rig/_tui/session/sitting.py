"""A window's dealings with the engine: commands, and the process if this window has started it."""

import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TYPE_CHECKING

from rig._live import (
    Client,
    EngineError,
    EngineProcess,
    NotRunningError,
    add_to_journal,
    is_live,
    record_finding,
)
from rig._records import FindingEntry, RunFolder
from synth._errors import InputError

if TYPE_CHECKING:
    from rig._live import AmendmentRequest
    from rig._records import Amendment

Reply = Callable[[str], object]
"""Hears, on another thread, why something was refused; or "" once it is done."""


class Sitting:
    """`options` are those of `rig resume`."""

    def __init__(
        self, folder: RunFolder, engine: EngineProcess | None = None, options: Sequence[str] = ()
    ) -> None:
        self.folder = folder
        self.engine = engine
        self.resuming = False
        self._options = options
        self.client = Client(folder)  # the feed keeps its address fresh, so a first stop is as quick as any
        self._in_turn = ThreadPoolExecutor(1, "commands")
        self._at_length = ThreadPoolExecutor(1, "files")  # a hold must not wait for a check or a report

    def command(
        self,
        reply: Reply,
        name: str,
        text: str = "",
        levels: Mapping[str, float] | None = None,
        *,
        confirmed: bool = False,
    ) -> None:
        def send() -> None:
            self.client.command(name, text, levels, confirmed=confirmed)

        if name in ("stop", "abort"):  # they wait behind nothing
            threading.Thread(target=_attempt, args=(send, reply), name=name).start()
        else:
            self._in_turn.submit(_attempt, send, reply)

    def record(self, reply: Reply, name: str, text: str, seconds: float) -> None:
        """A note or an acknowledgement. Once the engine has gone, it is added to the journal from here."""

        def send() -> None:
            try:
                self.client.command(name, text if name == "note" else "")
            except NotRunningError:
                kind, message = (
                    ("note", text) if name == "note" else ("acknowledged", f"Acknowledged: {text}")
                )
                add_to_journal(self.folder, seconds, kind, message)

        self._in_turn.submit(_attempt, send, reply)

    def add_finding(self, reply: Reply, seen: FindingEntry) -> None:
        self._store(reply, lambda: record_finding(self.folder, seen), self._in_turn)  # before a later c

    def check_amendment(self, request: "AmendmentRequest") -> "Future[Amendment]":
        from rig._live import amend_run

        return self._at_length.submit(amend_run, self.folder, request, only_check=True)

    def amend(self, reply: Reply, request: "AmendmentRequest") -> None:
        from rig._live import amend_run

        self._store(reply, lambda: amend_run(self.folder, request), self._at_length)

    def _store(self, reply: Reply, change: Callable[[], object], worker: ThreadPoolExecutor) -> None:
        def store() -> None:
            from rig._report import read_record, write_report

            change()
            if not is_live(self.folder):  # else the engine writes it as it ends
                write_report(read_record(self.folder))

        worker.submit(_attempt, store, reply)

    def resume(self, reply: Reply) -> None:
        """Opens the run again, with the stand disabled."""

        def spawn() -> None:
            try:
                engine = EngineProcess("resume", [*self._options, "--", str(self.folder.path)])
                engine.wait_until_open()
                if self.engine:
                    self.engine.let_go()
                self.engine = engine
            finally:
                self.resuming = False

        self.resuming = True
        threading.Thread(target=_attempt, args=(spawn, reply), name="resume", daemon=True).start()

    def close(self) -> None:
        """Commands that have been given still go out."""
        self._in_turn.shutdown()
        self._at_length.shutdown()


def _attempt(work: Callable[[], None], reply: Reply) -> None:
    try:
        work()
    except (InputError, EngineError, OSError) as error:
        reply(str(error))
    else:
        reply("")
