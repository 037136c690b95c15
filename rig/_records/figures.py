"""What result.json holds. A checkpoint has the same figures, as far as the run has got."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar

from pydantic import ConfigDict

from rig._ledger import CalculatedTotals, StageResult, Totals, plain
from rig._records.endings import Ended
from rig._records.stored import parsed
from rig._records.versions import Document

_SINCE_FORMAT_2 = ("covered", "applied_cycles", "ordered_cycles", "left_out")


@dataclass(frozen=True, kw_only=True)
class Tolerances:
    """The test's `[acceptance]`."""

    slope: float
    damage: float
    level: float
    placed: float
    gate: float
    peak: float | None = None


@dataclass(frozen=True)
class Gap:
    """Load that was applied, and is not in the signal files."""

    cause: str
    at: float
    lost: float
    damage: dict[str, float]  # shares of the target's
    least: float = 0.0  # seconds; `lost` is the most
    counted: bool = False  # only the signal is gone, and the ledger has its cycles

    def document(self) -> Document:
        stated = {"least": self.cause == "cut-off", "counted": self.counted}
        return {key: value for key, value in vars(self).items() if stated.get(key, True)}


@dataclass(frozen=True, kw_only=True)
class Figures:
    """A result, but for how the run ended. Format 1 has none of the keys from `rules` on."""

    test: str
    stand: str
    virtual: bool
    seconds: float
    stage: int
    passes: float
    acceptance: Tolerances
    correction: str
    signals: str  # which were kept
    channels: dict[str, Totals]
    stages: tuple[StageResult, ...]  # the complete ones
    gaps: tuple[Gap, ...]
    rules: int = 1
    simulated: bool = False  # a real stand's file, against rig sim-serve
    calculated: dict[str, CalculatedTotals] = field(default_factory=dict)
    exempt_seconds: float = 3.0  # at the start, in which the idle drive is found
    unmatched_stages: int = 0
    unfinished_stage: StageResult | None = None

    __pydantic_config__: ClassVar = ConfigDict(allow_inf_nan=False)

    @property
    def begun_stages(self) -> tuple[StageResult, ...]:
        return (*self.stages, self.unfinished_stage) if self.unfinished_stage else self.stages

    def document(self, stages: Sequence[Document]) -> Document:
        """The complete `stages` are stored as the journal has them, so that the two can be compared."""
        return vars(self) | {
            "slope": self.acceptance.slope,
            "acceptance": dict(vars(self.acceptance)),
            "channels": {name: self._stored(totals) for name, totals in self.channels.items()},
            "calculated": {name: dict(vars(totals)) for name, totals in self.calculated.items()},
            "stages": list(stages),
            "unfinished_stage": plain(self.unfinished_stage) if self.unfinished_stage else None,
            "gaps": [gap.document() for gap in self.gaps],
        }

    def _stored(self, totals: Totals) -> Document:
        own = vars(totals) | {
            "shortcomings": list(totals.shortcomings),
            "saturation": list(totals.saturation),
        }
        return own if self.rules > 1 else {key: own[key] for key in own if key not in _SINCE_FORMAT_2}


@dataclass(frozen=True)
class Result:
    ending: Ended
    figures: Figures

    @classmethod
    def of(cls, document: Document, path: Path) -> "Result":
        return cls(parsed(Ended, document, path), parsed(Figures, document, path))
