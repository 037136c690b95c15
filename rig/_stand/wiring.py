"""How a stand's channels, lines and instruments are connected."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from synth._files.toml import Table

if TYPE_CHECKING:
    from rig._stand.model import Channel, Stand

DEFAULT_LEAD = 0.14
LONGEST_LEAD = 0.2  # seconds; more would hold up a stop
LONGEST_WATCHDOG = 0.45  # seconds


def _one_line(text: str) -> str:
    if not (text.strip() and text.isascii() and text.isprintable()):
        raise ValueError("must be one line of plain ASCII text")
    return text


def _one_terminal(text: str) -> str:
    # NI reads commas and colons as lists, which would shift every later channel.
    if not text.isprintable() or set(text) & set(",: ") or "/" not in text.strip("/"):
        raise ValueError('must name one terminal with its device, such as "Dev1/ai0"')
    return text


def _one_digital_line(text: str) -> str:
    if not text.rpartition("/")[2].lower().startswith("line"):
        raise ValueError('must name one digital line, such as "Dev1/port0/line0"')
    return text


def _host_and_port(text: str) -> str:
    host, _, port = text.rpartition(":")
    plain = host.isascii() and all(c.isalnum() or c in ".-_" for c in host)
    if not (host and plain and port.isascii() and port.isdigit() and 0 < int(port) < 65536):
        raise ValueError('must be a host and a port, such as "localhost:31763"')
    return text


Text = Annotated[str, AfterValidator(_one_line)]
Terminal = Annotated[str, AfterValidator(_one_terminal)]
Line = Annotated[Terminal, AfterValidator(_one_digital_line)]
Points = Annotated[tuple[float, ...], Field(min_length=2)]


def _rising(points: Sequence[float]) -> bool:
    return all(a < b for a, b in pairwise(points))


def _check_points(key: str, signal: Sequence[float], values: Sequence[float] | None) -> None:
    if not _rising(signal):
        raise ValueError(f"{key} must rise; for a reversed signal, let values fall")
    if len(values or (0, 1)) != len(signal):
        raise ValueError(f"{key} has {len(signal)} points, so values needs {len(signal)} too")
    if values and not (_rising(values) or _rising(values[::-1])):
        raise ValueError("values must rise or fall throughout")


class Input(Table):
    """A sensor. `volts` or `milliamps` map point by point onto `values`, or else onto the channel's range."""

    terminal: Terminal | None = None
    volts: Points | None = None
    milliamps: Points | None = None
    shunt: Annotated[float, Field(gt=0)] | None = None  # ohms; without it, a current module
    values: Points | None = None
    mode: Literal["differential", "rse", "nrse", "pseudo-differential"] = "differential"
    delay: Annotated[float, Field(ge=0, le=0.025)] = 0.0  # seconds; more would hold up a trip
    pulses: Annotated[float, Field(gt=0)] | None = None  # a revolution; the value is per minute
    source: Terminal | None = None  # where the pulses come in, if not on the counter's own pin
    window: Annotated[float, Field(ge=0.005, le=2)] = 0.1  # seconds over which pulses are counted
    instrument: str | None = None
    query: Text | None = None
    offset: float = 0.0  # added to the value, to zero the sensor

    @property
    def kind(self) -> Literal["voltage", "current", "counter", "instrument"]:
        """What the device measures: a current across a shunt is a voltage."""
        if self.instrument is not None:
            return "instrument"
        if self.pulses is not None:
            return "counter"
        return "current" if self.milliamps and self.shunt is None else "voltage"

    @property
    def analog(self) -> bool:
        return self.kind in ("voltage", "current")

    @property
    def signal(self) -> tuple[float, ...]:
        """An analog input's points as the device reports them, in volts or amperes."""
        return self.volts or tuple(point / 1000 * (self.shunt or 1) for point in self.milliamps or ())

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        analog = {"terminal", "values", "mode", "delay"}
        companions = {
            "volts": analog,
            "milliamps": analog | {"shunt"},
            "pulses": {"terminal", "source", "window"},
            "instrument": {"query"},
        }
        given = {key for key, field in type(self).model_fields.items() if getattr(self, key) != field.default}
        kinds = sorted(given & companions.keys())
        if len(kinds) != 1:
            raise ValueError("give exactly one of volts, milliamps, pulses and instrument")
        if stray := sorted(given - companions[kinds[0]] - {kinds[0], "offset"}):
            raise ValueError(f"{' and '.join(stray)} cannot go with {kinds[0]}")
        if points := self.volts or self.milliamps:
            _check_points(kinds[0], points, self.values)
        if self.instrument is not None and self.query is None:
            raise ValueError('an instrument needs a query, such as "MEAS:TEMP?"')
        return self


class Output(Table):
    """A set-point. `volts` map onto `values`, or else onto the channel's range, and bound what is sent."""

    terminal: Terminal | None = None
    volts: tuple[float, float]
    values: tuple[float, float] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _check_points("volts", self.volts, self.values)
        return self


class Instrument(Table):
    """A slow instrument that speaks SCPI over VISA."""

    address: Text
    backend: Literal["py", "ivi"] = "py"  # PyVISA-py, or the maker's VISA library
    identity: Text | None = None  # what its answer to *IDN? must contain
    termination: Literal["\n", "\r\n", "\r"] = "\n"
    start: tuple[Text, ...] = ()  # sent before the stand is enabled
    run_up: Annotated[float, Field(ge=0, le=60)] = 0.0  # seconds that those take to act
    end: tuple[Text, ...] = ()  # sent after it is disabled, whatever the cause
    errors: Text | None = None  # a query, asked after start and end, whose reply must begin with 0
    period: Annotated[float, Field(ge=0.02, le=60)] = 0.5  # seconds between rounds of queries
    timeout: Annotated[float, Field(ge=0.05, le=30)] = 2.0  # seconds for a reply

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if "::" not in self.address or set(self.address) & set("?*"):
            raise ValueError('address must be one VISA address, such as "TCPIP0::host::5025::SOCKET"')
        if any("?" in command for command in self.start + self.end):
            raise ValueError("start and end take no queries: the reply would pass for the next reading")
        return self


class Wiring(Table):
    """The NI device, and what else a real stand is connected to."""

    family: Literal["x-series", "cdaq"]
    device: Text  # the card or the chassis, as NI MAX names it
    server: Annotated[str, AfterValidator(_host_and_port)] | None = None  # NI's gRPC device server
    enable: Line  # high while the stand may be loaded
    emergency_stop: Line  # high while the E-stop circuit is closed
    watchdog: Annotated[float, Field(ge=0.1, le=LONGEST_WATCHDOG)] = 0.4  # seconds
    lead: Annotated[float, Field(ge=0.06, le=LONGEST_LEAD)] = DEFAULT_LEAD
    instrument: dict[str, Instrument] = Field(default_factory=dict)


def terminals(stand: Stand) -> list[str]:
    """Every NI terminal that the stand file connects."""
    ends = [end for channel in stand.channel.values() for end in (channel.input, channel.output)]
    lines = [stand.wiring.enable, stand.wiring.emergency_stop] if stand.wiring else []
    return [end.terminal for end in ends if end and end.terminal] + lines


def check_wiring(stand: Stand) -> None:
    """Raises ValueError if the channels and `[wiring]` do not fit together."""
    for name, channel in stand.channel.items():
        if problem := _scaling_problem(channel) or _connection_problem(channel, stand.wiring):
            raise ValueError(f"channel {name}: {problem}")
    if (wiring := stand.wiring) is None:
        return
    used = terminals(stand)
    uses = Counter(terminal.lower().strip("/") for terminal in used)
    for terminal in used:
        if uses[terminal.lower().strip("/")] > 1:
            raise ValueError(f"terminal {terminal} is used twice")
    delay = max(channel.input.delay for channel in stand.channel.values())
    if wiring.lead - delay < 0.06 - 1e-9:
        raise ValueError(
            f"wiring: with an input delay of {delay:g} s, lead must be at least {delay + 0.06:g}"
        )


def _scaling_problem(channel: Channel) -> str | None:
    if channel.output is None or channel.usable is None:
        return None
    if not channel.input.analog:
        return "a commanded channel needs an analog input (volts or milliamps)"
    low, high = sorted(channel.output.values or channel.range)
    least, most = channel.usable
    if least < low or most > high:
        return f"its output reaches {low:g} to {high:g}, less than usable ({least:g} to {most:g})"
    return None


def _connection_problem(channel: Channel, wiring: Wiring | None) -> str | None:
    sensor = channel.input
    if wiring is None:
        # A stand file that has lost its [wiring] must not pass for a test of the real stand.
        named = sensor.terminal or sensor.instrument or (channel.output and channel.output.terminal)
        return f'it is connected to "{named}", but the file has no [wiring]' if named else None
    if sensor.instrument is not None:
        if sensor.instrument not in wiring.instrument:
            return f"there is no [wiring.instrument.{sensor.instrument}]"
    elif sensor.terminal is None:
        return "its input needs a terminal"
    if channel.output is not None and channel.output.terminal is None:
        return "its output needs a terminal"
    return None
