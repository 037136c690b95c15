"""The two stand-in devices, and how the virtual stand is wired to them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from sim._bench.signals import SENSORS

LOOP_BACK = len(SENSORS)  # the wire from the spare output follows the bench's rows
PULSES = 1024  # a revolution of the shaft
_MOTOR_PRESSURE = list(SENSORS).index("motor_pressure")  # its 1 to 9 V are also given as 4 to 20 mA


@dataclass(frozen=True)
class Pin:
    """An analog input, which reads `gain` times a row of the bench, plus `offset`."""

    row: int | None = None
    gain: float = 1.0
    offset: float = 0.0
    current: bool = False
    ranges: tuple[float, ...] = (0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0)
    modes: tuple[str, ...] = ("DIFF", "RSE", "NRSE")
    lag: int = 0  # samples


@dataclass(frozen=True)
class Family:
    """Terminal names are in lower case, since NI ignores case."""

    name: str
    device: str
    products: Mapping[str, str]
    inputs: Mapping[str, Pin]
    outputs: tuple[str, ...]  # the bench's three set-points, then the loop-back wire
    counters: tuple[str, ...]  # the shaft's pulses arrive at the first one's own pin
    pulse_pin: str
    output_lines: tuple[str, ...]  # the first is the enable line
    input_lines: tuple[str, ...]  # the first is the E-stop circuit
    output_fifo: int  # samples, shared by the channels
    longest_watchdog: float
    chassis: bool  # its watchdog covers analog outputs, and halts everything until a reset
    coerce: Callable[[float], float]
    default_rate: float


def _divided_timebase(rate: float) -> float:
    return 100e6 / round(100e6 / rate)


def _delta_sigma(rate: float) -> float:
    return 50e3 / min(max(math.floor(50e3 / rate + 1e-6), 1), 31)


def _x_series() -> Family:
    pins = [Pin(row) for row in range(len(SENSORS))]
    pins += [Pin(_MOTOR_PRESSURE, gain=0.5, offset=0.5), Pin(LOOP_BACK)]  # across 250 ohms
    single_ended = [Pin(modes=("RSE", "NRSE"))] * 8  # these are the others' negative sides
    pins += single_ended + [Pin()] * 8 + single_ended
    lines = [f"dev1/port{port}/line{line}" for port in range(3) for line in range(8)]
    return Family(
        name="x-series",
        device="Dev1",
        products={"Dev1": "stand-in for a PCIe-6363"},
        inputs={f"dev1/ai{number}": pin for number, pin in enumerate(pins)},
        outputs=tuple(f"dev1/ao{number}" for number in range(4)),
        counters=tuple(f"dev1/ctr{number}" for number in range(4)),
        pulse_pin="/dev1/pfi8",
        output_lines=tuple(lines),
        input_lines=tuple(lines[8:] + lines[:8]),
        output_fifo=8191,
        longest_watchdog=34.0,
        chassis=False,
        coerce=_divided_timebase,
        default_rate=1000.0,
    )


def _cdaq() -> Family:
    def filtered(row: int | None = None) -> Pin:
        return Pin(row, ranges=(10.0,), modes=("DIFF",), lag=40)

    def loop(row: int | None = None) -> Pin:
        return Pin(row, gain=0.002, offset=0.002, current=True, ranges=(0.02,), modes=("RSE",))

    rows = [*range(len(SENSORS)), None, LOOP_BACK, *[None] * 4]
    inputs = {f"cdaq1mod{2 + n // 4}/ai{n % 4}": filtered(row) for n, row in enumerate(rows)}
    inputs |= {f"cdaq1mod5/ai{n}": loop(None if n else _MOTOR_PRESSURE) for n in range(8)}
    modules = enumerate((9263, 9239, 9239, 9239, 9203, 9401, 9472, 9421), 1)
    return Family(
        name="cdaq",
        device="cDAQ1",
        products={"cDAQ1": "stand-in for a cDAQ-9189"}
        | {f"cDAQ1Mod{slot}": f"stand-in for an NI {model}" for slot, model in modules},
        inputs=inputs,
        outputs=tuple(f"cdaq1mod1/ao{number}" for number in range(4)),
        counters=tuple(f"cdaq1mod6/ctr{number}" for number in range(4)),
        pulse_pin="/cdaq1mod6/pfi0",
        output_lines=tuple(f"cdaq1mod7/port0/line{line}" for line in range(8)),
        input_lines=tuple(f"cdaq1mod8/port0/line{line}" for line in range(8)),
        output_fifo=127,
        longest_watchdog=107.0,
        chassis=True,
        coerce=_delta_sigma,
        default_rate=2000.0,
    )


FAMILIES = {family.name: family for family in (_x_series(), _cdaq())}
