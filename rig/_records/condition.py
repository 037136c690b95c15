"""How a run folder stands, and what in it is in doubt. No single file is taken at its word."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from rig._records.checkpoint import Checkpoint, read_copy
from rig._records.endings import COMPLETE, FAILED, Ended, JournalSummary, summarise_journal
from rig._records.extents import Coverage, coverage_of
from rig._records.figures import Figures, Result
from rig._records.findings import Finding, read_findings, standing_finding
from rig._records.folder import RunFolder, now
from rig._records.stored import parsed
from rig._records.versions import FORMAT, Document, TooNewError, read_document, spare_of, write_document
from rig._wording import clock, counted, typed
from synth._errors import InputError
from synth._files import listed, once_unlocked

UNRECORDED_SECONDS = 1.0  # at a crash: a batch not yet written, the output's lead, and the watchdog's time
_SAME_SECONDS = 0.01
_MOST_NAMED = 5

Read = TypeVar("Read")


@dataclass(frozen=True, eq=False)
class Condition:
    """Whether an engine has the run is not looked at: a live run is one that has not ended."""

    folder: RunFolder
    stored_result: Document | None  # result.json, if it can be read
    checkpoint: Checkpoint | None
    journal: JournalSummary
    signals: Coverage
    findings: list[Finding] | None  # None if one cannot be read
    unreadable: dict[Path, str]  # with the reason

    @cached_property
    def rate(self) -> float:
        return float(self.folder.manifest()["rate"])

    @cached_property
    def _endings(self) -> dict[str, Ended]:
        """By the record that says so, the most trusted first. One from an earlier sitting is left out."""
        saved, stored = self.checkpoint.get("ending") if self.checkpoint else None, self.stored_result
        endings = {
            "the checkpoint": saved and Ended(**saved),
            "the journal": self.journal.ended or self.journal.failure,
            "result.json": stored and Ended(**stored),
        }
        return {
            source: ended
            for source, ended in endings.items()
            if ended and (ended.outcome == FAILED or ended.seconds >= self._saved_seconds - _SAME_SECONDS)
        }

    @property
    def _saved_seconds(self) -> float:
        return float(self.checkpoint["figures"]["seconds"]) if self.checkpoint else 0.0

    @property
    def ended(self) -> Ended | None:
        """A failed specimen stays failed if any record says so."""
        endings = self._endings.values()
        return next((each for each in endings if each.outcome == FAILED), next(iter(endings), None))

    @property
    def outcome(self) -> str | None:
        return self.ended.outcome if self.ended else None

    @property
    def seconds(self) -> float:
        """The furthest test time that any record shows."""
        ends = [ended.seconds for ended in self._endings.values()]
        return max(self._saved_seconds, self.journal.seconds, self.signals.end / self.rate, *ends)

    @property
    def cut_off(self) -> bool:
        """The stand was enabled when the records end."""
        if any(ended is not self.journal.failure for ended in self._endings.values()):
            return False
        return self.journal.enabled or (bool(self.journal_loss) and self.seconds > 0)

    @cached_property
    def result_document(self) -> Document | None:
        """result.json, or what the other records make of it where it is lost or contradicted."""
        if not self.ended or (self.stored_result and not self._contradictions):
            return self.stored_result if self.ended else None
        if not (figures := self.saved_document or self.stored_result):
            return None
        return {"format": FORMAT, **self.ended.result_with(figures), "rebuilt": now()}

    @cached_property
    def result(self) -> Result | None:
        return Result.of(self.result_document, self.folder.result) if self.result_document else None

    @cached_property
    def saved_figures(self) -> Figures | None:
        """Those of the checkpoint."""
        return parsed(Figures, self.saved_document, self.folder.checkpoint) if self.saved_document else None

    @property
    def figures_document(self) -> Document:
        """The result, or else the figures of the checkpoint. Empty without either."""
        return self.result_document or self.saved_document or {}

    @cached_property
    def saved_document(self) -> Document | None:
        """A checkpoint that listed the finished stages would grow with them, so the journal has to."""
        if not self.checkpoint:
            return None
        figures = self.checkpoint["figures"]
        stored = (self.stored_result or {}).get("stages") or ()
        in_result = {each.get("stage"): each for each in stored if isinstance(each, dict)}
        # A journal that is cut short may hold an earlier verdict of a stage that was opened again.
        known = self.journal.stages | in_result if self.journal_loss else in_result | self.journal.stages
        finished = [known[number] for number in range(figures["stage"]) if number in known]
        return figures | {"stages": figures["stages"] or finished}

    @cached_property
    def doubts(self) -> tuple[str, ...]:
        """Reasons not to trust the record: it contradicts itself, or evidence is lost."""
        changed = (
            f"{copy.relative_to(self.folder.path).as_posix()} is missing, "
            "or is no longer the file that the run began with."
            for copy in self._changed_inputs
        )
        findings = self.unreadable.get(self.folder.path / "findings")
        doubts = [*changed, *self._contradictions, *self.journal.losses, self.journal_loss, findings]
        return tuple(doubt for doubt in (*doubts, *self._signal_doubts()) if doubt)

    @cached_property
    def remarks(self) -> tuple[str, ...]:
        """Damage that costs no evidence."""
        return tuple(self._remarks())

    def refusal(self, *, intact: bool = False) -> str | None:
        """Why no more load may be applied. `intact` is the operator's word on a suspected failure."""
        path = self.folder.path
        finding = standing_finding(self.findings or (), self.ended.seconds if self.ended else self.seconds)
        if finding and finding.failed:
            return (
                f"{path}: {finding.summary} "
                f"If that was a mistake, record a new finding with: rig finding {typed(path)} --intact"
            )
        if self.outcome == FAILED and not (intact or finding):
            return (
                f"{path} ended as specimen-failed. If the fault was the stand's and the specimen is sound, "
                "resume with --specimen-intact."
            )
        if self.findings is None and not intact:
            return (
                f"{self.unreadable[path / 'findings']} It may have said that the specimen has failed. "
                "If the specimen is sound, resume with --specimen-intact."
            )
        return self._obstacle()

    @property
    def resumable(self) -> bool:
        return self.outcome not in COMPLETE and not self.refusal()

    def _obstacle(self) -> str | None:
        folder, path = self.folder, self.folder.path
        if changed := self._changed_inputs:
            copy, name = next(iter(changed.items()))
            return (
                f"{copy} is missing, or is no longer the file that the run began with. "
                f'Put a copy of the original, "{name}", in its place.'
            )
        if self.signals.overlaps:
            return f"{self.signals.overlaps[0]} repeats samples of the file before it. Move one of them away."
        if self.checkpoint or not (self.signals.files or self.seconds):
            return None
        last = self.journal.progress
        place = f", with {last['passes']:.4g} passes of stage {last['stage'] + 1} played" if last else ""
        return (
            f"{self.unreadable.get(folder.checkpoint, f'{folder.checkpoint} is missing.')} "
            f"It has no spare copy, so the run cannot go on unless you have a backup of it.\n"
            f"The other records reach to {clock(self.seconds)} of test time{place}. "
            f"You can still use: rig report {typed(path)}, rig export {typed(path)}\n"
            "To finish the test, start a new run with a test file that holds the rest."
        )

    @cached_property
    def _changed_inputs(self) -> dict[Path, str]:
        known = self.checkpoint.get("amendments", 0) if self.checkpoint else 0
        return RunFolder(self.folder.path, max(known, self.folder.amendments)).changed_inputs()

    @cached_property
    def _contradictions(self) -> list[str]:
        stored, saved = self.stored_result, self.saved_document or {}
        if stored and "result.json" not in self._endings:
            return [f"result.json is of an earlier sitting: the run went on to {clock(self.seconds)}."]
        if len({ended.outcome for ended in self._endings.values()}) > 1:
            first, *others = (f"{who} says {ended.outcome}" for who, ended in reversed(self._endings.items()))
            return [f"{first}, but {' and '.join(others)}."]
        final = stored and saved and stored["seconds"] <= self._saved_seconds + _SAME_SECONDS
        if stored and final and (keys := [key for key in saved if stored.get(key) != saved[key]]):
            return [f"result.json differs from the checkpoint in: {', '.join(keys)}."]
        return []

    @cached_property
    def journal_loss(self) -> str | None:
        """What has been lost of the journal since the run last went on."""
        journal, ended = self.journal, self.ended
        short = journal.whole_bytes < (self.checkpoint.get("journal_bytes", 0) if self.checkpoint else 0)
        if ended and ended is not journal.failure:
            short |= journal.enabled or journal.seconds < ended.seconds - _SAME_SECONDS
        if not journal.records and (self.checkpoint or ended or self.signals.files):
            lost = "The journal is lost"
        elif short:
            lost = f"The journal is lost from {clock(journal.seconds)}"
        else:
            return None
        said = f"{lost} up to {clock(self.seconds)} of test time, with the alarms and stops of that time."
        return f"{said} The run then ended {ended.outcome}: {ended.message}" if ended else said

    def _signal_doubts(self) -> Iterator[str]:
        signals, rate = self.signals, self.rate
        if signals.unreadable:
            names = [path.name for path in signals.unreadable]
            yield f"No signal can be read from {listed(names, _MOST_NAMED)}."
        for path in signals.overlaps[:_MOST_NAMED]:
            yield f"{path.name} repeats samples of the signal file before it."
        # Around events only: then the holes are meant, and only the last file is sure to be kept.
        holes = [] if self.figures_document.get("signals") == "events" else list(signals.holes)
        known = self.ended.seconds if self.ended and not self.cut_off else self._saved_seconds
        if self.cut_off and self.journal.seconds > signals.end / rate + UNRECORDED_SECONDS:
            known = max(known, self.journal.seconds)
        if round(known * rate) > signals.end:
            holes.append((signals.end, round(known * rate)))
        for first, end in holes[:_MOST_NAMED]:
            times = f"from {clock(first / rate)} to {clock(end / rate)}"
            yield f"{(end - first) / rate:.1f} s of signal are missing, {times} of test time."
        if len(holes) > _MOST_NAMED:
            total = sum(end - first for first, end in holes) / rate
            yield f"In all, {total:.1f} s of signal are missing in {len(holes)} places."

    def _remarks(self) -> Iterator[str]:
        folder = self.folder
        for path in (folder.checkpoint, folder.manifest_file):
            if path in self.unreadable and spare_of(path) not in self.unreadable:
                yield f"{path.name} is missing or damaged. Its spare copy is used."
        if not self.checkpoint and self.seconds:
            yield "The checkpoint is missing or damaged, and it has no spare copy."
        if (result := self.result_document) and "rebuilt" in result:
            when = clock(result["seconds"])
            yield f"The result was rebuilt from the other records. Its figures are those at {when}."
        if self.journal.unreadable:
            lines = counted(self.journal.unreadable, "line")
            yield f"{lines} of the journal cannot be read, so events may be missing."
        if strays := [path.name for path in self.signals.strays]:
            yield f"No part of the run, and left out: {listed(strays, _MOST_NAMED)} in {folder.signals.name}."

    def restore_result(self) -> None:
        """Writes result.json again where it is lost. One that is contradicted stays, as evidence."""
        if self.result_document and not self.stored_result and not self.cut_off:
            with suppress(InputError, OSError):  # a read-only folder is told of just the same
                if self.folder.result.exists():
                    self.folder.result.replace(self.folder.result.with_suffix(".damaged"))
                write_document(self.folder.result, self.result_document)


def condition_of(folder: RunFolder) -> Condition:
    """Changes nothing. It refuses only a newer format, and a folder whose run.json is lost with its spare."""
    folder.manifest()
    unreadable = {}

    def read(path: Path, reader: Callable[[Path], Read]) -> Read | None:
        try:
            return once_unlocked(lambda: reader(path))
        except TooNewError:
            raise
        except InputError as error:
            unreadable[path] = str(error)
        except OSError as error:
            unreadable[path] = f"{path} cannot be read: {error.strerror}."
        return None

    read(folder.manifest_file, read_document)
    # Journal and signals come last, so that those of a live run do not seem to lag.
    result = read(folder.result, _read_result)
    checkpoint = read(folder.checkpoint, read_copy) or read(spare_of(folder.checkpoint), read_copy)
    journal = read(folder.journal, summarise_journal) or JournalSummary()
    findings = read(folder.path / "findings", lambda _: read_findings(folder))
    signals = coverage_of(folder.signals)
    return Condition(folder, result, checkpoint, journal, signals, findings, unreadable)


def _read_result(path: Path) -> Document:
    parsed(Ended, result := read_document(path), path)
    return result
