"""The adapter alone, through the unpatched nidaqmx and pyvisa packages."""

import re
import threading
import time
from contextlib import suppress

import numpy as np
import pytest
from nidaqmx._lib import wrapped_ndpointer
from nidaqmx.errors import DaqNotFoundError
from nidaqmx.stream_writers import AnalogMultiChannelWriter

from rig._hardware.protocol import HardwareError
from rig._hardware.real import open_real, stand_identity
from rig._stand.loading import PROFILES, load_stand
from rig._stand.scaling import Scaling
from synth._errors import InputError

families = pytest.mark.parametrize("family", ["x-series", "cdaq"])
QUICK_INSTRUMENT = {"period = 0.5": "period = 0.02", "timeout = 2": "timeout = 0.6"}


class Driving:
    """The least that an engine does."""

    def __init__(self, server, load=(200, 100, 1000)):
        self.hardware = open_real(server.stand)
        self.scaling = Scaling(server.stand)
        self.samples = round(0.02 * self.hardware.rate)
        self.volts = self.scaling.to_volts(np.tile(np.array(load, dtype=float)[:, None], self.samples))
        self.hardware.start(np.tile(self.volts, 7))
        self.hardware.set_enable(True)

    def run(self, blocks, *, feed=True, write=True):
        read = []
        for _ in range(blocks):
            read.append(self.hardware.read(self.samples))
            if feed:
                self.hardware.feed_watchdog()
            if write:
                self.hardware.write(self.volts)
        return self.scaling.to_physical(np.hstack(read))

    def close(self):
        self.hardware.close(self.scaling.idle_volts)


def at_idle(server):
    return not server.enabled and server.volts[:3] == pytest.approx(Scaling(server.stand).idle_volts)


@families
def test_an_opened_stand_is_disabled_at_idle_and_sends_no_set_point(serve, family):
    server = serve(family)
    hardware = open_real(server.stand)
    assert at_idle(server)
    assert not hardware.emergency_stop()
    with pytest.raises(RuntimeError, match="before its watchdog runs"):
        hardware.set_enable(True)
    hardware.close(Scaling(server.stand).idle_volts)
    assert server.instrument.speed == 0
    assert server.device.tasks == {}


@families
def test_every_kind_of_input_reads_the_true_load_at_the_true_time(serve, family):
    server = serve(family)
    driving = Driving(server)
    assert server.instrument.speed == 1500
    values = driving.run(30)
    truth = server.trace().load[:, : values.shape[1]]
    driving.close()
    driving.close()

    assert truth[0].max() > 150
    errors = np.abs(values - truth).max(axis=1)
    # Noise alone; one sample of misalignment on the rising flanks would give several times as much.
    assert (errors[:4] < [1.5, 1.5, 18, 36]).all()
    assert values[4, -1] == pytest.approx(truth[4, -5 * driving.samples :].mean(), abs=2)
    assert errors[5] < 2
    assert at_idle(server)
    assert server.instrument.speed == 0


def test_the_rate_is_the_one_that_the_device_really_has(serve):
    server = serve("cdaq", edits={"rate = 2000": "rate = 1000"})
    hardware = open_real(server.stand)
    assert hardware.rate == pytest.approx(50_000 / 31)
    hardware.close(Scaling(server.stand).idle_volts)


def test_arrays_reach_the_driver_in_the_layout_that_its_c_interface_needs(serve, monkeypatch):
    """Over gRPC any layout works, so this applies the local driver's own argument check."""
    c_array = wrapped_ndpointer(dtype=np.float64, flags="C")
    write, seen = AnalogMultiChannelWriter.write_many_sample, []

    def checked(self, data, timeout):
        c_array.from_param(data)
        seen.append(data)
        return write(self, data, timeout)

    monkeypatch.setattr(AnalogMultiChannelWriter, "write_many_sample", checked)
    driving = Driving(serve())
    wide = np.linspace(0, 1, 120).reshape(3, 40)
    for awkward in (np.asfortranarray(wide), wide[:, :20], wide[:, ::-2], wide.astype(np.float32)):
        with pytest.raises(TypeError):
            c_array.from_param(awkward)
        driving.hardware.write(awkward)
        assert (seen[-1] == awkward).all()
    for wrong in (np.full((3, 20), np.nan), np.zeros((2, 20))):
        with pytest.raises(ValueError, match="3 rows of finite volts"):
            driving.hardware.write(wrong)
    driving.close()


@pytest.mark.parametrize(
    ("family", "neglect", "cause"), [("x-series", "feed", "watchdog"), ("cdaq", "write", "ao-underflow")]
)
def test_neglect_is_reported_and_ends_at_idle(serve, family, neglect, cause):
    server = serve(family)
    driving = Driving(server)
    with pytest.raises(HardwareError) as raised:
        driving.run(25, **{neglect: False})
        driving.run(1)
    driving.close()
    assert raised.value.cause == cause
    assert at_idle(server)


def test_closing_a_frozen_server_ends_soon_and_says_so(serve):
    server = serve()
    driving = Driving(server)
    driving.run(5)
    server.inject("frozen-server")
    began = time.monotonic()
    with pytest.raises(HardwareError) as raised:
        driving.close()
    assert time.monotonic() - began < 10  # it takes 2.3 s; the calls' own deadlines would add up to 15
    assert raised.value.cause == "frozen-server"
    assert server.enable_log[-1].by == "watchdog"
    assert server.instrument.speed == 0


@families
def test_a_stand_opens_again_after_its_controller_died(serve, family):
    server = serve(family)
    dead = Driving(server)
    dead.run(10)
    server.run_on(0.5)
    assert server.device.expired
    again = Driving(server)
    assert again.run(20)[0, -1] > 150
    again.close()
    dead.hardware.instruments[0].close()


def test_a_live_run_from_another_computer_is_left_alone(serve):
    server = serve()
    driving, done = Driving(server), threading.Event()

    def keep_driving():
        while not done.wait(0.02):
            driving.run(1)

    thread = threading.Thread(target=keep_driving)
    thread.start()
    try:
        with pytest.raises(InputError, match="Another run is driving"):
            open_real(server.stand)
    finally:
        done.set()
        thread.join()
    driving.run(1)
    assert server.enabled
    driving.close()


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("Dev1/ai2", "Dev2/ai2", 'no device "Dev2". NI-DAQmx finds Dev1'),
        ("Dev1/ai2", "Dev1/ai9", "input of shaft_torque"),
        ("volts = [-10, 10]", "volts = [-12, 12]", "output of shaft_torque"),
        ("errors =", 'identity = "Model 9"\nerrors =', 'not "Model 9"'),
        ("MEAS:TEMP?", "*IDN?", "which is no reading"),
    ],
)
def test_a_stand_that_is_not_as_its_file_says_is_refused_and_released(serve, old, new, complaint):
    server = serve(edits={old: new})
    with pytest.raises(InputError, match=re.escape(complaint)):
        open_real(server.stand)
    assert server.device.tasks == {}


def test_an_ni_simulated_device_is_refused(serve):
    server = serve()
    server.device.ni_simulated = True
    with pytest.raises(InputError, match="NI simulated device"):
        open_real(server.stand)


def test_without_the_driver_it_says_what_to_install(monkeypatch):
    def no_driver(_):
        raise DaqNotFoundError("not found")

    monkeypatch.setattr("rig._hardware.driver.System", no_driver)  # never touch a developer's own device
    with pytest.raises(InputError, match="driver is not installed"):
        open_real(load_stand(PROFILES / "stands" / "x-series.toml"))


def test_a_set_point_that_the_instrument_rejects_stops_the_start(serve):
    server = serve(edits={"SOUR:SPE 1500": "SOUR:SPE 15000"})
    hardware, idle = open_real(server.stand), Scaling(server.stand).idle_volts
    with pytest.raises(HardwareError, match="Data out of range"):
        hardware.start(np.tile(idle[:, None], 140))
    hardware.close(idle)
    assert server.enable_log == ()


def test_an_overload_reply_is_no_reading(serve, monkeypatch):
    server = serve(edits=QUICK_INSTRUMENT)
    driving = Driving(server)
    monkeypatch.setattr(type(server.device.connector), "oil_temperature", 9.9e37)
    with pytest.raises(HardwareError, match="which is no reading"):
        driving.run(5000)
    with suppress(HardwareError):
        driving.close()
    assert server.instrument.speed == 0


def test_two_files_for_one_device_are_one_stand(serve):
    stand = serve().stand
    other_spelling = {"device": "DEV1", "server": stand.wiring.server.replace("127.0.0.1", "localhost")}
    same = stand.model_copy(update={"name": "x", "wiring": stand.wiring.model_copy(update=other_spelling)})
    assert stand_identity(same) == stand_identity(stand) != stand_identity(serve().stand)
