"""Checks a run's record against its recorded signals, one file at a time."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from importlib.metadata import version

import numpy as np

from rig._ledger import Tally, Totals
from rig._records import Figures, SignalFile, now, read_signals, signal_files
from rig._report.history import History
from rig._report.record import Record
from rig._report.rejudging import Rejudging
from rig._report.verification import Check, Verification, check
from rig._wording import counted
from synth._arrays import Floats
from synth._errors import InputError

_ROUNDING = 1e-9  # the same cycles, summed in another order
_MOST_NAMED = 5


def verify(record: Record, history: History, progress: Callable[[float], None]) -> Verification:
    checks = [_inputs(record)]
    if record.figures:
        checks += [_result(record, history), *_signals(record, record.figures, progress)]
    else:
        checks.append(Check(subject="Ledger", finding="not checked", detail="The run has none."))
    return Verification(
        time=now(), software=version("hydrorig"), fingerprint=record.fingerprint, checks=tuple(checks)
    )


def _inputs(record: Record) -> Check:
    folder = record.folder
    if changed := ", ".join(copy.relative_to(folder.path).as_posix() for copy in folder.changed_inputs()):
        return check("Inputs", False, f"Changed or missing: {changed}.")
    amended = f", and those of {counted(folder.amendments, 'amendment')}," * bool(folder.amendments)
    return check(
        "Inputs", True, f"{counted(len(record.manifest.inputs), 'file')}{amended} match their checksums."
    )


def _result(record: Record, history: History) -> Check:
    """Against its copies in the journal and the checkpoint."""
    ending, figures, saved = record.ending, record.figures, record.checkpointed
    if ending and history.outcome not in (None, ending.outcome):
        return check("Result", False, f"It says {ending.outcome}, but the journal says {history.outcome}.")
    if not (ending and figures):
        detail = "The run has none, so the signals are compared with its last checkpoint."
    elif not saved or saved.seconds < figures.seconds or history.outcome is None:
        detail = "The checkpoint or the journal does not reach to the end of the run."
    elif differing := [key for key, value in vars(figures).items() if value != getattr(saved, key)]:
        return check("Result", False, f"It differs from the checkpoint in: {', '.join(differing)}.")
    else:
        return check("Result", True, "The same as in the checkpoint and the journal.")
    return Check(subject="Result", finding="not checked", detail=detail)


@dataclass
class _Recount:
    """One channel. Like the ledger's, its extremes start from idle."""

    tally: Tally
    lowest: float
    highest: float

    def feed(self, samples: Floats, exempt: int) -> None:
        self.tally.feed(samples)
        self.lowest = float(samples[exempt:].min(initial=self.lowest))
        self.highest = float(samples[exempt:].max(initial=self.highest))


@dataclass
class _Reading:
    """The files as far as they have been read."""

    rate: float
    counted: int  # the samples that the ledger has seen
    exempt: int  # the first samples, which are no overshoot
    channels: dict[str, _Recount]
    end: int = 0
    holes: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    def take(self, file: SignalFile) -> None:
        first = file.first_sample
        self.expect(first, file.path.name)
        exempt = max(0, self.exempt - first)
        for name, recount in self.channels.items():
            if ("measured", name) not in file.channels:
                raise InputError(f"{file.path.name} has no measured {name}.")
            try:
                recount.feed(file.channels["measured", name][: max(0, self.counted - first)], exempt)
            except InputError as error:
                raise InputError(f"{file.path.name}, {name}: {error}") from None
        self.end = first + min(
            (len(own) for (group, _), own in file.channels.items() if group == "measured"), default=0
        )

    def expect(self, sample: int, place: str) -> None:
        if sample > self.end:
            self.holes.append(f"{(sample - self.end) / self.rate:g} s are missing before {place}.")
        elif sample < self.end:
            self.faults.append(f"The signal runs {(self.end - sample) / self.rate:g} s past {place}.")


def _signals(record: Record, figures: Figures, progress: Callable[[float], None]) -> Iterator[Check]:
    rate, allowed = record.manifest.rate, figures.acceptance
    channels = {
        axis.name: _Recount(Tally(allowed.gate * axis.span, allowed.slope), axis.idle, axis.idle)
        for axis in (record.stand.axes if record.stand else ())
    }
    reading = _Reading(rate, round(figures.seconds * rate), _exempt(record), channels)
    files = signal_files(record.folder.signals)
    rejudging = _rejudging(record)
    groups = ("measured", "run") if rejudging else ("measured",)
    try:
        for done, file in enumerate(read_signals(record.folder.signals, groups=groups), 1):
            reading.take(file)
            if rejudging and not (reading.holes or reading.faults):
                rejudging.take(file, max(0, reading.counted - file.first_sample))
            progress(done / len(files))
    except InputError as error:
        reading.faults.append(str(error))
    except KeyError as error:
        reading.faults.append(f"A signal file lacks the channel {error}.")
    else:
        if record.ending or reading.end < reading.counted:
            reading.expect(reading.counted, "the end of the ledger")

    thinned = figures.signals == "events" and bool(reading.holes)
    if faults := reading.faults + ([] if thinned else reading.holes):
        yield check("Signal files", False, " ".join(faults[:_MOST_NAMED]))
    elif thinned:
        detail = f"{counted(len(files), 'file')}, kept around events only: too few for a recount."
        yield Check(subject="Signal files", finding="not checked", detail=detail)
    else:
        beyond = (reading.end - reading.counted) / rate
        detail = f"{reading.end} samples in {counted(len(files), 'file')}, without a break."
        detail += f" The last {beyond:g} s are not in the ledger." if beyond else ""
        yield check("Signal files", True, detail)
    if not record.stand:
        yield Check(subject="Count", finding="not checked", detail="Its gate needs the run's stand file.")
    for name, recount in channels.items():
        yield from _compare(name, recount, figures.channels[name], whole=not (faults or thinned))
    if rejudging and not (faults or thinned):
        yield from rejudging.checks(figures, record.ending)
    elif record.folder.manifest()["format"] > 1:
        detail = "It needs the whole signal, and the inputs that the run began with."
        yield Check(subject="Verdict", finding="not checked", detail=detail)


def _rejudging(record: Record) -> Rejudging | None:
    """The signals of format 1 do not say what they were played for, so only their count is checked."""
    if (
        record.folder.manifest()["format"] == 1
        or record.folder.changed_inputs()
        or not (record.stand and record.test)
    ):
        return None
    return Rejudging(record.programmes, record.manifest.rate, _exempt(record))


def _exempt(record: Record) -> int:
    """As the run had it, even if result.json has been edited."""
    result = record.condition.result
    figures = result.figures if result else record.checkpointed
    return round(figures.exempt_seconds * record.manifest.rate) if figures else 0


def _compare(name: str, recount: _Recount, ledger: Totals, *, whole: bool) -> Iterator[Check]:
    """Of a part of the signal, one can only say that it stays within the extremes of the whole."""
    found, stored = (recount.lowest, recount.highest), (ledger.lowest, ledger.highest)
    digits = 4 if np.array_equal(found, stored) else 7  # a reader needs more only to see a difference
    ends = [" to ".join(f"{level:.{digits}g}" for level in pair) for pair in (found, stored)]
    extremes = f"{ends[0]} {ledger.unit}; the ledger has {ends[1]}."
    if not whole:
        within = stored[0] <= found[0] and found[1] <= stored[1]
        yield check(f"{name}: extremes", within, f"In the signal that is there: {extremes}")
        return
    cycles, damage = recount.tally.cycles, recount.tally.damage
    yield check(
        f"{name}: cycles", cycles == ledger.cycles, f"{cycles:.0f}; the ledger has {ledger.cycles:.0f}."
    )
    digits = 4 if (same := math.isclose(damage, ledger.damage, rel_tol=_ROUNDING)) else 10
    yield check(f"{name}: damage", same, f"{damage:.{digits}g}; the ledger has {ledger.damage:.{digits}g}.")
    yield check(f"{name}: extremes", np.array_equal(found, stored), extremes)
