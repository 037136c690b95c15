"""The real commands, in a pseudo-terminal."""

import os
import signal
from contextlib import ExitStack, suppress

import pytest

from rig._live.address import is_live
from rig._live.client import Client
from rig._live.process import EngineProcess
from rig._records.folder import RunFolder
from rig._records.journal import read_journal
from rig._records.result import read_result
from synth._errors import InputError


@pytest.fixture
def folder(tmp_path):
    yield (made := RunFolder(tmp_path / "run"))
    with suppress(InputError):
        Client(made).command("abort")


@pytest.fixture
def terminal():
    pytest.importorskip("termios")
    from benchmarks.ui import Terminal

    with ExitStack() as stack:

        def start(*arguments):
            stack.callback((opened := Terminal(*arguments)).close)
            return opened

        yield start


def test_the_test_outlives_a_killed_ui_and_can_be_watched_again(terminal, test_file, folder, until):
    first = terminal("run", test_file(), "--out", folder.path, "--yes")
    first.wait_for("RUNNING")
    os.killpg(first.process.pid, signal.SIGKILL)
    first.process.wait()
    killed_at = Client(folder).status()["seconds"]

    second = terminal("watch", folder.path)
    second.wait_for("RUNNING")
    until(lambda: Client(folder).status()["seconds"] > killed_at + 0.5)
    second.type("\x1b[20~")  # F9
    second.wait_for("STOPPED")
    second.type("q")
    assert second.process.wait(60) == 0
    assert read_result(folder.path).ending.cause == "operator"
    assert folder.report.exists()


def test_ctrl_c_stops_and_leaves_the_verdict_and_its_exit_code(terminal, test_file, folder):
    window = terminal("run", test_file(), "--out", folder.path, "--yes", "--speed", "5")
    window.wait_for("RUNNING")
    window.type("\x03\x03\x03")
    window.wait_for(f"Report: {folder.report}")
    assert window.process.wait(60) == 3
    assert b"stopped after" in window.output


def test_an_engine_whose_window_goes_before_the_start_ends_without_enabling(test_file, folder, until):
    engine = EngineProcess("run", [f"--out={folder.path}", str(test_file())])
    engine.wait_until_open()
    assert Client(folder).status()["state"] == "ready"
    engine.let_go()
    until(lambda: not is_live(folder))
    result = read_result(folder.path)
    assert (result.ending.cause, result.figures.seconds) == ("abandoned", 0)
    assert [record["state"] for record in read_journal(folder.journal) if "state" in record] == ["ended"]


def test_the_engines_refusal_reaches_the_user(rig, test_file, folder, monkeypatch):
    monkeypatch.setattr("rig._cli.commands.run.in_terminal", lambda: True)
    done = rig("run", test_file(more="[stage.load.pump_pressure]\nhold = 470\n"), "--out", folder.path)
    assert done.returncode == 2
    assert "450 bar" in done.stderr
    assert not folder.path.exists()
