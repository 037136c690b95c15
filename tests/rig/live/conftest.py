import threading
import time
from contextlib import ExitStack

import pytest

SHORT_TEST = """
name = "[bold]Shaft[/] \\u001b[31m no. 7"
[[stage]]
name = "Blocks [i]"
repeat = {repeat}
[stage.load.shaft_torque]
blocks = [{{ mean = 0, amplitude = 1500, cycles = 4 }}, {{ mean = 0, amplitude = 600, cycles = 12 }}]
"""


@pytest.fixture
def test_file(tmp_path):
    def write(repeat=2000, more=""):
        path = tmp_path / "test.toml"
        path.write_text(SHORT_TEST.format(repeat=repeat) + more, encoding="utf-8")
        return path

    return write


@pytest.fixture
def until():
    def wait(condition, seconds=60):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.01)

    return wait


@pytest.fixture
def live_run(tmp_path, test_file):
    """The real engine and its channel, on a thread of this process. It lets go of its folder as it ends."""
    from rig._engine.commands import Command
    from rig._engine.launch import Virtual, new_run
    from rig._live.server import serving

    started = []

    def start(*, first="start", speed=20.0, faults=(), out=None, **test):
        stack, virtual = ExitStack(), Virtual(speed, 0, faults)
        run = stack.enter_context(new_run(test_file(**test), None, out or tmp_path / "run", virtual, print))
        stack.enter_context(serving(run))

        def execute():
            with stack:
                run.execute()

        if first:
            run.engine.submit(Command(first))
        thread = threading.Thread(target=execute, daemon=True)
        thread.start()
        started.append((run, thread))
        return run

    yield start
    for run, thread in started:
        run.engine.submit(Command("abort"))
        thread.join()
