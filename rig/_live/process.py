"""An engine in a process of its own, which outlives the window, the terminal and the login that began it."""

import sys
import tempfile
from collections.abc import Sequence

from rig._processes import spawn_apart
from synth._errors import InputError

OPENED = b"opened\n"
_REFUSED = 2


class EngineError(Exception):
    """The engine's process failed before it had opened the run."""


class EngineProcess:
    """Runs `rig COMMAND --detached ARGUMENTS`. Its stand stays disabled until it is told to start."""

    def __init__(self, command: str, arguments: Sequence[str]) -> None:
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 - a pipe would break with this process
        line = [sys.executable, "-P", "-m", "rig", command, "--detached", *arguments]
        self._process = spawn_apart(line, self._errors)

    def wait_until_open(self) -> None:
        """Raises the engine's own refusal, if it has one."""
        assert self._process.stdout
        if any(line.endswith(OPENED) for line in self._process.stdout):
            return
        code, complaint = self._process.wait(), self.let_go()
        if code == _REFUSED:
            raise InputError(complaint)
        raise EngineError(
            complaint or f"The controller ended with exit code {code} before it had opened the run."
        )

    def hang_up(self) -> None:
        """The same as the end of this process: an engine that has not been started ends, too."""
        assert self._process.stdin
        self._process.stdin.close()

    def let_go(self) -> str:
        """Hangs up, and returns what the engine has written to its error stream."""
        assert self._process.stdout
        self.hang_up()
        self._process.stdout.close()
        with self._errors:
            self._errors.seek(0)
            return self._errors.read().decode("utf-8", "replace").strip()
