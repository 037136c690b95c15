"""How a stand's channels, lines and instruments are connected."""

from __future__ import annotations

import ipaddress
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from synth._files import Table

DEFAULT_LEAD = 0.14
LONGEST_LEAD = 0.2  # seconds; more would hold up a hold
LONGEST_WATCHDOG = 0.45  # seconds
TEMPERATURE_UNITS = {
    "°C": "DEG_C",
    "degC": "DEG_C",
    "°F": "DEG_F",
    "degF": "DEG_F",
    "K": "K",
}  # and NI's names

InputKind = Literal["voltage", "current", "bridge", "thermocouple", "rtd", "counter", "instrument"]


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
    if host.startswith("[") and host.endswith("]"):
        with suppress(ValueError):
            plain = bool(ipaddress.IPv6Address(host[1:-1]).version)
    if not (host and plain and port.isascii() and port.isdigit() and 0 < int(port) < 65536):
        raise ValueError('must be a host and a port, such as "localhost:31763" or "[::1]:31763"')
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
    """A sensor. An electrical signal maps point by point onto `values`, or else onto the channel's range."""

    terminal: Terminal | None = None
    volts: Points | None = None
    milliamps: Points | None = None
    shunt: Annotated[float, Field(gt=0)] | None = None  # ohms; without it, a current module
    millivolts_per_volt: Points | None = None  # a strain bridge on a bridge module
    bridge: Literal["full", "half", "quarter"] = "full"
    excitation_volts: Annotated[float, Field(gt=0, le=10)] = 2.5
    ohms: Annotated[float, Field(gt=0)] = 350.0  # of the bridge
    thermocouple: Literal["B", "E", "J", "K", "N", "R", "S", "T"] | None = None
    rtd: Literal["pt100", "pt1000"] | None = None
    wires: Literal[2, 3, 4] = 3
    excitation_milliamps: Annotated[float, Field(gt=0, le=5)] = 1.0
    values: Points | None = None
    mode: Literal["differential", "rse", "nrse", "pseudo-differential"] = "differential"
    delay: Annotated[float, Field(ge=0, le=0.025)] = 0.0  # seconds; more would hold up a trip
    pulses: Annotated[float, Field(gt=0)] | None = None  # a revolution; the value is per minute
    source: Terminal | None = None  # where the pulses come in, if not on the counter's own pin
    quadrature: bool = False  # an encoder with two signals, which give the direction too
    window: Annotated[float, Field(ge=0.005, le=2)] = 0.1  # seconds over which pulses are counted
    instrument: str | None = None
    query: Text | None = None
    offset: float = 0.0  # added to the value, to zero the sensor

    @property
    def kind(self) -> InputKind:
        """What the device measures: a current across a shunt is a voltage."""
        if self.instrument is not None:
            return "instrument"
        if self.pulses is not None:
            return "counter"
        if self.thermocouple is not None:
            return "thermocouple"
        if self.rtd is not None:
            return "rtd"
        if self.millivolts_per_volt is not None:
            return "bridge"
        return "current" if self.milliamps and self.shunt is None else "voltage"

    @property
    def analog(self) -> bool:
        """Whether each sample is a conversion of its own. A temperature module repeats its values."""
        return self.kind in ("voltage", "current", "bridge")

    @property
    def signal(self) -> tuple[float, ...]:
        """An analog input's points as the device reports them, in volts, amperes or volts per volt."""
        thousandths = self.milliamps or self.millivolts_per_volt or ()
        return self.volts or tuple(point / 1000 * (self.shunt or 1) for point in thousandths)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        analog = {"terminal", "values", "mode", "delay"}
        companions = {
            "volts": analog,
            "milliamps": analog | {"shunt"},
            "millivolts_per_volt": analog - {"mode"} | {"bridge", "excitation_volts", "ohms"},
            "thermocouple": {"terminal"},
            "rtd": {"terminal", "wires", "excitation_milliamps"},
            "pulses": {"terminal", "source", "window", "quadrature"},
            "instrument": {"query"},
        }
        given = {key for key, field in type(self).model_fields.items() if getattr(self, key) != field.default}
        kinds = sorted(given & companions.keys())
        if len(kinds) != 1:
            raise ValueError(f"give exactly one of {', '.join(list(companions)[:-1])} and instrument")
        if stray := sorted(given - companions[kinds[0]] - {kinds[0], "offset"}):
            raise ValueError(f"{' and '.join(stray)} cannot go with {kinds[0]}")
        if points := self.volts or self.milliamps or self.millivolts_per_volt:
            _check_points(kinds[0], points, self.values)
        if self.quadrature and self.source is not None:
            raise ValueError(
                "a quadrature encoder uses the counter's own A and B pins, so it takes no source"
            )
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
    baud: Annotated[int, Field(ge=110, le=4_000_000)] = 9600  # this and the next three for a serial port
    data_bits: Literal[7, 8] = 8
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: Literal[1, 2] = 1
    setup: tuple[Text, ...] = ()  # sent on each new link before any query; they must move nothing
    start: tuple[Text, ...] = ()  # sent before the stand is enabled
    run_up: Annotated[float, Field(ge=0, le=60)] = 0.0  # seconds that those take to act
    end: tuple[Text, ...] = ()  # sent after it is disabled, whatever the cause
    errors: Text | None = None  # a query, asked after start and end, whose reply must begin with 0
    period: Annotated[float, Field(ge=0.02, le=60)] = 0.5  # seconds between rounds of queries
    timeout: Annotated[float, Field(ge=0.05, le=30)] = 2.0  # seconds for a reply

    @property
    def serial(self) -> bool:
        return self.address.upper().startswith("ASRL")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        port = sorted(self.model_fields_set & {"baud", "data_bits", "parity", "stop_bits"})
        if port and not self.serial:
            raise ValueError(f'{port[0]} is for a serial port, with an address such as "ASRL3::INSTR"')
        if "::" not in self.address or set(self.address) & set("?*"):
            raise ValueError('address must be one VISA address, such as "TCPIP0::host::5025::SOCKET"')
        if any("?" in command for command in self.setup + self.start + self.end):
            raise ValueError(
                "setup, start and end take no queries: the reply would pass for the next reading"
            )
        return self


class Switch(Table):
    """A contact on a digital input: a guard door, an oil level, a filter, a crack wire."""

    line: Line
    action: Literal["warn", "hold", "stop", "trip"]
    normal: Literal["high", "low"] = "high"  # high, so that a broken wire acts too
    seconds: Annotated[float, Field(ge=0, le=600)] = 0.0  # how long it may signal before it acts
    specimen: bool = False  # it means that the specimen has failed
    advice: str = ""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.specimen and self.action not in ("stop", "trip"):
            raise ValueError('a failed specimen ends the run, so its action is "stop" or "trip"')
        return self


class Wiring(Table):
    """The NI device, and what else a real stand is connected to."""

    family: Literal["x-series", "m-series", "cdaq"]
    device: Text  # the card or the chassis, as NI MAX names it
    server: Annotated[str, AfterValidator(_host_and_port)] | None = None  # NI's gRPC device server
    enable: Line  # high while the stand may be loaded
    emergency_stop: Line  # high while the E-stop circuit is closed
    heartbeat: Line | None = None  # into an external watchdog relay, which replaces the device's watchdog
    enable_feedback: Line | None = None  # high while the enable signal reaches the drives
    watchdog: Annotated[float, Field(ge=0.1, le=LONGEST_WATCHDOG)] = 0.4  # seconds
    lead: Annotated[float, Field(ge=0.06, le=LONGEST_LEAD)] = DEFAULT_LEAD
    auto_resume: Annotated[int, Field(ge=0, le=20)] = 0  # how often a run may go on by itself
    instrument: dict[str, Instrument] = Field(default_factory=dict)
    switch: dict[str, Switch] = Field(default_factory=dict)

    @property
    def queued(self) -> float:
        """Seconds of output in the device: it must outlast any stall that the watchdog lets pass."""
        return self.watchdog + self.lead

    @property
    def input_lines(self) -> list[str]:
        feedback = [self.enable_feedback] if self.enable_feedback else []
        return [self.emergency_stop, *feedback, *(switch.line for switch in self.switch.values())]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.family == "m-series" and self.heartbeat is None:
            raise ValueError(
                "an M Series device has no watchdog, so it needs a heartbeat line into a watchdog relay"
            )
        if self.heartbeat is not None and self.enable_feedback is None:
            raise ValueError(
                "heartbeat needs enable_feedback, an input that shows when the relay has dropped"
            )
        return self
