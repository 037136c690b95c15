"""Whether a stand's channels and outputs fit its `[wiring]`."""

from collections import Counter

from rig._stand.model import Channel, Stand
from rig._stand.outputs import SlowOutput
from rig._stand.wiring import TEMPERATURE_UNITS, Wiring


def terminals(stand: Stand) -> list[str]:
    """Every NI terminal that the stand file connects."""
    ends = [end for channel in stand.channel.values() for end in (channel.input, channel.output)]
    used = [end.terminal for end in ends if end]
    used += [output.terminal or output.line for output in stand.output.values()]
    if wiring := stand.wiring:
        used += [wiring.enable, wiring.heartbeat, *wiring.input_lines]
    return [terminal for terminal in used if terminal]


def check_wiring(stand: Stand) -> None:
    """Raises ValueError if the channels and `[wiring]` do not fit together."""
    for name, channel in stand.channel.items():
        if problem := _scaling_problem(channel) or _connection_problem(channel, stand.wiring):
            raise ValueError(f"channel {name}: {problem}")
    for name, output in stand.output.items():
        if problem := _output_problem(output, stand.wiring):
            raise ValueError(f"output {name}: {problem}")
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
    if channel.input.kind in ("thermocouple", "rtd") and channel.unit not in TEMPERATURE_UNITS:
        return f"a temperature module reads in °C, °F or K, not in {channel.unit}"
    if channel.output is None or channel.usable is None:
        return None
    if not channel.input.analog:
        return "a commanded channel needs an analog input (volts, milliamps or millivolts_per_volt)"
    low, high = sorted(channel.output.values or channel.range)
    least, most = channel.usable
    if least < low or most > high:
        return f"its output reaches {low:g} to {high:g}, less than usable ({least:g} to {most:g})"
    return None


def _unwired(named: str | None) -> str | None:
    """A stand file that has lost its [wiring] must not pass for a test of the real stand."""
    return f'it is connected to "{named}", but the file has no [wiring]' if named else None


def _connection_problem(channel: Channel, wiring: Wiring | None) -> str | None:
    sensor = channel.input
    if wiring is None:
        output = channel.output.terminal if channel.output else None
        return _unwired(sensor.terminal or sensor.instrument or output)
    if sensor.instrument is not None:
        if sensor.instrument not in wiring.instrument:
            return f"there is no [wiring.instrument.{sensor.instrument}]"
    elif sensor.terminal is None:
        return "its input needs a terminal"
    if channel.output is not None and channel.output.terminal is None:
        return "its output needs a terminal"
    return None


def _output_problem(output: SlowOutput, wiring: Wiring | None) -> str | None:
    named = output.instrument or output.terminal or output.line
    if wiring is None:
        return _unwired(named)
    if named is None:
        return "it needs an instrument, a terminal or a line"
    if output.instrument is not None and output.instrument not in wiring.instrument:
        return f"there is no [wiring.instrument.{output.instrument}]"
    return None
