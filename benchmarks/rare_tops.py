"""Matrices with a rare largest cycle at a high mean, with and without unloads, by an outside count."""

import tempfile
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.cases import CHANNELS, write_test
from benchmarks.recount import cycles_of, recorded
from benchmarks.virtual import run_test
from rig._engine.commands import Command
from rig._engine.engine import Engine

TOP, USUAL = (160, 400), (260, 310)
_LEVEL = 0.02 * CHANNELS["pump_pressure"].span


def trial(folder: Path, one_in: int, passes: int, unloads: int, every: float) -> tuple[dict, float]:
    """The result, and `covered` by a recount."""
    rows = "".join(f"{low},{high},{count}\n" for (low, high), count in ((TOP, 1), (USUAL, one_in - 1)))
    (folder / "rare.csv").write_text(f"from,to,count\n{rows}", "utf-8")
    due = [
        (50 + every * n + later, name)
        for n in range(unloads)
        for later, name in ((0, "unload"), (2, "continue"))
    ]

    def pause(engine: Engine) -> None:
        if due and engine.seconds >= due[0][0]:
            engine.submit(Command(due.pop(0)[1]))

    test = write_test(folder, {"pump_pressure": 'matrix = "rare.csv"'}, passes)
    result = run_test(test, folder / "run", pause)
    if due:
        raise RuntimeError("the test was over before its last unload")
    ranges = np.diff(cycles_of(recorded(folder / "run", "pump_pressure")))
    asked = (np.ptp(TOP), passes), (np.ptp(USUAL), passes * one_in)
    return result, min(1.0, *(np.sum(ranges >= size - _LEVEL) / count for size, count in asked))


def main() -> None:
    for (one_in, passes), unloads in product(((100, 40), (1000, 6)), (0, 10)):
        with tempfile.TemporaryDirectory() as scratch:
            result, covered = trial(Path(scratch), one_in, passes, unloads, 0.017 * one_in * passes)
        channel = result["channels"]["pump_pressure"]
        print(
            f"1 in {one_in}, {passes} passes, {unloads} unloads: covered {channel['covered']:.3f}, "
            f"recounted {covered:.3f}; {channel['left_out']} left out, "
            f"damage {channel['damage_ratio']:.2f}, {result['outcome']}",
            flush=True,
        )


if __name__ == "__main__":
    main()
