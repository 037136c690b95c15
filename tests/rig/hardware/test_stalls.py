"""A computer that stalls and a bus that is slow, in the stand-in's sample time."""

import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.cases import write_test
from benchmarks.recount import recorded
from benchmarks.virtual import execute
from rig._engine.commands import Command
from rig._engine.launch import new_run
from rig._engine.output_queue import bridged
from rig._engine.run import Run
from rig._hardware.protocol import HardwareError
from rig._hardware.sample_clock import SampleClock
from rig._records.journal import read_journal
from rig._stand.scaling import Scaling
from sim._servers.families import FAMILIES

PULSATION = {"pump_pressure": "blocks = [{ mean = 150, amplitude = 35, cycles = 8 }]"}
LOOSE = '[control]\ncorrection = "off"\n[acceptance]\nlevel = 0.1\nplaced = 0.01'
AUTO_RESUME = {"auto_resume = 0": "auto_resume = 2"}


@pytest.fixture
def bench(serve, monkeypatch, tmp_path):
    """A stand-in whose sample time is the adapter's wall clock, and a short test for it."""
    monkeypatch.setattr("rig._engine.sequencer.IDLE_SECONDS", 0.2)
    monkeypatch.setattr("rig._hardware.real._LOCKSTEP", "never")
    monkeypatch.setattr("rig._engine.auto_resume.CHECK_SECONDS", 0.3)
    monkeypatch.setattr("rig._engine.auto_resume.RETRY_SECONDS", 0.0)

    def start(family="x-series", **options):
        server = serve(family, **options)
        monkeypatch.setattr("rig._hardware.real.time", SimpleNamespace(perf_counter=lambda: server.seconds))
        server.test, server.out = write_test(tmp_path, PULSATION, 1, LOOSE), tmp_path / "run"
        return server

    return start


def under_load(*strikes):
    """A hook that calls each of `strikes` in turn, every 0.6 s while the programme is playing."""
    waiting, blocks = list(strikes), []

    def hook(engine):
        if blocks or engine.readings[0].min() > 150:
            blocks.append(None)
        if waiting and len(blocks) % 30 == 1:
            waiting.pop(0)(engine)

    return hook


def play(server, *strikes):
    with new_run(server.test, server.stand_file, server.out, None, lambda *_: None) as run:
        result = execute(run, under_load(*strikes))
    return result, list(read_journal(server.out / "journal.jsonl"))


def as_recorded(server, rows):
    """The stand's own `rows` over the samples of the run folder, and the drive that this holds."""
    drive = np.array([recorded(server.out, axis.name, "drive") for axis in server.stand.axes])
    first = 10 * round(0.02 * server.trace().rate)  # the blocks before the enable line
    return rows[:, first : first + drive.shape[1]], Scaling(server.stand).to_volts(drive)


def test_a_stall_is_a_pause_that_leaves_the_load_as_planned(bench):
    server = bench("usb-cdaq", latency=0.005)
    result, journal = play(server, *[lambda _: server.run_on(0.3)] * 2)

    assert (result["cause"], result["gaps"]) == ("complete", [])
    assert [r["lasted"] for r in journal if r["kind"] == "pause"] == pytest.approx([0.3, 0.3], abs=0.05)
    volts, planned = as_recorded(server, server.trace().volts[:3])
    assert volts == pytest.approx(planned, abs=1e-4)
    load, _ = as_recorded(server, server.trace().load[:1])
    assert recorded(server.out, "pump_pressure", "raw") == pytest.approx(load[0], abs=1.5)


def test_a_stop_takes_the_queue_back_without_a_step_and_records_what_went_out(bench):
    server, asked = bench(latency=0.005), []

    def stop(engine):
        asked.append(server.seconds)
        engine.submit(Command("stop"))

    result, _ = play(server, lambda *_: None, stop)

    assert result["outcome"] == "stopped"
    volts, planned = as_recorded(server, server.trace().volts[:1])
    steepest = 35 * 2 * np.pi * 5 / 60 / 1000  # volts a sample, at 5 Hz
    assert np.abs(np.diff(volts)).max() < 2 * steepest
    assert volts[0] == pytest.approx(planned[0], abs=6 * steepest)  # the restart's time is an estimate
    falling = server.trace().volts[0, round((asked[0] + 0.25) * 1000) :][:200]
    assert (np.diff(falling) < 0).all()


def test_outputs_that_stand_still_rejoin_their_course_without_a_step():
    course = np.arange(100.0)[np.newaxis]
    sent = bridged(course, range(30, 40), 20)[0]
    assert (sent[29:40] == 29).all()
    assert np.diff(sent).max() == pytest.approx(1.5)
    assert (sent[59:] == course[0, 59:]).all()


@pytest.mark.parametrize("skew", [-5e-4, 5e-4])
@pytest.mark.parametrize(("call", "round_trip"), [(0.001, 0.003), (0.015, 0.031)])
def test_the_reader_stays_close_behind_a_device_whose_clock_differs(skew, call, round_trip):
    """For five minutes, from a converter that takes 0.2 s to settle, and with a stall in each."""
    now, read, waits = 0.0, 0, []
    clock = SampleClock(1000, lambda: now)
    for minute in range(1, 6):
        while now < 60 * minute:
            asked, first = now, read + 20
            read += 20 * clock.blocks_to_read(20)
            now = max(now + call, 0.2 + read / 1000 * (1 + skew) + call / 2)
            clock.delivered(read)
            waits.append(now - 0.2 - first / 1000 * (1 + skew))
            now = max(now, asked + round_trip)
        now += 0.3
    assert np.percentile(waits, 99) < 2.5 * round_trip
    assert sorted(waits)[-5] < 0.15  # one round makes each stall good


@pytest.mark.parametrize("family", ["cdaq", "usb-cdaq"])
def test_a_longer_stall_trips_and_no_load_goes_unstated(bench, family):
    server = bench(family)
    result, _ = play(server, lambda _: server.run_on(1.2))

    assert (result["outcome"], result["cause"]) == ("tripped", "watchdog")
    assert [change.on for change in server.enable_log] == [True, False]  # a relay is not closed again
    pressure = recorded(server.out, "pump_pressure", "raw")
    if family == "cdaq":  # an expired chassis delivers nothing more
        unrecorded = server.enable_log[1].seconds - server.enable_log[0].seconds - result["seconds"]
        assert 0 < unrecorded <= result["gaps"][0]["lost"]
    else:
        assert pressure == pytest.approx(as_recorded(server, server.trace().load[:1])[0][0], abs=1.5)
        assert (pressure[-1], result["gaps"]) == (pytest.approx(25, abs=5), [])


def test_a_relay_that_is_quicker_than_its_stand_file_says_is_not_closed_again(bench, monkeypatch):
    monkeypatch.setitem(FAMILIES, "x-series", replace(FAMILIES["x-series"], longest_watchdog=0, relay=0.15))
    relay = 'heartbeat = "Dev1/port0/line1"\nenable_feedback = "Dev1/port1/line1"\nwatchdog ='
    server = bench(edits={'"x-series"': '"m-series"', "watchdog =": relay})

    result, _ = play(server, lambda _: server.run_on(0.25))
    assert (result["cause"], [change.on for change in server.enable_log]) == (
        "enable-feedback",
        [True, False],
    )


@pytest.fixture
def sittings(rig, monkeypatch):
    """`rig run`, with one strike under load for each sitting. Returns the result and the journal's kinds."""

    def run(server, *strikes):
        waiting, execute = list(strikes), Run.execute

        def execute_struck(run):
            run.hooks.append(under_load(*[lambda _: waiting.pop(0)(run)] if waiting else []))
            return execute(run)

        monkeypatch.setattr(Run, "execute", execute_struck)
        monkeypatch.setattr("rig._cli.headless.leave_report", lambda *_: None)
        done = rig("run", server.test, "--stand", server.stand_file, "--out", server.out, "--yes")
        kinds = [record["kind"] for record in read_journal(server.out / "journal.jsonl")]
        return json.loads((server.out / "result.json").read_bytes()), kinds, done.stdout

    return run


def test_a_run_goes_on_by_itself_after_a_long_stall_and_is_marked_as_simulated(bench, sittings):
    server = bench("cdaq", edits=AUTO_RESUME | {"Virtual stand behind a stand-in cdaq device": "Bench 2"})
    result, kinds, console = sittings(server, lambda _: server.run_on(1))
    assert (result["cause"], kinds.count("auto-resume"), kinds.count("resume")) == ("complete", 1, 1)
    assert "START AGAIN BY ITSELF" in console
    assert result["simulated"] is json.loads((server.out / "run.json").read_bytes())["simulated"] is True
    assert "Bench 2 (SIMULATED" in console


def test_it_goes_on_no_more_often_than_allowed(bench, sittings):
    server = bench(edits={"auto_resume = 0": "auto_resume = 1"})
    result, kinds, _ = sittings(server, *[lambda _: server.run_on(1)] * 3)
    assert (result["cause"], kinds.count("resume")) == ("watchdog", 1)


@pytest.mark.parametrize("why", ["not allowed", "limit unseen", "e-stop", "stopped", "unloaded"])
def test_it_never_goes_on_by_itself_against_a_limit_or_a_person(bench, sittings, why):
    server = bench(edits={} if why == "not allowed" else AUTO_RESUME)

    def strike(run):
        if why == "e-stop":  # during the stall
            server.inject(why)
        elif why == "limit unseen":  # the fault is met before the samples are
            server.inject("over-pressure")
            run.hardware.instruments["bench"]._fault = HardwareError("silent-instrument", "No answer.")
        elif why == "unloaded":
            run.engine.submit(Command("unload"))
            run.hooks.insert(0, lambda _: server.run_on(1))
            return
        elif why == "stopped":  # while it waits
            run.recorder.listeners.append(
                lambda record: record["kind"] == "auto-resume" and run.engine.submit(Command("stop"))
            )
        server.run_on(1)

    result, kinds, _ = sittings(server, strike)
    assert (result["outcome"], kinds.count("resume")) == ("tripped", 0)
    assert [change.on for change in server.enable_log] == [True, False]
