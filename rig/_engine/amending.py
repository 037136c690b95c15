"""Amending a run: the draft that is checked as a new test would be, and what it does to a checkpoint."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from rig._engine.figures import figures_of
from rig._engine.position import Position
from rig._ledger import ledger_for
from rig._programme import Planned, Version, changes, examine, refuse_fixed_changes, splice_of
from rig._records import (
    COMPLETE,
    Amendment,
    Condition,
    Ended,
    Figures,
    RunFolder,
    adopt,
    append_record,
    condition_of,
    copy_inputs,
    draft_in,
    history_of,
    now,
    parsed,
    programme_from,
    programme_of,
    stand_file_of,
    write_amendment,
    write_checkpoint,
    write_document,
)
from synth._errors import InputError


@dataclass(frozen=True)
class AmendmentRequest:
    """What the operator enters. Without `test` or `stand`, the run's own stays."""

    test: Path | None
    stand: Path | None
    reason: str
    by: str = ""


@dataclass(frozen=True, eq=False)
class Draft:
    path: Path
    old: Version
    new: Version
    request: AmendmentRequest
    number: int
    inputs: tuple[dict[str, str], ...]

    def fitted(self, planned: Planned) -> Amendment:
        """To a run that has got so far. It can then be adopted."""
        known = examine(self.old.programme).warnings
        amendment = Amendment(
            number=self.number,
            by=self.request.by,
            reason=self.request.reason.strip(),
            changes=tuple(changes(self.old, self.new)),
            warnings=tuple(text for text in examine(self.new.programme).warnings if text not in known),
            inputs=self.inputs,
            splice=splice_of(self.old, self.new, planned),
        )
        write_amendment(self.path, amendment)
        return amendment


@contextmanager
def drafted(folder: RunFolder, request: AmendmentRequest, *, live: bool) -> Iterator[Draft]:
    """All that can be refused without knowing how far the run has got."""
    folder = replace(folder, as_of=folder.amendments)
    copies = folder.targets()
    old = Version(programme_of(folder), stand_file_of(folder, folder.stand), _checksums(folder.inputs()))

    def locate(written: str) -> Path:
        if not request.test:
            return copies[written]
        beside = request.test.parent / written.replace("\\", "/")
        # The saved model has done its work, whatever has become of its file since.
        own = written in copies and (written == old.programme.test.control.model or not beside.exists())
        return copies[written] if own else beside

    stand_file = request.stand or folder.stand
    programme = programme_from(folder, request.test or folder.test, stand_file, locate)
    refuse_fixed_changes(old.programme, programme, live=live)
    with draft_in(folder) as path:
        inputs = copy_inputs(folder, path, request.test, request.stand, programme.files)
        new = Version(programme, stand_file_of(folder, stand_file), _checksums(inputs))
        if not changes(old, new):
            raise InputError(f"These files change nothing in {folder.path}.")
        yield Draft(path, old, new, request, folder.amendments + 1, inputs)


def _checksums(inputs: Iterable[dict[str, str]]) -> dict[str, str]:
    return {entry["name"]: entry["sha256"] for entry in inputs if entry["role"] == "target"}


def amend_at_rest(folder: RunFolder, request: AmendmentRequest, *, only_check: bool) -> Amendment:
    """A run that no engine has."""
    with folder.in_use():
        condition = caught_up(condition_of(folder))
        if refusal := condition.refusal():
            raise InputError(refusal.replace("resume with --specimen-intact", "record that with rig finding"))
        if (state := condition.checkpoint) is None:
            raise InputError(f"{folder.path} has not begun. Start a new run with the changed files.")
        position = Position.of(state["director"]["position"])
        with drafted(folder, request, live=False) as draft:
            amendment = draft.fitted(position.planned)
            if only_check:
                return amendment
            amendment = adopt(folder, draft.path, state["samples"], position.stage)
        try:
            _record(condition, amendment)
        except OSError as error:
            raise InputError(f"{folder.journal} cannot be written: {error.strerror}.") from error
    return amendment


def _record(before: Condition, amendment: Amendment) -> None:
    folder, after = before.folder, caught_up(before)
    assert after.checkpoint
    if before.journal_loss:
        append_record(folder.journal, amendment.seconds, "loss", before.journal_loss, {}, sync=True)
    append_record(
        folder.journal, amendment.seconds, "amendment", amendment.summary, amendment.details, sync=True
    )
    write_checkpoint(folder.checkpoint, after.checkpoint | {"journal_bytes": folder.journal.stat().st_size})
    if (ended := after.ended) and not before.cut_off:
        if ended != before.ended or before.journal_loss:
            append_record(folder.journal, ended.seconds, "end", ended.message, ended.details, sync=True)
        write_document(folder.result, ended.result_with(after.saved_document or {}))


def caught_up(condition: Condition) -> Condition:
    """With a checkpoint that knows of every stored amendment. Nothing is written."""
    folder, state = condition.folder, condition.checkpoint
    if state is None or (known := state.get("amendments", 0)) >= folder.amendments:
        return condition
    history = history_of(folder)
    ledger, position = ledger_for(history[known][1]), Position.of(state["director"]["position"])
    ledger.restore(state["ledger"])
    ledger.stages = ledger.stages or list(condition.figures_document["stages"])
    for amendment, programme in history[known + 1 :]:
        assert amendment
        reopens = amendment.splice.reopens(position.stage)
        position = position.amended(ledger.programme, programme, amendment.splice)
        ledger.amend(programme, reopens=reopens)
    ending = None if condition.cut_off else condition.ended
    if ending and ending.outcome in COMPLETE and position.stage < len(ledger.programme.stages):
        message = f"The run had ended {ending.outcome}. It has been amended, and has more to play."
        ending = Ended(
            outcome="stopped", cause="amended", message=message, ended=now(), seconds=ending.seconds
        )
    saved = parsed(Figures, state["figures"], folder.checkpoint)
    figures = figures_of(
        ledger,
        position,
        seconds=saved.seconds,
        exempt_seconds=saved.exempt_seconds,
        simulated=saved.simulated,
        correction=saved.correction,
        saturation=[totals.saturation for totals in saved.channels.values()],
        calculated=saved.calculated,
        gaps=saved.gaps,
    )
    amended = state | {
        "figures": figures.document(ledger.saved_stages),
        "classes": ledger.classes(),
        "ledger": ledger.state(),
        "director": state["director"] | {"position": asdict(position)},
        "ending": ending.model_dump() if ending else None,
        "amendments": folder.amendments,
    }
    return replace(condition, checkpoint=amended, stored_result=None)
