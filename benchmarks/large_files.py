"""Memory and time of `rig count` on very large files, at full size and at a tenth of it.

The files are synthetic: four channels of low-pass noise. Each count runs in a process of its own.
CSV is also counted by Polars with pyLife, and read with ever more columns.
"""

import argparse
import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from unittest.mock import patch

import numpy as np
from nptdms import ChannelObject, TdmsWriter

from synth._arrays import Floats

NAMES = ("torque", "pressure", "speed", "temperature")
ROWS = 10_000

# The peak is asked of the process itself as it ends.
COUNT = """
import atexit, sys
from benchmarks.memory import peak_megabytes
atexit.register(lambda: print(peak_megabytes(), file=sys.stderr))
from rig._cli.app import main
main()
"""

# Only the one column is read, and the cycles go into as many classes as ours.
RIVAL = """
import sys
import polars
from pylife.stress import rainflow
from benchmarks.memory import peak_megabytes
values = polars.read_csv(sys.argv[1], columns=[sys.argv[2]]).to_series().to_numpy(writable=True)
recorder = rainflow.LoopValueRecorder()
rainflow.FourPointDetector(recorder=recorder).process(values)
recorder.histogram_numpy(100)
print(f'{{"samples": {len(values)}}}')
print(peak_megabytes(), file=sys.stderr)
"""


def noise(rng: np.random.Generator) -> Floats:
    return np.array([np.convolve(rng.normal(0, 60, ROWS + 19), np.hanning(20), "valid") for _ in NAMES])


def write_logged_tdms(path: Path, size: int) -> int:
    """Segment after segment, as a logger writes."""
    rng, segments = np.random.default_rng(1), max(size // (8 * len(NAMES) * ROWS), 1)
    with TdmsWriter(path) as writer:
        for _ in range(segments):
            channels = zip(NAMES, noise(rng), strict=True)
            writer.write_segment([ChannelObject("field", n, v, {"wf_increment": 0.001}) for n, v in channels])
    return segments * ROWS


def write_defragmented_tdms(path: Path, size: int) -> int:
    """One channel in one segment: the layout that is hardest to read in little memory."""
    rng, blocks = np.random.default_rng(1), max(size // (8 * len(NAMES) * ROWS), 1)
    samples = np.empty((blocks, len(NAMES) * ROWS))
    for block in samples:
        block[:] = noise(rng).ravel()
    with TdmsWriter(path) as writer:
        writer.write_segment([ChannelObject("field", NAMES[0], samples.ravel(), {"wf_increment": 0.001})])
    return samples.size


def write_csv(path: Path, size: int) -> int:
    rng, rows = np.random.default_rng(1), 0
    template = ("%.3f" + ",%.3f" * len(NAMES) + "\n") * ROWS
    with path.open("w", encoding="ascii") as file:
        file.write(",".join(["time [s]", *NAMES]) + "\n")
        while file.tell() < size:
            table = np.vstack([(rows + np.arange(ROWS)) / 1000, noise(rng)]).T
            file.write(template % tuple(table.ravel().tolist()))
            rows += ROWS
    return rows


def write_stamped_csv(path: Path, size: int) -> int:
    """With date stamps, and every digit of each value, as pandas writes them."""
    rng, rows = np.random.default_rng(1), 0
    with path.open("w", encoding="ascii") as file:
        file.write(",".join(["time", *NAMES]) + "\n")
        while file.tell() < size:
            stamps = np.datetime64("2024-03-14T09:00:00.000") + rows + np.arange(ROWS)
            table = zip(stamps.astype(str).tolist(), *noise(rng).tolist(), strict=True)
            file.writelines(",".join(map(str, row)) + "\n" for row in table)
            rows += ROWS
    return rows


def written(path: Path, write: Callable[[Path, int], int], size: int) -> int:
    with multiprocessing.get_context("spawn").Pool(1) as pool:  # so that its memory is given back
        return pool.apply(write, (path, size))


def timed(*arguments: str) -> tuple[dict[str, object], float, float, float]:
    """What a Python process prints, its seconds, its processor seconds (0 on Windows) and its peak MB."""
    start, before = time.perf_counter(), os.times()
    done = subprocess.run([sys.executable, "-c", *arguments], capture_output=True, text=True, check=False)
    seconds, after = time.perf_counter() - start, os.times()
    if done.returncode:
        sys.exit(done.stderr)
    used = after.children_user + after.children_system - before.children_user - before.children_system
    return json.loads(done.stdout), seconds, used, float(done.stderr.split()[-1])


def counted(samples: int, *arguments: str) -> tuple[float, float, float]:
    answer, *figures = timed(*arguments)
    if answer["samples"] != samples:
        sys.exit(f"{answer['samples']} of {samples} samples were counted.")
    return figures[0], figures[1], figures[2]


def by_rig(path: Path) -> tuple[str, ...]:
    return COUNT, "count", str(path), "--channel", NAMES[0], "--json"


def measure(path: Path, write: Callable[[Path, int], int], size: int) -> tuple[float, float, float]:
    """The file's MB, and the seconds and peak MB of counting it."""
    seconds, _, peak = counted(written(path, write, size), *by_rig(path))
    megabytes = path.stat().st_size / 1e6
    path.unlink()
    return megabytes, seconds, peak


def kept_bytecode(folder: Path) -> AbstractContextManager[object]:
    """Installed packages have theirs. Where writing it is switched off, only a source tree goes without."""
    return patch.dict(os.environ, PYTHONPYCACHEPREFIX=str(folder), PYTHONDONTWRITEBYTECODE="")


def against_polars(path: Path, size: int) -> None:
    """In turns, and the best of five of each."""
    print(f"\nCSV of {size / 1e6:.0f} MB")
    print(f"{'Written with':30} {'counted by':18} {'seconds':>8} {'processor':>10} {'peak MB':>8}")
    for title, write in (("three decimals", write_csv), ("date stamps and all digits", write_stamped_csv)):
        samples = written(path, write, size)
        commands = {"rig count": by_rig(path), "Polars with pyLife": (RIVAL, str(path), NAMES[0])}
        with kept_bytecode(path.parent / "bytecode"):  # the first turn writes it, and is left out
            turns = np.array([[counted(samples, *own) for own in commands.values()] for _ in range(6)])[1:]
        for name, (seconds, used, peak) in zip(commands, best := turns.min(axis=0), strict=True):
            print(f"{title:30} {name:18} {seconds:8.2f} {used:10.2f} {peak:8.0f}")
        print(f"{title:30} {'rig is faster by':18} {best[1, 0] / best[0, 0]:7.2f}×")
        path.unlink()


def by_columns(path: Path) -> None:
    print(f"\n{'Columns of 20 rows':18} {'seconds of rig info':>20} {'processor':>10}")
    for columns in (100, 1000, 9999):
        rows = [
            [f"c{column}" for column in range(columns)],
            *([f"{row % 7}.5"] * columns for row in range(20)),
        ]
        path.write_text("".join(",".join(row) + "\n" for row in rows), encoding="ascii")
        _, seconds, used, _ = timed(COUNT, "info", str(path), "--json")
        print(f"{columns:18} {seconds:20.2f} {used:10.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=float, default=1.0, help="share of 2 GB of TDMS and 1 GB of CSV")
    parser.add_argument("--folder", type=Path, help="where the files are written, one at a time")
    parser.add_argument("--csv", action="store_true", help="leave out TDMS")
    options, _ = parser.parse_known_args()
    cases = (
        ("TDMS, logged", "logged.tdms", write_logged_tdms, 2e9),
        ("TDMS, one segment", "whole.tdms", write_defragmented_tdms, 2e9),
        ("CSV", "field.csv", write_csv, 1e9),
    )
    print(f"{'File':18} {'MB':>6} {'seconds':>8} {'peak MB':>8} {'time against a tenth':>21}")
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        for title, name, write, size in cases[-1:] if options.csv else cases:
            tenth, full = (measure(Path(folder, name), write, int(size * options.size * s)) for s in (0.1, 1))
            print(f"{title:18} {tenth[0]:6.0f} {tenth[1]:8.2f} {tenth[2]:8.0f}")
            print(f"{title:18} {full[0]:6.0f} {full[1]:8.2f} {full[2]:8.0f} {full[1] / tenth[1]:20.1f}×")
        against_polars(Path(folder, "field.csv"), int(2e8 * options.size))
        by_columns(Path(folder, "wide.csv"))


if __name__ == "__main__":
    main()
