"""The clocked tasks of an NI device: analog input, counters and analog output."""

from collections.abc import Callable
from typing import Any

import numpy as np
from nidaqmx.constants import AcquisitionType, RegenerationMode, TerminalConfiguration
from nidaqmx.stream_readers import AnalogMultiChannelReader, CounterReader
from nidaqmx.stream_writers import AnalogMultiChannelWriter

from rig._hardware.driver import explained
from rig._hardware.protocol import HardwareError
from rig._hardware.sensing import Alignment, PulseRate
from rig._stand.model import Stand
from rig._stand.wiring import Input
from synth._arrays import Floats

TIMEOUT = 0.5  # seconds that a read or write may wait
_BUFFER = 2.0  # seconds. The output's latency is set by how far ahead the engine writes, not by this.
_MODES = {
    "differential": TerminalConfiguration.DIFF,
    "rse": TerminalConfiguration.RSE,
    "nrse": TerminalConfiguration.NRSE,
    "pseudo-differential": TerminalConfiguration.PSEUDO_DIFF,
}


def stream_roles(stand: Stand) -> list[str]:
    """The names under which `Streams` asks for its tasks."""
    counters = sum(channel.input.kind == "counter" for channel in stand.channel.values())
    return ["ao", "ai", *(f"ci{number}" for number in range(counters))]


def add_outputs(task: Any, stand: Stand) -> None:
    for name, channel in stand.channel.items():
        if channel.output is not None:
            low, high = channel.output.volts
            with explained(f"output of {name}"):
                task.ao_channels.add_ao_voltage_chan(channel.output.terminal, min_val=low, max_val=high)


def _add_input(task: Any, sensor: Input) -> None:
    channels = task.ai_channels
    add = channels.add_ai_current_chan if sensor.kind == "current" else channels.add_ai_voltage_chan
    # The range takes in zero, where a broken 4-20 mA loop reads.
    low, high = min(sensor.signal[0], 0.0), sensor.signal[-1]
    add(sensor.terminal, terminal_config=_MODES[sensor.mode], min_val=low, max_val=high)


def _clock(task: Any, rate: float, source: str = "") -> None:
    task.timing.cfg_samp_clk_timing(
        rate, source=source, sample_mode=AcquisitionType.CONTINUOUS, samps_per_chan=round(_BUFFER * rate)
    )


def _unchecked(stream: Any) -> Any:
    stream.verify_array_shape = False  # it would ask the driver for the channel count on every call
    return stream


class Streams:
    """The input supplies the sample clock, since a delta-sigma module cannot follow another."""

    def __init__(self, stand: Stand, device: str, new_task: Callable[[str], Any]) -> None:
        sensors = [(row, name, channel.input) for row, (name, channel) in enumerate(stand.channel.items())]
        clock = f"/{device}/ai/SampleClock"
        self._rows = len(sensors)
        self._axes = len(stand.axes)

        self._ai = new_task("ai")
        self._analog_rows = [row for row, _, sensor in sensors if sensor.analog]
        for _, name, sensor in sensors:
            if sensor.analog:
                with explained(f"input of {name}"):
                    _add_input(self._ai, sensor)
        _clock(self._ai, stand.rate)
        self._ai.in_stream.auto_start = False
        self.rate: float = self._ai.timing.samp_clk_rate  # the driver moves it to one that the device has
        self._reader = _unchecked(AnalogMultiChannelReader(self._ai.in_stream))
        self._alignment = Alignment([round(sensor.delay * self.rate) for _, _, sensor in sensors])

        self._followers: list[Any] = []
        self._counters: list[tuple[int, Any, PulseRate]] = []
        for row, name, sensor in sensors:
            if sensor.kind == "counter":
                task = new_task(f"ci{len(self._counters)}")
                with explained(f"input of {name}"):
                    counter = task.ci_channels.add_ci_count_edges_chan(sensor.terminal)
                    if sensor.source is not None:
                        counter.ci_count_edges_term = sensor.source
                _clock(task, self.rate, clock)
                task.in_stream.auto_start = False
                pulses = PulseRate(round(sensor.window * self.rate), self.rate)
                self._counters.append((row, _unchecked(CounterReader(task.in_stream)), pulses))
                self._followers.append(task)

        output = new_task("ao")
        add_outputs(output, stand)
        _clock(output, self.rate, clock)
        output.out_stream.regen_mode = RegenerationMode.DONT_ALLOW_REGENERATION
        output.out_stream.output_buf_size = round(_BUFFER * self.rate)
        self._writer = _unchecked(AnalogMultiChannelWriter(output.out_stream))
        self._followers.append(output)

    def start(self, volts: Floats) -> None:
        self.write(volts)
        for task in (*self._followers, self._ai):
            task.start()

    def write(self, volts: Floats) -> None:
        # The package passes on both a wrong shape and NaN, and the driver would read past the array.
        if volts.ndim != 2 or len(volts) != self._axes or not np.isfinite(volts).all():
            raise ValueError(f"the output must be {self._axes} rows of finite volts")
        samples = volts.shape[1]
        # The local driver takes only C-ordered arrays, although a server accepts any.
        written = self._writer.write_many_sample(np.ascontiguousarray(volts, np.float64), TIMEOUT)
        if written != samples:
            raise HardwareError("device-error", f"The device took {written} of {samples} output samples.")

    def waiting(self) -> int:
        return int(self._ai.in_stream.avail_samp_per_chan) - self._alignment.needed(0)

    def read(self, samples: int) -> Floats:
        """One row per stand channel; those of slow instruments are left as NaN."""
        count = self._alignment.needed(samples)
        analog = np.empty((len(self._analog_rows), count))
        _check_count(self._reader.read_many_sample(analog, count, TIMEOUT + count / self.rate), count)
        block = np.full((self._rows, count), np.nan)
        block[self._analog_rows] = analog
        for row, reader, pulses in self._counters:
            totals = np.empty(count, np.uint32)
            _check_count(reader.read_many_sample_uint32(totals, count, TIMEOUT), count)
            block[row] = pulses.feed(totals)
        return self._alignment.feed(block)


def _check_count(delivered: int, wanted: int) -> None:
    if delivered != wanted:
        raise HardwareError("device-error", f"The device delivered {delivered} of {wanted} input samples.")
