import re
import threading
from contextlib import suppress

import pytest

from rig._live.client import Client, NotRunningError
from rig._records.journal import read_journal
from rig._records.result import read_result
from rig._tui.pages.book import PAGES
from rig._tui.session.sitting import Sitting
from rig._tui.window import RunWindow

ALWAYS = ("VIRTUAL", "Stage 1/1 Blocks [i]", "pass ", " %", " left", " old", "F9 STOP", "F12 ABORT")


def window(run):
    return RunWindow(Sitting(run.folder))


def journal(run, kind):
    return [record["message"] for record in read_journal(run.folder.journal) if record["kind"] == kind]


def test_start_hold_continue_and_stop(live_run, operate):
    run = live_run(first=None)

    async def scenario(operator):
        await operator.sees("READY", "-1500 to 1500", "[bold]Shaft[/] \N{REPLACEMENT CHARACTER}[31m no. 7")
        await operator.press("e", "y", "enter")
        await operator.sees("Type yes to enable")
        assert not run.hardware.bench.enabled
        await operator.press("e", "s", "enter")
        await operator.sees("RUNNING", " of 32,000, step ", "last peak", "(1500 ± 60)", " Hz", "ends ")
        await operator.press("h")
        await operator.sees("HOLDING", "under load")
        for size in ((160, 48), (80, 24)):
            await operator.pilot.resize_terminal(*size)
            for number, page in enumerate(PAGES, 1):
                await operator.press(str(number))
                await operator.until(lambda page=page: operator.app._page_panel.page is page)
                await operator.sees("HOLDING", *ALWAYS)
                assert "cannot be drawn" not in operator.screen
        await operator.press("c")
        await operator.sees("RUNNING")
        await operator.press("f9")
        await operator.sees("STOPPED", "r resume")
        await operator.press("3")
        await operator.sees("── measured", " of 32,000")

    operate(window(run), scenario)
    assert read_result(run.folder.path).ending.outcome == "stopped"
    assert not run.hardware.bench.enabled


def test_zeroing_and_manual_set_points(live_run, operate):
    run = live_run(first=None, speed=5.0)

    async def scenario(operator):
        await operator.sees("READY", "usable")
        await operator.press("z", "enter")
        await operator.until(lambda: journal(run, "zero"))
        await operator.press("z", "up", "enter")
        await operator.sees("oil_temperature reads")  # far from 0, which is no drift
        await operator.press("m", *"yes", "enter")
        await operator.sees("UNLOADED")
        await operator.press("m", "up", *"9000", "enter")
        await operator.sees("-2400 to 2400 Nm, not 9000")
        await operator.press("m", *"15", "backspace", *"20", "enter")  # all at once, as over a slow link
        await operator.sees("120 bar is beyond this test's loads")
        assert run.engine.state == "unloaded"
        await operator.press(*"yes", "enter")
        await operator.sees("MANUAL")
        await operator.press("q")
        await operator.sees("STAYS UNDER MANUAL LOAD")

    operate(window(run), scenario)
    assert journal(run, "zero")[0].startswith("pump_pressure")
    assert any(re.search(r"pump_pressure 120\b", text) for text in journal(run, "state"))


@pytest.mark.parametrize(("key", "outcome"), [("f9", "stopped"), ("f12", "tripped")])
def test_stop_and_abort_act_while_a_note_is_typed(live_run, operate, key, outcome):
    run = live_run(speed=5.0)

    async def scenario(operator):
        await operator.sees("RUNNING")
        await operator.press("n", *"hu[b]q", key)
        await operator.sees(outcome.upper(), "hu[b]q")
        await operator.press("enter")
        await operator.until(lambda: journal(run, "note"))

    operate(window(run), scenario)
    assert journal(run, "note") == ["hu[b]q"]
    assert not any("Held" in text or "Unloaded" in text for text in journal(run, "state"))


def test_an_alarm_stays_until_acknowledged_and_the_run_resumes(live_run, operate):
    run = live_run(faults=["over-pressure@2"])

    async def alarmed(operator):
        await operator.sees("TRIPPED", "a acknowledge")
        await operator.until(lambda: operator.app.feed.snapshot.counts)
        for number, page in enumerate(PAGES, 1):
            await operator.press(str(number))
            await operator.until(lambda page=page: operator.app._page_panel.page is page)
            assert "cannot be drawn" not in operator.part("page")
            assert all(part in operator.part("alarm") for part in ("pressure", "limit of 475 bar", "Inspect"))

    async def resumed(operator):
        await alarmed(operator)
        await operator.press("r")
        await operator.sees("Acknowledge the alarm first")
        while waiting := len(operator.app.feed.snapshot.alarms):
            await operator.press("a")
            await operator.until(lambda waiting=waiting: len(operator.app.feed.snapshot.alarms) < waiting)
        await operator.press("r")
        await operator.sees("READY")
        await operator.press("e", *"yes", "enter")
        await operator.sees("RUNNING")
        await operator.press("q")
        await operator.sees("without stopping?")
        await operator.press("escape", "ctrl+c")
        await operator.until(lambda: operator.app.return_code == 0)

    operate(window(run), alarmed)
    again = window(run)
    try:
        operate(again, resumed)
    finally:
        if again.sitting.engine:
            again.sitting.engine.let_go()
            with suppress(NotRunningError):
                Client(run.folder).command("abort")
    assert journal(run, "acknowledged")
    assert read_result(run.folder.path).ending.outcome == "stopped"


def test_ctrl_c_of_somebody_who_only_watches_stops_nothing(live_run, operate):
    run = live_run(speed=2.0)

    async def scenario(operator):
        await operator.sees("RUNNING")
        await operator.press("ctrl+c")
        await operator.until(lambda: operator.app.return_code == 0)

    operate(window(run), scenario)
    assert Client(run.folder).command("note", "after it")["state"] == "running"


def test_a_run_that_needs_no_key_starts_and_closes_by_itself(live_run, operate, monkeypatch):
    monkeypatch.setattr("rig._tui.window._LINGER_SECONDS", 0.1)
    run = live_run(first=None, speed=None, repeat=1)

    async def scenario(operator):
        await operator.until(lambda: operator.app.return_code == 0)

    operate(RunWindow(Sitting(run.folder), start=True), scenario)
    assert read_result(run.folder.path).ending.cause == "complete"


def test_a_hung_engine_is_not_shown_as_running(live_run, operate, monkeypatch):
    monkeypatch.setattr("rig._tui.session.snapshot.STALE_SECONDS", 0.4)
    run, free = live_run(speed=2.0), threading.Event()

    async def scenario(operator):
        await operator.sees("RUNNING")
        run.hooks.append(lambda engine: free.wait())
        await operator.sees("NO DATA", "emergency stop")
        free.set()
        await operator.sees("RUNNING")

    try:
        operate(window(run), scenario)
    finally:
        free.set()


def test_an_amendment_and_a_finding_are_made_in_the_window(live_run, operate, test_file, tmp_path):
    run = live_run(first="enable", speed=None, repeat=3)
    changed = test_file(repeat=5)

    async def scenario(operator):
        await operator.sees("UNLOADED", "Stage")
        await operator.press("o", *str(changed), "enter", "enter", *"More [b]passes", "enter")
        await operator.sees("from 3 to 5")
        await operator.press(*"yes", "enter")
        await operator.sees("of 80")
        await operator.press("f", "down", "enter", *"yoke", "enter", *str(changed), "enter")
        # Where the line breaks depends on the length of the path.
        await operator.until(lambda: "is no picture" in " ".join(operator.screen.split()))
        await operator.press("ctrl+u", "enter", "c")
        await operator.sees("SPECIMEN FAILED")

    operate(window(run), scenario)
    assert "More [b]passes" in journal(run, "amendment")[0]
    result = read_result(run.folder.path)
    assert (result.ending.cause, result.figures.channels["shaft_torque"].applied_cycles) == ("finding", 0)
