"""How a run ended, as result.json, the checkpoint and the journal each say it."""

import mmap
from dataclasses import dataclass, field
from pathlib import Path

from rig._records.journal import read_journal
from rig._records.journal_records import EndDetails, Outcome, ProgressRecord
from rig._records.stored import Stored, parsed
from rig._records.versions import Document

COMPLETE = ("matched", "unmatched")
FAILED = "specimen-failed"
_NO_VERDICT = ("format", "time", "seconds", "kind", "message", "classes")


class Ended(Stored):
    outcome: Outcome
    cause: str = ""
    message: str = ""
    ended: str = ""  # clock time
    seconds: float = 0.0  # test time

    @property
    def details(self) -> EndDetails:
        """For its line in the journal."""
        return EndDetails(outcome=self.outcome, cause=self.cause)

    def result_with(self, figures: Document) -> Document:
        """The test time of a result is that of its figures."""
        ending = self.model_dump(exclude={"seconds"})
        return ending | figures | ending


@dataclass
class JournalSummary:
    records: int = 0
    whole_bytes: int = 0
    seconds: float = 0.0  # the furthest that it shows
    ended: Ended | None = None  # the last sitting
    failure: Ended | None = None  # an alarm of the last sitting that means a failed specimen
    enabled: bool = False  # at its end, with no gap stated since
    unreadable: int = 0  # lines
    losses: list[str] = field(default_factory=list)  # of its own earlier lines, as a resume found them
    progress: ProgressRecord | None = None  # the last
    stages: dict[int, Document] = field(default_factory=dict)  # their verdicts, by number


def summarise_journal(path: Path) -> JournalSummary:
    summary = JournalSummary(whole_bytes=_whole_bytes(path))
    for record in read_journal(path, progress=False):
        kind = record["kind"]
        summary.records += kind != "damaged"
        summary.unreadable += kind == "damaged"
        summary.seconds = max(summary.seconds, record["seconds"])
        if kind in ("state", "end") or (kind == "gap" and record.get("cause") == "cut-off"):
            summary.enabled = kind == "state"
        if kind == "resume":
            summary.ended, summary.failure, summary.seconds = None, None, record["seconds"]
        elif kind == "end":
            summary.ended = parsed(Ended, {**record, "ended": record["time"]}, path)
        elif kind == "alarm" and record.get("specimen") and record.get("action") in ("stop", "trip"):
            summary.failure = parsed(Ended, {**record, "ended": record["time"], "outcome": FAILED}, path)
        elif kind == "loss":
            summary.losses.append(record["message"])
        elif record["kind"] == "stage" and isinstance(record.get("stage"), int):
            summary.stages[record["stage"]] = {
                key: own for key, own in record.items() if key not in _NO_VERDICT
            }
        elif record["kind"] == "progress":
            summary.progress = record
    return summary


def _whole_bytes(path: Path) -> int:
    if not path.exists() or not path.stat().st_size:
        return 0
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        return content.rfind(b"\n") + 1
