"""Finished runs, and tables beside them, as the specimens of a life line."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from rig._ledger import Totals
from rig._records.figures import Result
from rig._records.findings import Finding, read_findings, standing_finding
from rig._records.folder import RunFolder
from rig._records.result import read_result
from synth._errors import InputError
from synth._fatigue import Specimen, Specimens, read_specimen_table
from synth._units import conversion


class NoLifeError(InputError):
    """The run is neither a failure nor a run-out."""


def read_specimens(sources: Sequence[Path], *, channel: str | None, gassner: bool) -> Specimens:
    """A source that is named twice counts once."""
    paths = list({path.resolve(): path for path in sources}.values())
    return joined_specimens(
        {
            path: specimen_of(path, read_result(path), read_findings(RunFolder(path)), channel, gassner)
            if path.is_dir()
            else read_specimen_table(path)
            for path in paths
        }
    )


def joined_specimens(sources: Mapping[Path, Specimens]) -> Specimens:
    """In the first unit that a source states."""
    parts = sources.values()
    unit = next((part.unit for part in parts if part.unit), None)
    each: list[Specimen] = []
    notes = [note for part in parts for note in part.notes]
    for path, part in sources.items():
        try:
            scale = conversion(part.unit, unit)[0] if unit else 1.0
        except InputError as error:
            raise InputError(f"{path}: {error}.") from error
        if unit and not part.unit:
            notes.append(f"{path} states no unit and is taken to be in {unit}.")
        each += [replace(specimen, amplitude=specimen.amplitude * scale) for specimen in part.each]
    return Specimens(tuple(each), unit, tuple(notes))


def specimen_of(
    run: Path, result: Result, findings: Sequence[Finding], channel: str | None, gassner: bool
) -> Specimens:
    """The one specimen of a run."""
    figures = result.figures
    failed, confirmed = _fate(run, result.ending.outcome, standing_finding(findings, figures.seconds))
    totals = _loaded(run, figures.channels, channel)
    try:
        per_cycle = totals.target_damage / totals.target_cycles
        # A run of format 1 has no cycle counter. Its life is the judged damage, in cycles of the target.
        cycles = (totals.equivalent_cycles or 0.0) if totals.applied_cycles is None else totals.applied_cycles
        size = totals.target_largest_range if gassner else math.pow(per_cycle, 1 / figures.acceptance.slope)
    except (ArithmeticError, ValueError) as error:
        raise InputError(f"{run / 'result.json'} is damaged: a figure is wrong ({error}).") from error
    if not (0 < cycles < math.inf and 0 < size < math.inf):
        raise NoLifeError(f"{run} ended before the specimen had borne a cycle.")
    simulated = figures.virtual or figures.simulated
    notes = (f"{run} ran on a virtual stand: its specimen was simulated.",) if simulated else ()
    return Specimens((Specimen(str(run), size / 2, cycles, failed, confirmed),), totals.unit, notes)


def _fate(run: Path, outcome: str, finding: Finding | None) -> tuple[bool, bool]:
    """Whether the specimen has failed, and whether that is certain. A finding outranks the signals."""
    if finding and finding.failed:
        return True, True
    if outcome in ("matched", "unmatched"):
        return False, True
    if outcome == "specimen-failed" and not finding:
        return True, False
    how = f"ended {outcome}" + (" and its specimen was found intact" if finding else "")
    raise NoLifeError(
        f"{run} {how}, which is neither a failure nor a run-out. Resume it, or enter it in a table."
    )


def _loaded(run: Path, channels: dict[str, Totals], name: str | None) -> Totals:
    loaded = {key: totals for key, totals in channels.items() if totals.target_damage > 0}
    if name is None and len(loaded) == 1:
        (name,) = loaded
    if name is None or name not in loaded:
        raise InputError(f"{run} has cycles on {', '.join(loaded) or 'no channel'}. Choose with --channel.")
    return loaded[name]
