"""Memory and time of `rig count` on very large files, at full size and at a tenth of it.

The files are synthetic: four channels of low-pass noise. Each count runs in a process of its own.
"""

import argparse
import json
import multiprocessing
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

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


def measure(path: Path, write: Callable[[Path, int], int], size: int) -> tuple[float, float, float]:
    """The file's MB, and the seconds and peak MB of counting it."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:  # so that its memory is given back
        samples = pool.apply(write, (path, size))
    start = time.perf_counter()
    command = [sys.executable, "-c", COUNT, "count", str(path), "--channel", NAMES[0], "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    seconds = time.perf_counter() - start
    if done.returncode or json.loads(done.stdout)["samples"] != samples:
        sys.exit(f"{path.name} was not counted whole: {done.stderr}")
    megabytes = path.stat().st_size / 1e6
    path.unlink()
    return megabytes, seconds, float(done.stderr.split()[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=float, default=1.0, help="share of 2 GB of TDMS and 1 GB of CSV")
    parser.add_argument("--folder", type=Path, help="where the files are written, one at a time")
    options, _ = parser.parse_known_args()
    cases = (
        ("TDMS, logged", "logged.tdms", write_logged_tdms, 2e9),
        ("TDMS, one segment", "whole.tdms", write_defragmented_tdms, 2e9),
        ("CSV", "field.csv", write_csv, 1e9),
    )
    print(f"{'File':18} {'MB':>6} {'seconds':>8} {'peak MB':>8} {'time against a tenth':>21}")
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        for title, name, write, size in cases:
            tenth, full = (measure(Path(folder, name), write, int(size * options.size * s)) for s in (0.1, 1))
            print(f"{title:18} {tenth[0]:6.0f} {tenth[1]:8.2f} {tenth[2]:8.0f}")
            print(f"{title:18} {full[0]:6.0f} {full[1]:8.2f} {full[2]:8.0f} {full[1] / tenth[1]:20.1f}×")


if __name__ == "__main__":
    main()
