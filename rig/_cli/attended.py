"""A run in the terminal UI: the engine is started apart, and the verdict follows the window."""

import io
import signal
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from rig._cli.exits import Exit
from rig._cli.output import say, warn
from rig._cli.verdict import exit_code, print_verdict
from rig._live import EngineError, EngineProcess, is_live, standing
from rig._records import RunFolder, read_result
from rig._tui import Sitting
from rig._wording import typed
from synth._errors import InputError

if TYPE_CHECKING:
    from rig._tui import RunWindow

_ABOUT_TO_END = ("ready", "stopping", "ended")  # once its window has gone
_CLOSING_SECONDS = 60.0


def attend(
    command: str,
    arguments: Sequence[str],
    run: Path,
    pace: Sequence[str],
    *,
    start: bool,
    brief: bool = False,
) -> Exit:
    """`pace` holds the options that a later resume from the window keeps."""
    say("Checking the test and opening the stand…")
    engine = EngineProcess(command, [*pace, *arguments])
    try:
        from rig._tui import RunWindow  # slow, so while the engine loads

        engine.wait_until_open()
    except KeyboardInterrupt:
        raise InputError("Cancelled; nothing has moved.") from None
    except EngineError as error:
        warn(str(error))
        return Exit.INTERNAL_ERROR
    sitting = Sitting(RunFolder(run), engine, pace)
    return _show(RunWindow(sitting, start=start, brief=brief))


def watch(run: Path) -> Exit:
    from rig._tui import RunWindow

    return _show(RunWindow(Sitting(RunFolder.open(run))))


def draw_in_utf8() -> None:
    """Under LC_ALL=C every line of a plot would come out as escape sequences."""
    if isinstance(sys.__stderr__, io.TextIOWrapper):
        sys.__stderr__.reconfigure(encoding="utf-8", errors="backslashreplace")


def _show(window: "RunWindow") -> Exit:
    sitting = window.sitting
    signal.signal(signal.SIGINT, lambda *_: window.call_later(window.action_interrupt))
    signal.signal(signal.SIGTERM, lambda *_: window.call_later(window.exit))  # the end of a window is no stop
    sys.setswitchinterval(0.0005)  # the thread that sends a command must not wait for a page to be drawn
    draw_in_utf8()
    window.run()
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # a late press of Ctrl-C must not cost the verdict
    sitting.close()
    if sitting.engine:
        return _conclude(sitting.folder, sitting.engine)
    if is_live(sitting.folder):
        say(f"{sitting.folder.path} goes on.")
        _warn_of_manual_load(sitting.folder, standing(sitting.folder)["state"])
    return Exit.INTERNAL_ERROR if window.return_code else Exit.DONE


def _warn_of_manual_load(folder: RunFolder, state: str) -> None:
    if state == "manual":
        hint = f"To unload it: rig unload {typed(folder.path)}"
        warn(f"The specimen is STILL UNDER MANUAL LOAD, and stays so. {hint}")


def _conclude(folder: RunFolder, engine: EngineProcess) -> Exit:
    engine.hang_up()
    deadline = time.monotonic() + _CLOSING_SECONDS
    while (found := standing(folder))["condition"] == "live" and time.monotonic() < deadline:
        if found["state"] not in _ABOUT_TO_END:
            break
        time.sleep(0.1)
    if complaints := engine.let_go():
        warn(complaints)
    if found["condition"] == "live":
        say(found.get("message") or f"The run goes on without this window; it is {found['state']}.")
        say(f"To watch it: rig watch {typed(folder.path)}\nTo stop it:  rig stop {typed(folder.path)}")
        _warn_of_manual_load(folder, found["state"])
        return Exit.LEFT_RUNNING
    if found["condition"] == "cut-off":
        from rig._cli.headless import leave_report

        warn(f"{found['message']}\nTo go on: rig resume {typed(folder.path)}")
        leave_report(folder)
        return Exit.INTERNAL_ERROR
    result = read_result(folder.path)
    print_verdict(result, folder.path)
    if folder.report.exists() and folder.report.stat().st_mtime >= folder.result.stat().st_mtime:
        say(f"Report: {folder.report}")
    return exit_code(result.ending)
