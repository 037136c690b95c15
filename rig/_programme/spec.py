"""What a test file says."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from rig._programme.outputs import Wait
from rig._stand import Calculated, ChangeDetector, Limit, SpecimenWatch
from synth._files import Table

PLACEABLE_GATES = 2.5  # a smaller cycle may or may not get through the gate
LARGEST = 1e15
Close = Literal["damage", "counts"]
Level = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
Positive = Annotated[float, Field(gt=0, le=LARGEST)]
Text = Annotated[str, Field(min_length=1)]
Passes = Annotated[int, Field(ge=1, le=1_000_000_000)]
Frequency = Annotated[float, Field(ge=0.005)]  # Hz
Dwell = Annotated[float, Field(ge=0, le=120)]  # seconds

_LEAST_PEAK = 0.005  # of span: a tighter tolerance would judge the sensor's noise
_LEAST_HOLD = 0.03  # of span
_SCALING = {"unit", "scale", "offset"}
_TIMING = {"order", "sequences", "wave", "frequency", "dwell_high", "dwell_low"}
_LOCKING = {"lock", "phase"}
_DERIVED = {"times", "omit_below", "truncate_above", "steps", *_SCALING, *_TIMING, *_LOCKING}
_OPTIONS = {
    "matrix": _DERIVED,
    "spectrum": _DERIVED,
    "blocks": {"times", *_SCALING, *_TIMING, *_LOCKING},
    "recording": {"column", "dbc", "rate", "lowpass", *_SCALING},
    "peaks": _SCALING,
    "hold": set(),
}


class Acceptance(Table):
    slope: Annotated[float, Field(ge=1, le=30)] = 8.0
    damage: Annotated[float, Field(gt=0, lt=1)] = 0.05  # how far the damage ratio may lie from 1
    level: Annotated[float, Field(gt=0, le=0.25)] = 0.02  # of span
    peak: Annotated[float, Field(gt=0, le=0.25)] = 0.02  # of a step's range
    placed: Annotated[float, Field(ge=0, le=1)] = 0.95
    gate: Annotated[float, Field(ge=0.0001, le=0.1)] = 0.01  # of span

    def of_peak(self, step_range: float, span: float) -> float:
        """The tolerance of a step's peaks and valleys."""
        return min(max(self.peak * step_range, _LEAST_PEAK * span), self.level * span)

    def of_hold(self, span: float) -> float:
        return max(_LEAST_HOLD, self.level) * span


class Control(Table):
    correction: Literal["full", "waveform", "off"] = "full"
    model: Text | None = None  # a saved stand model


class RecordingOptions(Table):
    keep: Literal["all", "peaks", "events"] = "all"


class Until(Table):
    """Ends a warm-up."""

    channel: str
    above: float | None = None
    below: float | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.above is None) == (self.below is None):
            raise ValueError("give either above or below")
        return self


class Block(Table):
    cycles: Positive
    mean: Level | None = None
    amplitude: Positive | None = None
    low: Level | None = None
    high: Level | None = None
    every: Passes = 1
    frequency: Frequency | None = None
    dwell_high: Dwell | None = None
    dwell_low: Dwell | None = None

    @property
    def levels(self) -> tuple[float, float]:
        if self.mean is not None and self.amplitude is not None:
            return self.mean - self.amplitude, self.mean + self.amplitude
        return self.low or 0.0, self.high or 0.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        given = self.model_fields_set & {"mean", "amplitude", "low", "high"}
        if given not in ({"mean", "amplitude"}, {"low", "high"}):
            raise ValueError("give mean and amplitude, or else low and high")
        if self.levels[0] >= self.levels[1]:
            raise ValueError("low ({:g}) must be less than high ({:g})".format(*self.levels))
        if self.every > 1 and not self.cycles.is_integer():
            raise ValueError("with every, cycles must be a whole number")
        return self


class StandardSpectrum(Table):
    amplitude: Positive
    cycles: Annotated[float, Field(ge=1, le=LARGEST)]
    mean: Level = 0.0
    shape: Annotated[float, Field(ge=0.1, le=100)] = 2.0


class Load(Table):
    """What one channel does in one pass."""

    matrix: Text | None = None
    spectrum: StandardSpectrum | None = None
    blocks: Annotated[tuple[Block, ...], Field(min_length=1, max_length=1000)] | Text | None = None
    recording: Text | None = None
    peaks: Annotated[tuple[Level, ...], Field(min_length=2)] | None = None
    hold: Level | None = None

    unit: Text | None = None  # of the values as they are written
    scale: Level = 1.0
    offset: Level = 0.0
    times: Positive = 1.0  # multiplies the counts
    omit_below: Positive | None = None  # amplitudes, once scaled
    truncate_above: Positive | None = None

    steps: Annotated[int, Field(ge=1, le=1000)] | None = None
    order: Literal["mixed", "given", "low-high-low", "rising", "falling", "random"] | None = None
    sequences: Passes = 1  # into which a pass is split
    wave: Literal["sine", "triangle", "trapezoid"] = "sine"
    frequency: Frequency | None = None
    dwell_high: Dwell = 0.0
    dwell_low: Dwell = 0.0
    lock: str | None = None  # the channel whose blocks these keep step with
    phase: Annotated[float, Field(ge=-360, le=360)] = 0.0  # degrees behind it

    column: str | int | None = None
    dbc: Text | None = None  # decodes the CAN frames of an MDF file
    rate: Annotated[float, Field(ge=1e-3, le=1e7)] | None = None  # Hz, of a recording without times
    lowpass: Annotated[float, Field(ge=1e-3)] | None = None  # Hz

    @property
    def in_blocks(self) -> bool:
        if self.matrix is not None and self.order is None:
            return self.steps is not None
        return self.order != "mixed" and (self.blocks or self.spectrum or self.matrix) is not None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        given = self.model_fields_set
        kinds = [kind for kind in _OPTIONS if kind in given]
        if len(kinds) != 1:
            raise ValueError(f"give exactly one of {', '.join(_OPTIONS)}")
        if foreign := sorted(given - {*kinds, *_OPTIONS[kinds[0]]}):
            raise ValueError(f"{foreign[0]} does not go with {kinds[0]}")
        if not self.in_blocks and (foreign := sorted(given & (_TIMING | _LOCKING) - {"order"})):
            raise ValueError(f'{foreign[0]} needs a block programme: add an order, such as "low-high-low"')
        if self.lock is not None and (foreign := sorted(given & _TIMING)):
            raise ValueError(f"a locked channel takes its {foreign[0]} from {self.lock}; give it there")
        if "phase" in given and self.lock is None:
            raise ValueError("phase needs lock, the channel that it lags behind")
        if self.scale == 0:
            raise ValueError("scale cannot be 0; for a constant load, use hold")
        return self


class StageTable(Table):
    """Loads, a stop for inspection, or a group of stages."""

    name: Text | None = None
    repeat: Passes = 1
    load: dict[str, Load] = Field(default_factory=dict)
    seconds: Annotated[float, Field(ge=0.1, le=1e9)] | None = None  # that a pass takes at least
    close: Close | None = None
    until: Until | None = None
    set: dict[str, bool | Level] = Field(default_factory=dict)  # slow outputs
    wait: Wait | None = None
    start: Annotated[float, Field(ge=0)] = 0.0  # seconds into the recordings
    end: Positive | None = None
    align: bool = True  # recordings that state when they start are played on one clock
    keep_damage: Annotated[float, Field(gt=0, lt=1)] | None = None  # cuts quiet parts out of them
    inspection: Text | None = None
    stage: tuple[StageTable, ...] = ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        given = self.model_fields_set - {"name"}
        if self.inspection is not None and (foreign := sorted(given - {"inspection"})):
            raise ValueError(f"a stop for inspection takes no {foreign[0]}; give that a stage of its own")
        if self.stage and (foreign := sorted(given - {"stage", "repeat"})):
            raise ValueError(f"a group of stages takes no {foreign[0]}; give it to the stages within")
        if not (self.load or self.stage or self.inspection or self.seconds):
            raise ValueError("there is nothing to do: give a load, such as [stage.load.CHANNEL]")
        if self.until is not None and "repeat" not in given:
            raise ValueError("a warm-up needs repeat, the most passes that it may take")
        if self.end is not None and self.end <= self.start:
            raise ValueError(f"end ({self.end:g}) must come after start ({self.start:g})")
        return self


class Test(Table):
    """What to apply to one specimen."""

    __test__ = False  # not one of pytest's

    format: Literal[1] = 1
    name: Text
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    specimen: str | None = None
    operator: str | None = None
    customer: str | None = None
    order_number: str | None = None
    received: str | None = None  # when the specimen came, and in which condition
    notes: str | None = None
    load_factor: Annotated[float, Field(ge=0.01, le=100)] = 1.0
    acceptance: Acceptance = Acceptance()
    control: Control = Control()
    recording: RecordingOptions = RecordingOptions()
    calculated: dict[str, Calculated] = Field(default_factory=dict)
    limit: tuple[Limit, ...] = ()
    change: tuple[ChangeDetector, ...] = ()
    supervisor: SpecimenWatch = SpecimenWatch()  # tightens the stand's [specimen]
    stage: Annotated[tuple[StageTable, ...], Field(min_length=1)]
