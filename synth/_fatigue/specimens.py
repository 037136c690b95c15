"""What finished tests say about life, and the table that lists them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from synth._arrays import Flags, Floats
from synth._errors import InputError
from synth._files import YES_OR_NO, find_header, grids_of, read_table

# The ways to state a load: what each column adds to its amplitude.
_AMPLITUDES = ({"amplitude": 1.0}, {"low": -0.5, "high": 0.5}, {"range": 0.5})
_RESULTS = dict.fromkeys(
    (
        "failure",
        "failed",
        "broken",
        "fracture",
        "fractured",
        "crack",
        "cracked",
        "bruch",
        "gebrochen",
        "ausfall",
        "riss",
        "anriss",
    ),
    1.0,
) | dict.fromkeys(("runout", "run out", "survived", "intact", "durchläufer", "durchlaeufer"), 0.0)


@dataclass(frozen=True)
class Specimen:
    specimen: str  # the run, or the line of the table
    amplitude: float
    cycles: float
    failed: bool  # otherwise a run-out
    confirmed: bool = True  # False for a failure that only the signals point to

    @property
    def state(self) -> str:
        return "run-out" if not self.failed else "failed" if self.confirmed else "failed, unconfirmed"


@dataclass(frozen=True)
class Specimens:
    each: tuple[Specimen, ...]
    unit: str | None = None
    notes: tuple[str, ...] = ()  # what was skipped or assumed

    @property
    def amplitudes(self) -> Floats:
        return np.array([specimen.amplitude for specimen in self.each])

    @property
    def cycles(self) -> Floats:
        return np.array([specimen.cycles for specimen in self.each])

    @property
    def failed(self) -> Flags:
        return np.array([specimen.failed for specimen in self.each], dtype=np.bool_)


def read_specimen_table(path: Path) -> Specimens:
    """A column must say which have failed, lest run-outs marked in some other way pass for failures."""
    words = {"failed": YES_OR_NO | _RESULTS, "runout": YES_OR_NO, "result": _RESULTS}
    grids = grids_of(path)
    stated = (way for way in _AMPLITUDES if any(find_header(grid, (*way, "cycles")) for grid in grids))
    shares = next(stated, _AMPLITUDES[0])
    table = read_table(path, (*shares, "cycles"), words=words, optional=list(words))
    amplitudes = np.sum([share * table[name] for name, share in shares.items()], axis=0)
    if (column := next((name for name in words if name in table), None)) is None:
        raise InputError(f'{path} needs a column "failed": yes for a failure, no for a run-out.')
    failures = 1 - table[column] if column == "runout" else table[column]
    each = []
    for row, (amplitude, cycles, failed) in enumerate(
        zip(amplitudes.tolist(), table["cycles"].tolist(), failures.tolist(), strict=True)
    ):
        if not (1e-12 <= amplitude <= 1e15 and 1e-12 <= cycles <= 1e15):
            raise InputError(f"{table.where(row)}: amplitude and cycles must be above 0, and at most 1e15.")
        if failed not in (0, 1):
            raise InputError(f'{table.where(row)}: "{column}" must be yes or no (or 1 or 0).')
        each.append(Specimen(table.where(row), amplitude, cycles, failed == 1))
    return Specimens(tuple(each), table.unit_of_levels(), tuple(f"{path}: {n}" for n in table.notes))
