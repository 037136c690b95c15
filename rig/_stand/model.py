"""What a stand file says."""

from __future__ import annotations

from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from rig._stand.calculated import Calculated, CalculatedChannel, Signal
from rig._stand.cardan import Cardan
from rig._stand.limits import ChangeDetector, Limit, SpecimenWatch
from rig._stand.outputs import SlowOutput
from rig._stand.wiring import Input, Output, Wiring
from synth._files import Table
from synth._rules import format_1
from synth._units import one_and_the_same

Positive = Annotated[float, Field(gt=0)]
_LEAST_COVERED = 0.005  # of a channel's range, by the values of its scaling
_WORST_ACCURACY = 0.04  # more is a percentage typed as a share


class Channel(Table):
    """A measured quantity. With an `output` it is commanded, too."""

    unit: str
    range: tuple[float, float]
    input: Input
    output: Output | None = None
    usable: tuple[float, float] | None = None
    idle: float | None = None
    fastest: Positive | None = None  # units a second
    shortest: Positive = 0.1  # seconds for a half cycle
    calibration: str = ""
    accuracy: Positive | None = None  # the sensor's greatest error, as a share of span

    @property
    def span(self) -> float:
        return self.range[1] - self.range[0]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        low, high = self.range
        if low >= high:
            raise ValueError(f"range must rise, but is {low:g} to {high:g}")
        if self.accuracy is not None and self.accuracy > _WORST_ACCURACY:
            raise ValueError(
                f"accuracy is a share of span, at most {_WORST_ACCURACY:g}. "
                f"For {self.accuracy:g} %, write {self.accuracy / 100:g}"
            )
        for key, values in (("input", self.input.values), ("output", self.output and self.output.values)):
            covered = (max(values) - min(values)) / self.span if values else 1.0
            if covered < _LEAST_COVERED and not format_1():
                raise ValueError(
                    f"the values of its {key} cover only {100 * covered:.2g} % of its range. "
                    f"Give them in {self.unit}, without thousands marks"
                )
        keys = {"output": self.output, "usable": self.usable, "idle": self.idle, "fastest": self.fastest}
        missing = [key for key, value in keys.items() if value is None]
        if 0 < len(missing) < len(keys):
            raise ValueError(f"a commanded channel also needs {' and '.join(missing)}")
        if self.usable is not None and self.idle is not None:
            least, most = self.usable
            if not low <= least < most <= high:
                raise ValueError(
                    f"usable ({least:g} to {most:g}) must rise within range ({low:g} to {high:g})"
                )
            if not least <= self.idle <= most:
                raise ValueError(f"idle ({self.idle:g}) lies outside usable ({least:g} to {most:g})")
        return self


class Axis(Table):
    """A commanded channel, as planning and control need it."""

    name: str
    row: int  # among all the stand's channels
    unit: str
    span: float
    usable: tuple[float, float]
    idle: float
    fastest: float
    shortest: float


class Stand(Table):
    """The bench. Without `wiring` it is virtual."""

    format: Literal[1] = 1
    name: Annotated[str, Field(min_length=1)]
    rate: Annotated[float, Field(ge=200, le=50_000)] = 1000.0
    lowpass: Positive | None = None  # Hz, on the counted signal; limits see the raw one
    wiring: Wiring | None = None
    channel: dict[str, Channel]
    calculated: dict[str, Calculated] = Field(default_factory=dict)
    output: dict[str, SlowOutput] = Field(default_factory=dict)
    limit: tuple[Limit, ...] = ()
    change: tuple[ChangeDetector, ...] = ()
    specimen: SpecimenWatch = SpecimenWatch()
    cardan: Cardan | None = None

    @property
    def virtual(self) -> bool:
        return self.wiring is None

    def reading_of(self, output: str) -> str | None:
        """The channel that measures a slow output."""
        return self.output[output].reading or (output if output in self.channel else None)

    def problem_of_setting(self, name: str, value: float) -> str | None:
        """Why a slow output cannot be set to this value."""
        output = self.output[name]
        least, most = output.usable
        if output.line is not None and value not in (0, 1):
            return "a line is on (true) or off (false)"
        if not least <= value <= most:
            return f"the stand allows {least:g} to {output.shown(most)}"
        for limit in self.limit:
            watches = limit.channel is not None and limit.channel == self.reading_of(name)
            if watches and limit.action != "warn" and limit.broken_by(value):
                edge = limit.above if limit.above is not None and value > limit.above else limit.below
                return f"the stand {limit.action}s at {output.shown(edge or 0.0)}"
        return None

    def _reading_problem(self, output: SlowOutput, name: str) -> str | None:
        if (channel := self.channel.get(name)) is None or channel.output is not None:
            monitored = ", ".join(name for name, each in self.channel.items() if each.output is None)
            return (
                f'there is no monitored channel "{name}" to measure it; the stand has {monitored or "none"}'
            )
        if not one_and_the_same((channel.unit, output.unit)):
            return f'its unit must be that of {name}, "{channel.unit}"'
        if output.usable[0] < channel.range[0] or output.usable[1] > channel.range[1]:
            usable, measured = ("{:g} to {:g}".format(*ends) for ends in (output.usable, channel.range))
            return f"usable ({usable}) passes what {name} measures ({measured})"
        return None

    @cached_property
    def signals(self) -> dict[str, Signal]:
        """All that is shown, recorded and limited: the wired channels, then the calculated ones."""
        signals: dict[str, Signal] = dict(self.channel)
        for name, table in self.calculated.items():
            try:
                if name in signals:
                    raise ValueError("the stand has a channel of that name")
                signals[name] = CalculatedChannel(table, signals)
            except ValueError as error:
                raise ValueError(f"calculated.{name}: {error}") from None
        return signals

    def problem_of_limit(self, limit: Limit) -> str | None:
        ranges = {name: signal.range for name, signal in self.signals.items()}
        if problem := limit.problem(ranges, {axis.name: axis.idle for axis in self.axes}):
            return problem
        units = sorted({self.signals[name].unit for name in limit.channels})
        if not one_and_the_same(units):
            return f"{' and '.join(units)} cannot be added up"
        watched = self.signals.get(limit.channel or "")
        if isinstance(watched, CalculatedChannel) and watched.table.ratio and limit.broken_by(watched.middle):
            return f"the ratio starts in the middle of its range, at {watched.middle:g}, which breaks it"
        return None

    def problem_of_change(self, change: ChangeDetector) -> str | None:
        if (signal := self.signals.get(change.channel)) is None:
            return f'there is no channel "{change.channel}"; the stand has {", ".join(self.signals)}'
        if change.by is not None and change.by >= signal.span:
            return f"a change by {change.by:g} is more than can be measured ({signal.span:g} {signal.unit})"
        return None

    @cached_property
    def axes(self) -> tuple[Axis, ...]:
        """The commanded channels, in the file's order."""
        return tuple(
            Axis(
                name=name,
                row=row,
                unit=channel.unit,
                span=channel.span,
                usable=channel.usable,
                idle=channel.idle,
                fastest=channel.fastest,
                shortest=channel.shortest,
            )
            for row, (name, channel) in enumerate(self.channel.items())
            if channel.usable is not None and channel.idle is not None and channel.fastest is not None
        )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.axes:
            raise ValueError("no channel has an output, so there is nothing to command")
        if self.lowpass is not None and not self.lowpass < self.rate / 2:
            raise ValueError(f"lowpass ({self.lowpass:g} Hz) must stay under half the rate")
        if self.cardan is not None:
            self.cardan.check_channel({axis.name: axis.unit for axis in self.axes})
        for name, output in self.output.items():
            if (reading := self.reading_of(name)) is None:
                if stray := sorted(output.model_fields_set & {"within", "timeout", "deviation"}):
                    raise ValueError(f"output {name}: {stray[0]} needs reading, the channel that measures it")
            elif problem := self._reading_problem(output, reading):
                raise ValueError(f"output {name}: {problem}")
            for key, value in {"idle": output.idle, "usual": output.usual}.items():
                if value is not None and (problem := self.problem_of_setting(name, value)):
                    raise ValueError(f"output {name}: {key} is {output.shown(value)}, but {problem}")
        _ = self.signals  # checks the calculated channels
        for number, limit in enumerate(self.limit, 1):
            if problem := self.problem_of_limit(limit):
                raise ValueError(f"limit {number} ({limit.label}): {problem}")
        for number, change in enumerate(self.change, 1):
            if problem := self.problem_of_change(change):
                raise ValueError(f"change {number} ({change.label}): {problem}")
        return self
