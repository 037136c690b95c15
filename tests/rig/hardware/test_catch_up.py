"""A slow computer, in sample time: every call to the driver lets the stand-in's clock run on."""

from types import SimpleNamespace

import numpy as np
import pytest

from rig._hardware import catch_up
from rig._hardware.daq import Daq
from rig._hardware.protocol import HardwareError
from rig._hardware.real import open_real
from rig._stand.scaling import Scaling

LEAD, BLOCKS = 7, 100


def slow_down(monkeypatch, server, seconds):
    def slowly(call):
        def slow_call(*arguments):
            server.run_on(seconds)
            return call(*arguments)

        return slow_call

    for name in ("read", "waiting", "emergency_stop", "feed_watchdog", "write"):
        monkeypatch.setattr(Daq, name, slowly(getattr(Daq, name)))
    monkeypatch.setattr(catch_up, "time", SimpleNamespace(monotonic=lambda: server.seconds))


def stream(server, monkeypatch, seconds):
    """Plays a rising pressure until the E-stop opens. Returns the volts sent and the readings."""
    hardware, scaling = open_real(server.stand), Scaling(server.stand)
    samples, read = round(0.02 * hardware.rate), []
    ramp = np.linspace([25, 25, 0], [300, 200, 1000], (LEAD + BLOCKS) * samples).T
    volts = scaling.to_volts(ramp)
    try:
        hardware.start(volts[:, : LEAD * samples])
        hardware.set_enable(True)
        slow_down(monkeypatch, server, seconds)
        for block in np.hsplit(volts[:, LEAD * samples :], BLOCKS):
            read.append(hardware.read(samples))
            if hardware.emergency_stop():
                break
            hardware.feed_watchdog()
            hardware.write(block)
    finally:
        hardware.close(scaling.idle_volts)
    return volts, scaling.to_physical(np.hstack(read))


@pytest.mark.parametrize("family", ["x-series", "cdaq"])
def test_calls_that_outlast_a_block_lose_no_sample(serve, monkeypatch, family):
    server = serve(family)
    sent, read = stream(server, monkeypatch, 0.008)  # four of them are 32 ms, for a block of 20

    trace, samples = server.trace(), read.shape[1]
    assert samples == BLOCKS * 0.02 * trace.rate
    assert trace.volts[:3, :samples] == pytest.approx(sent[:, :samples])
    assert (np.abs(read - trace.load[:, :samples]).max(axis=1)[:3] < [1.5, 1.5, 18]).all()
    assert [change.by for change in trace.enable] == ["write", "write"]


def test_the_e_stop_is_seen_with_the_first_block_after_it(serve, monkeypatch):
    server = serve(faults=["e-stop@1.005"])
    _, read = stream(server, monkeypatch, 0.008)
    assert 0.85 < read.shape[1] / server.trace().rate <= 1.02


def test_a_computer_that_is_too_slow_even_so_trips(serve, monkeypatch):
    server = serve()
    with pytest.raises(HardwareError) as caught:
        stream(server, monkeypatch, 0.03)
    assert caught.value.cause == "ao-underflow"
    assert not server.enabled
