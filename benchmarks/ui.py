"""What the terminal UI costs, and how soon a key reaches the engine. Linux only.

`rig watch` runs in a pseudo-terminal, on the demo at 1 kHz in real time. The engine runs in this process,
so that one clock times a key from the terminal to the block in which the engine carries it out.
"""

import fcntl
import os
import pty
import random
import struct
import subprocess
import sys
import tempfile
import termios
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import SimpleQueue
from unittest.mock import patch

import numpy as np

from rig._engine.commands import Command
from rig._engine.launch import Virtual, new_run
from rig._engine.run import Run
from rig._live.server import serving
from rig._stand.loading import PROFILES
from synth._arrays import Floats

SIZES = ((80, 24), (160, 48))
PAGES = {"3": "Live", "5": "Rainflow", "7": "Limits"}
PAGE_SECONDS = 5.0
KEYS = {"stop": ["\x1b[20~"], "hold or continue": ["h", "c"]}
PRESSES = 40


class Terminal:
    """`rig ARGUMENTS` in a pseudo-terminal, whose output is read as fast as it comes."""

    def __init__(self, *arguments: object, size: tuple[int, int] = (80, 24)) -> None:
        self._ours, theirs = pty.openpty()
        fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", size[1], size[0], 0, 0))
        environment = {key: value for key, value in os.environ.items() if key not in ("COLUMNS", "LINES")}
        self.process = subprocess.Popen(
            [sys.executable, "-m", "rig", *map(str, arguments)],
            stdin=theirs,
            stdout=theirs,
            stderr=theirs,
            env=environment | {"TERM": "xterm-256color", "COLORTERM": "truecolor"},
            start_new_session=True,
        )
        os.close(theirs)
        self.output = bytearray()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self) -> None:
        with suppress(OSError):
            while chunk := os.read(self._ours, 1 << 16):
                self.output += chunk

    def type(self, keys: str) -> None:
        os.write(self._ours, keys.encode())

    def wait_for(self, text: str, seconds: float = 90.0) -> None:
        deadline = time.monotonic() + seconds
        while text.encode() not in self.output:
            if time.monotonic() > deadline or not (self._reader.is_alive() or text.encode() in self.output):
                raise TimeoutError(
                    f"{text!r} has not appeared. The output ends: {bytes(self.output[-1500:])!r}"
                )
            time.sleep(0.02)

    def close(self) -> None:
        self.process.kill()
        self.process.wait()
        self._reader.join()
        os.close(self._ours)


def _cpu_seconds(terminal: Terminal) -> float:
    fields = Path(f"/proc/{terminal.process.pid}/stat").read_text(encoding="ascii").rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


@contextmanager
def _running_demo() -> Iterator[Run]:
    with (
        tempfile.TemporaryDirectory() as folder,
        new_run(
            PROFILES / "demo" / "demo.toml", None, Path(folder) / "run", Virtual(1.0), lambda _: None
        ) as run,
        serving(run),
    ):
        engine = threading.Thread(target=run.execute)
        run.engine.submit(Command("start"))
        engine.start()
        try:
            yield run
        finally:
            run.engine.submit(Command("abort"))
            engine.join()


def _delays(run: Run, terminal: Terminal, keys: list[str]) -> Floats:
    """Milliseconds from each key until its command is in the engine's inbox, and until it is carried out."""
    times: SimpleQueue[float] = SimpleQueue()
    submit, delays, rng = run.engine.submit, [], random.Random(1)

    def timed(command: Command) -> Future[None]:
        times.put(time.perf_counter())
        answer = submit(Command("note") if command.name == "stop" else command)  # a stop works once
        answer.add_done_callback(lambda _: times.put(time.perf_counter()))
        return answer

    with patch.object(run.engine, "submit", timed):
        for key in keys * (PRESSES // len(keys)):
            time.sleep(rng.uniform(0.1, 0.3))
            pressed = time.perf_counter()
            terminal.type(key)
            delays.append([times.get(timeout=10) - pressed for _ in range(2)])
    return 1000 * np.array(delays).T


def _spread(delays: Floats) -> str:
    return f"{np.median(delays):.0f} ms (longest {delays.max():.0f})"


def main() -> None:
    with _running_demo() as run:
        for size in SIZES:
            terminal = Terminal("watch", run.folder.path, size=size)
            try:
                terminal.wait_for("damage ratio", 180)  # the programme itself is playing
                time.sleep(3)
                shares = []
                for key, name in PAGES.items():
                    terminal.type(key)
                    before, start = _cpu_seconds(terminal), time.perf_counter()
                    time.sleep(PAGE_SECONDS)
                    shares.append(
                        f"{name} {(_cpu_seconds(terminal) - before) / (time.perf_counter() - start):.1%}"
                    )
                terminal.type("3")
                delays = {name: _delays(run, terminal, keys) for name, keys in KEYS.items()}
            finally:
                terminal.close()
            print(f"{size[0]}x{size[1]}: share of a core: {', '.join(shares)}")
            for name, (reached, done) in delays.items():
                print(f"  {name} reaches the engine in {_spread(reached)}, is carried out in {_spread(done)}")
    print(f"{PRESSES} presses each. Load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores.")


if __name__ == "__main__":
    main()
