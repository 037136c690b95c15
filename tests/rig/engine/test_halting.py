"""Every way to halt, and every fault in every state, leaves the stand unloaded and says why."""

import json
import signal

import numpy as np
import pytest

from benchmarks.cases import matrix_case, write_test
from benchmarks.recount import cycles_of, recorded
from benchmarks.virtual import execute, run_test
from rig._cli.headless import run_headless
from rig._engine.commands import Command, RefusedError
from rig._engine.launch import Virtual, new_run, resumed_run
from rig._engine.states import TRANSITIONS, State, Trigger
from rig._records.journal import read_journal

IDLE = np.array([25.0, 25.0, 0.0])
SPAN = np.array([500.0, 500.0, 6000.0])
HIGH = {
    "pump_pressure": "blocks = [{ mean = 300, amplitude = 40, cycles = 400 }]",
    "motor_pressure": "hold = 200",
    "shaft_torque": "blocks = [{ mean = 1500, amplitude = 300, cycles = 400 }]",
}
STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
LOADED = 12.0  # seconds; the programme is under way by then


@pytest.fixture
def opened(tmp_path, stand_model):
    test = write_test(tmp_path, HIGH, 1, f"[control]\nmodel = '{stand_model}'")
    with new_run(test, None, tmp_path / "run", Virtual(), lambda programme: None) as run:
        yield run


def script(*steps):
    """A hook that goes through (condition, action) pairs; a number waits for that test time."""
    steps = list(steps)

    def hook(engine):
        assert engine.seconds < 3000, "the run does not end"
        if steps:
            when, action = steps[0]
            if engine.seconds >= when if isinstance(when, int | float) else engine.state == when:
                steps.pop(0)
                action(engine) if callable(action) else engine.submit(Command(action))

    return hook


def journal(run, kind):
    return [record for record in read_journal(run.folder.journal) if record["kind"] == kind]


def assert_safe(run):
    bench = run.hardware.bench
    assert not bench.enabled
    assert (np.abs(bench.true_load[:3, -1] - IDLE) <= 0.05 * SPAN).all()


def set_by_hand(engine):
    engine.submit(Command("set", levels={"pump_pressure": 300, "motor_pressure": 200, "shaft_torque": 1500}))


WAYS_TO = {
    "starting": [(1.0, None)],
    "running": [(LOADED, None)],
    "holding": [(LOADED, "hold"), (LOADED + 1, None)],
    "unloading": [(LOADED, "unload"), ("unloading", None)],
    "unloaded": [(LOADED, "unload"), ("unloaded", None)],
    "manual": [(LOADED, "unload"), ("unloaded", set_by_hand), (LOADED + 5, None)],
    "stopping": [(LOADED, "stop"), ("stopping", None)],
}
CAUSES = {
    "e-stop": {"e-stop"},
    "over-pressure": {"limit"},
    "broken-wire": {"out-of-range"},
    "stuck-sensor": {"stuck-signal", "limit", "dead-sensor"},
    "ao-underflow": {"ao-underflow"},
    "ai-overflow": {"ai-overflow"},
    "device-removed": {"device-removed"},
    "frozen-server": {"frozen-server"},
    "silent-instrument": {"silent-instrument"},
    "late-instrument": {"late-instrument"},
    "full-disk": {"full-disk"},
    "internal-error": {"internal-error"},
    "burst-hose": {"loss-of-load"},
    "broken-shaft": {"loss-of-load"},
}
# A break shows only under load; in the other states it is met when the load comes back.
UNDER_LOAD = ("burst-hose", "broken-shaft")


@pytest.mark.parametrize("state", WAYS_TO)
@pytest.mark.parametrize("fault", CAUSES)
def test_a_fault_ends_unloaded_and_disabled_with_its_cause_in_the_journal(opened, fault, state):
    *way, (when, _) = WAYS_TO[state]
    steps = [*way, (when, lambda engine: opened.hardware.bench.inject(fault))]
    if fault in UNDER_LOAD:
        steps.append(("unloaded", "continue"))
    result = execute(opened, script(*steps))
    assert_safe(opened)
    if fault in UNDER_LOAD and state == "stopping":
        assert result["outcome"] in ("stopped", "specimen-failed")
        return
    assert result["cause"] in CAUSES[fault]
    assert result["cause"] in {record["cause"] for record in journal(opened, "alarm")}
    assert journal(opened, "end")[0]["cause"] == result["cause"]
    expected = "specimen-failed" if fault in UNDER_LOAD else "stopped" if fault == "full-disk" else "tripped"
    assert result["outcome"] == expected


@pytest.mark.parametrize("state", WAYS_TO)
@pytest.mark.parametrize(("name", "times"), [("SIGINT", 3), ("SIGTERM", 1)])
def test_a_signal_ends_unloaded_and_disabled_in_every_state(opened, name, times, state):
    *way, (when, _) = WAYS_TO[state]

    def press(engine):
        for _ in range(times):
            signal.raise_signal(signal.Signals[name])

    opened.hooks[:1] = [script(*way, *[(when, press)])]
    handlers = {number: signal.getsignal(number) for number in signal.Signals if number.name in STOP_SIGNALS}
    try:
        assert run_headless(opened) == 3
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    assert_safe(opened)
    cause = "operator" if state == "stopping" else name.lower()
    assert (
        json.loads(opened.folder.result.read_text())["cause"] == journal(opened, "end")[0]["cause"] == cause
    )


@pytest.mark.parametrize("fault", ["e-stop", "broken-wire", "device-removed"])
def test_a_stand_with_a_fault_is_never_enabled(opened, fault):
    opened.hardware.bench.inject(fault)
    result = execute(opened)
    assert (result["outcome"], result["seconds"]) == ("tripped", 0)
    assert "running" not in {record["state"] for record in journal(opened, "state")}


def test_every_state_can_be_left_for_a_disabled_stand():
    for state in set(State) - {State.ENDED}:
        assert TRANSITIONS[state][Trigger.TRIP] is State.ENDED
    assert {after for ways in TRANSITIONS.values() for after in ways.values()} == set(State) - {State.READY}


def test_a_tripping_value_drops_the_enable_line_within_50_ms(opened):
    bench, disabled = opened.hardware.bench, []
    set_enable = opened.hardware.set_enable
    opened.hardware.set_enable = lambda on: (set_enable(on), on or disabled.append(opened.engine.seconds))
    execute(opened, script((LOADED, lambda engine: bench.inject("over-pressure"))))
    pump, motor = (recorded(opened.folder.path, name, "raw") for name in ("pump_pressure", "motor_pressure"))
    first = np.argmax((pump > 475) | (motor > 475) | (pump + motor > 800)) / 1000
    assert 0 < disabled[0] - first <= 0.05


@pytest.mark.parametrize("at", [LOADED, LOADED + 0.06, LOADED + 0.12])
def test_a_stop_ramps_down_within_250_ms_however_often_it_is_asked_for(opened, at):
    result = execute(opened, script((at, "stop"), (at + 0.1, "stop"), (at + 0.5, "stop")))
    assert result["outcome"] == "stopped"
    assert_safe(opened)
    wanted = recorded(opened.folder.path, "pump_pressure", "wanted")[round(1000 * at) + 250 :]
    assert wanted[0] > wanted[10]
    assert (np.diff(wanted) <= 0).all()
    assert np.diff(wanted).min() * 1000 >= -1200
    assert recorded(opened.folder.path, "pump_pressure")[-1] == pytest.approx(25, abs=8)


def test_abort_disables_at_once_and_records_the_fall(opened):
    states = []

    def watch(engine):
        states.append((engine.seconds, opened.hardware.bench.enabled))

    result = execute(opened, script((LOADED, "abort")), watch)
    assert (result["outcome"], result["cause"]) == ("tripped", "abort")
    assert max(seconds for seconds, enabled in states if enabled) <= LOADED + 0.02
    assert recorded(opened.folder.path, "pump_pressure")[-1] < 60


def test_a_hold_stays_at_a_turning_point_and_adds_no_cycle(opened):
    result = execute(opened, script((LOADED, "hold"), (LOADED + 5, "continue")))
    assert result["outcome"] == "matched"
    wanted = recorded(opened.folder.path, "pump_pressure", "wanted")
    held = wanted[round(1000 * LOADED) + 600 : round(1000 * LOADED) + 5000]
    assert np.ptp(held) == 0
    assert min(abs(held[0] - 260), abs(held[0] - 340)) < 0.5
    repeated = result["stages"][0]["channels"]["pump_pressure"]["steps"][0]["repeated"]
    assert np.sum(np.abs(cycles_of(wanted) - [260, 340]).max(axis=1) < 0.5) - repeated in (399, 400)


def test_a_test_that_is_unloaded_ten_times_still_matches(tmp_path):
    # Far from idle, ten unload cycles could only be offset by leaving out the top, which `covered` forbids.
    case, steps = matrix_case(tmp_path, seed=3, cycles=60, passes=25, from_idle=True), []
    for number in range(10):
        steps += [(50 + 37.3 * number, "hold"), (52 + 37.3 * number, "unload"), ("unloaded", "continue")]
    result = run_test(case.test, tmp_path / "run", script(*steps))
    states = [record.get("state") for record in read_journal(tmp_path / "run" / "journal.jsonl")]
    assert (result["outcome"], states.count("unloaded")) == ("matched", 10)
    for outside in case.judge(tmp_path / "run").values():
        assert abs(outside.damage_ratio - 1) <= 0.02
        assert outside.placed >= 0.95
        assert outside.overshoot <= 0.02


def test_hot_oil_holds_the_test_until_it_has_cooled(short_case, tmp_path):
    refusals = []
    steps = [("holding", lambda engine: refusals.append(engine.submit(Command("continue"))))]
    result = run_test(short_case(passes=10).test, tmp_path / "run", script(*steps), faults=["hot-oil@5"])
    assert result["outcome"] == "matched"
    assert "oil_temperature" in str(refusals[0].exception())
    states = [r for r in read_journal(tmp_path / "run" / "journal.jsonl") if r["kind"] == "state"]
    assert [r["state"] for r in states[:3]] == ["running", "holding", "running"]
    oil = recorded(tmp_path / "run", "oil_temperature")
    assert oil[round(1000 * states[1]["seconds"]) - 1] == pytest.approx(80, abs=1)
    assert oil[round(1000 * states[2]["seconds"]) - 1] == pytest.approx(70, abs=1)


def test_a_late_plan_makes_the_stand_wait_where_it_is(opened):
    sequencer = opened.outer_loop.sequencer
    advance = sequencer.advance
    sequencer.advance = lambda: None if LOADED < opened.engine.seconds < 55 else advance()
    assert execute(opened)["outcome"] == "matched"
    wanted = recorded(opened.folder.path, "pump_pressure", "wanted")[45_000:55_000]
    assert np.ptp(wanted) == 0
    assert wanted[0] >= 260


def test_an_error_behind_the_stream_ramps_down_and_can_be_resumed(opened, monkeypatch):
    def sabotage(engine):
        monkeypatch.setattr(opened.controller, "observe", lambda *arguments, **options: 1 / 0)

    result = execute(opened, script((LOADED, sabotage)))
    assert (result["outcome"], result["cause"]) == ("tripped", "internal-error")
    assert "ZeroDivisionError" in result["message"]
    assert recorded(opened.folder.path, "pump_pressure")[-1] == pytest.approx(25, abs=8)
    assert_safe(opened)


def test_manual_set_points_keep_the_limits_and_are_counted(opened):
    answers = []

    def ask(**levels):
        return lambda engine: answers.append(engine.submit(Command("set", levels=levels, confirmed=True)))

    steps = [
        (LOADED + 4, ask(shaft_torque=100)),  # by now the first cycles have reached their peak
        (LOADED + 4, "unload"),
        ("unloaded", ask(pump_pressure=460)),
        ("unloaded", ask(pump_pressure=440, motor_pressure=400)),
        ("unloaded", ask(shaft_torque=float("nan"))),
        ("unloaded", ask(shaft_torque=-2000)),
        (LOADED + 10, "stop"),
    ]
    result = execute(opened, script(*steps))
    refusals = [answer.exception() for answer in answers]
    assert [type(refusal) for refusal in refusals] == [RefusedError] * 4 + [type(None)]
    assert "25 to 450 bar" in str(refusals[1])
    assert "750" in str(refusals[2])
    assert result["channels"]["shaft_torque"]["largest_range"] == pytest.approx(3800, abs=100)


def test_a_broken_wire_puts_no_false_cycle_in_the_ledger(opened):
    result = execute(opened, script((LOADED, lambda engine: opened.hardware.bench.inject("broken-wire"))))
    assert recorded(opened.folder.path, "pump_pressure", "raw").min() < -50
    assert result["channels"]["pump_pressure"]["lowest"] > 15


@pytest.mark.parametrize(("fault", "channel"), [("fatigue", "shaft_torque"), ("leak", "pressure")])
def test_a_failing_specimen_is_noticed_before_it_breaks_and_is_not_driven_through(
    rig, short_case, tmp_path, fault, channel
):
    done = rig("run", short_case(passes=60).test, "--out", tmp_path / "run", "--fault", f"{fault}@45")
    assert done.returncode == 5
    (alarm,) = [r for r in read_journal(tmp_path / "run" / "journal.jsonl") if r["kind"] == "alarm"]
    assert alarm["cause"] == "response-drift"
    assert channel in alarm["signal"]
    assert alarm["value"] < 0.2
    refused = rig("resume", tmp_path / "run")
    assert refused.returncode == 2
    assert "--specimen-intact" in refused.stderr


def test_a_run_goes_on_after_a_burst_hose_on_the_operators_word(short_case, tmp_path):
    result = run_test(short_case(passes=8).test, tmp_path / "run", faults=["burst-hose@20"])
    assert result["outcome"] == "specimen-failed"
    with resumed_run(tmp_path / "run", None, lambda programme: None, intact=True) as run:
        result = execute(run)
    assert result["cause"] == "complete"
    assert result["channels"]["shaft_torque"]["shortcomings"] == []
    assert "overshoot" in result["message"], "the fall below idle was felt, and stays in the verdict"


@pytest.mark.parametrize(
    ("fault", "channel", "ends"),
    [("broken-shaft", "shaft_torque", (-300, 300)), ("burst-hose", "pump_pressure", (30, 55))],
)
@pytest.mark.parametrize("at", [30, 60])
def test_a_break_under_a_small_load_is_noticed_and_not_driven_against(tmp_path, fault, channel, ends, at):
    test = write_test(
        tmp_path, {channel: f"blocks = [{{ low = {ends[0]}, high = {ends[1]}, cycles = 500 }}]"}, 1
    )
    result = run_test(test, tmp_path / "run", faults=[f"{fault}@{at}"])
    assert (result["outcome"], result["cause"]) == ("specimen-failed", "loss-of-load")
    assert result["seconds"] < at + 8
    assert recorded(tmp_path / "run", channel, "drive").max() < 2 * ends[1]


def test_set_points_keep_a_margin_until_the_stand_is_identified(tmp_path):
    answers = []

    def ask(level):
        return lambda engine: answers.append(
            engine.submit(Command("set", levels={"shaft_torque": level}, confirmed=True))
        )

    steps = [(3.0, "unload"), ("unloaded", ask(2400)), ("unloaded", ask(1900)), (10, "stop")]
    run_test(write_test(tmp_path, HIGH, 1), tmp_path / "run", script(*steps))
    assert "80 %" in str(answers[0].exception())
    assert 1900 < recorded(tmp_path / "run", "shaft_torque").max() < 2400
