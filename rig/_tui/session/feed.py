"""Follows a run on threads of its own, so that a slow disk or a silent engine never holds up a key."""

import gc
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from rig._live import KEPT_SECONDS, Client, NoAnswerError, NotRunningError, OutOfReachError, Trace
from rig._records import Figures, condition_of, parsed, read_checkpoint, read_signals, stand_of
from rig._tui.session.counts import counts_in
from rig._tui.session.history import JournalReader
from rig._tui.session.outlook import outlook_of
from rig._tui.session.snapshot import Snapshot
from synth._errors import InputError

POLL_SECONDS = 0.25
_PATIENCE_SECONDS = 1.0
_CHECKPOINT_SECONDS = 1.0


class Feed:
    """`on_news` is called from the feed's threads."""

    def __init__(self, client: Client, on_news: Callable[[], object]) -> None:
        self._client = client
        self._folder = folder = client.folder
        self._on_news = on_news
        self._snapshot = Snapshot(
            folder.path, stand_of(folder), simulated=folder.manifest().get("simulated", False)
        )
        self._rate = folder.manifest()["rate"]
        self._lock = threading.Lock()
        self._wake = threading.Event()
        self._closed = False
        self._journal = JournalReader(folder.journal)
        self._troubles: dict[str, str] = {}
        self._fresh = time.monotonic()  # when the engine was last seen to read a block
        self._amendments = -1  # that the outlook knows of
        self._unreadable: Exception | None = None
        self._checkpoint = self._result = 0  # when those that are shown were written

    @property
    def snapshot(self) -> Snapshot:
        return replace(self._snapshot, age=time.monotonic() - self._fresh)

    def start(self) -> None:
        for work in (self._follow, self._study):
            threading.Thread(target=work, name="feed", daemon=True).start()

    def hurry(self) -> None:
        self._wake.set()

    def close(self) -> None:
        self._closed = True
        self._wake.set()

    def _update(self, **news: Any) -> None:
        with self._lock:
            self._snapshot = replace(self._snapshot, **news)

    def _follow(self) -> None:
        while not self._closed:
            self._wake.clear()
            self._attempt(self._ask_engine)
            behind = self._attempt(self._read_journal)
            self._on_news()
            self._wake.wait(0.01 if behind else POLL_SECONDS)

    def _study(self) -> None:
        """The slow work, apart, so that it never makes the readings late."""
        self._attempt(self._look_ahead)
        self._attempt(self._read_checkpoint)
        gc.freeze()  # all is loaded now, and a full collection of it would hold up a key
        while not self._closed:
            time.sleep(_CHECKPOINT_SECONDS)
            self._attempt(self._look_ahead)
            self._attempt(self._read_checkpoint)

    def _attempt(self, step: Callable[[], object]) -> object:
        """What cannot be read is said, and all the rest is still shown."""
        done, trouble = None, ""
        try:
            done = step()
        except (InputError, OSError) as error:
            trouble = str(error)
        except Exception as error:  # a file that has been tampered with can break any assumption
            trouble = f"Part of {self._folder.path} cannot be shown: {error!r}"
        with self._lock:
            self._troubles[step.__name__] = trouble
            self._snapshot = replace(self._snapshot, trouble=next(filter(None, self._troubles.values()), ""))
        return done

    def _look_ahead(self) -> None:
        """Once, and again after each amendment. A failure is not tried every second."""
        if (amendments := self._folder.amendments) != self._amendments:
            self._amendments, self._unreadable = amendments, None
            try:
                outlook = outlook_of(self._folder)
                self._update(outlook=outlook, stand=outlook.stand)
            except Exception as error:
                self._unreadable = error
        if self._unreadable:
            raise self._unreadable.with_traceback(None)

    def _ask_engine(self) -> None:
        known = self._snapshot
        try:
            status, new = self._client.status_and_trace(
                known.trace.end if known.trace else 0.0, _PATIENCE_SECONDS
            )
        except NotRunningError:
            self._take_stock()
            return
        except (NoAnswerError, OutOfReachError) as error:
            if not known.over or not self._folder.result.exists():
                self._update(condition="live", resumable=False, result=None)
            if isinstance(error, OutOfReachError):
                raise
            return
        if status["blocks"] != known.status.get("blocks"):
            self._fresh = time.monotonic()
        trace = Trace.from_plain(new).after(known.trace) if new else known.trace
        self._update(condition="live", resumable=False, doubts=(), status=status, result=None, trace=trace)

    def _take_stock(self) -> None:
        """Of a run that no engine has."""
        folder, self._fresh = self._folder, time.monotonic()
        # A finding, which also changes the journal, decides whether the run may go on.
        written = sum(path.stat().st_mtime_ns for path in (folder.result, folder.journal) if path.exists())
        if self._snapshot.over and written == self._result:
            return
        while self._attempt(self._read_journal) and not self._closed:  # its last alarms come with its end
            pass
        condition = condition_of(folder)
        result = condition.result
        self._result = written
        self._update(
            condition="finished" if result else "cut-off",
            status={},
            result=result,
            doubts=condition.doubts,
            resumable=condition.resumable,
        )
        self._attempt(self._read_last_signal)

    def _read_journal(self) -> bool:
        behind = self._journal.read_on()
        self._update(history=self._journal.history)
        return behind

    def _read_checkpoint(self) -> None:
        path = self._folder.checkpoint
        if not path.exists() or (written := path.stat().st_mtime_ns) == self._checkpoint:
            return
        state = read_checkpoint(path)
        saved = parsed(Figures, state["figures"], path)
        self._update(saved=saved, counts=counts_in(state["classes"], saved.acceptance, self._snapshot.stand))
        self._checkpoint = written

    def _read_last_signal(self) -> None:
        snapshot, kept = self._snapshot, round(KEPT_SECONDS * self._rate)
        since = max(1, round(snapshot.seconds * self._rate) - kept)
        groups, trace = ("wanted", "measured"), None
        for file in read_signals(self._folder.signals, groups=groups, since=since):
            rows = [[file.channels[group, axis.name] for axis in snapshot.stand.axes] for group in groups]
            wanted, measured = (np.array([row[-kept:] for row in group]) for group in rows)
            end = (file.first_sample + len(rows[0][0])) / self._rate
            trace = Trace.of(wanted, measured, end, self._rate).after(trace)
        self._update(trace=trace)
