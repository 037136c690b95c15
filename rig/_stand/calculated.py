"""A channel that is worked out from others, by one of four operations. No text is ever evaluated."""

from collections.abc import Mapping
from itertools import product
from math import prod
from typing import Annotated, Literal, Protocol, Self

import numpy as np
from pydantic import Field, model_validator

from synth._arrays import Floats
from synth._files import Table, suggestion
from synth._units import one_and_the_same

Operation = Literal["difference", "sum", "product", "ratio"]
_OPERATIONS: tuple[Operation, ...] = ("difference", "sum", "product", "ratio")
_Several = Annotated[tuple[str, ...], Field(min_length=2, max_length=8)]
_Bounded = Annotated[float, Field(ge=-1e15, le=1e15)]
_LEAST_DIVISOR = 0.05  # of its span


class Signal(Protocol):
    """A channel, wired or calculated."""

    @property
    def unit(self) -> str: ...
    @property
    def range(self) -> tuple[float, float]: ...
    @property
    def span(self) -> float: ...
    @property
    def output(self) -> object | None: ...


class Calculated(Table):
    difference: tuple[str, str] | None = None
    sum: _Several | None = None
    product: _Several | None = None
    ratio: tuple[str, str] | None = None
    scale: _Bounded = 1.0  # multiplies the result
    unit: str | None = None
    range: tuple[_Bounded, _Bounded] | None = None
    least: Annotated[float, Field(gt=0)] | None = None  # divisor; under it a ratio keeps its last value

    @property
    def operation(self) -> Operation:
        return next(name for name in _OPERATIONS if getattr(self, name))

    @property
    def sources(self) -> tuple[str, ...]:
        return self.difference or self.sum or self.product or self.ratio or ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if [self.difference, self.sum, self.product, self.ratio].count(None) != 3:
            raise ValueError("give exactly one of difference, sum, product and ratio")
        if self.scale == 0:
            raise ValueError("scale cannot be 0")
        if self.unit is None and (self.product or self.ratio or abs(self.scale) != 1):
            raise ValueError("give the unit of the result")
        if self.ratio and self.range is None:
            raise ValueError("a ratio needs range, the lowest and highest value that it may show")
        if self.least is not None and not self.ratio:
            raise ValueError("least goes only with ratio")
        if self.range is not None and self.range[0] >= self.range[1]:
            raise ValueError("range must rise, but is {:g} to {:g}".format(*self.range))
        return self


class CalculatedChannel:
    """A `Calculated` table among the channels that come before it."""

    output = None

    def __init__(self, table: Calculated, earlier: Mapping[str, Signal]) -> None:
        for name in table.sources:
            if name not in earlier:
                raise ValueError(
                    f'there is no channel "{name}" before it; there are {", ".join(earlier)}.'
                    f"{suggestion(name, earlier)}"
                )
        sources = [earlier[name] for name in table.sources]
        units = sorted({source.unit for source in sources})
        if not (table.product or table.ratio or one_and_the_same(units)):
            raise ValueError(f"{' and '.join(units)} cannot be added or subtracted")
        self.table = table
        self.rows = [list(earlier).index(name) for name in table.sources]
        self.least = table.least or _LEAST_DIVISOR * sources[-1].span
        self.unit: str = units[0] if table.unit is None else table.unit
        corners = [] if table.range else [self.of(*ends) for ends in product(*(s.range for s in sources))]
        self.range: tuple[float, float] = table.range or (float(np.min(corners)), float(np.max(corners)))
        self.span = self.range[1] - self.range[0]

    @property
    def middle(self) -> float:
        """What a ratio shows until its divisor has been large enough."""
        return (self.range[0] + self.range[1]) / 2

    def of(self, *values: Floats | float) -> Floats:
        """A ratio is NaN where its divisor is too small."""
        match self.table.operation:
            case "difference":
                result = values[0] - values[1]
            case "sum":
                result = sum(values)
            case "product":
                result = prod(values)
            case "ratio":
                result = values[0] / np.where(np.abs(values[1]) >= self.least, values[1], np.nan)
        return np.asarray(self.table.scale * result)


class Calculator:
    """Adds the calculated channels' rows to consecutive blocks of the wired ones."""

    def __init__(self, signals: Mapping[str, Signal]) -> None:
        self._channels = [signal for signal in signals.values() if isinstance(signal, CalculatedChannel)]
        self._last = [channel.middle for channel in self._channels]

    def __call__(self, wired: Floats) -> Floats:
        if not self._channels:
            return wired
        rows = list(wired)
        for number, channel in enumerate(self._channels):
            values = channel.of(*(rows[row] for row in channel.rows))
            if channel.table.ratio:
                latest = np.maximum.accumulate(np.isfinite(values) * np.arange(1, len(values) + 1))
                values = np.clip(np.append(self._last[number], values)[latest], *channel.range)
                self._last[number] = float(values[-1])
            rows.append(values)
        return np.array(rows)
