"""A day of test time on the virtual stand: memory, the ledger against a recount, resume and report.

It needs about 6.5 GB of disk.
"""

import argparse
import json
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from nptdms import TdmsFile
from pylife.stress import rainflow

from benchmarks.cases import CHANNELS, matrix_case
from benchmarks.recount import GATE, cycles_of, damage
from benchmarks.virtual import execute
from rig._engine.commands import Command
from rig._engine.engine import Engine
from rig._engine.launch import Virtual, new_run
from rig._programme.programme import load_programme
from rig._stand.loading import load_stand


def timed(*arguments: object) -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, "-m", "rig", *map(str, arguments)], check=True, capture_output=True)
    return time.perf_counter() - began


def recount(files: list[Path], name: str) -> tuple[int, float]:
    """Cycles above the gate and their damage, by pyLife, a file at a time."""
    residue, cycles, total = np.empty(0), 0, 0.0

    def add(found: np.ndarray) -> None:
        nonlocal cycles, total
        found = found[np.abs(np.diff(found)[:, 0]) > GATE * CHANNELS[name].span]
        cycles, total = cycles + len(found), total + damage(found)

    for path in files:
        with TdmsFile.open(path) as file:
            samples = np.concatenate([residue, file["measured"][name][:]])
        detector = rainflow.FourPointDetector(recorder=rainflow.LoopValueRecorder()).process(samples)
        add(np.column_stack([detector.recorder.values_from, detector.recorder.values_to]))
        residue = detector.residuals
    add(cycles_of(residue))
    return cycles, total


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24.0)
    hours = parser.parse_args().hours
    with tempfile.TemporaryDirectory() as scratch:
        folder, memory = Path(scratch), []
        hundred = load_programme(matrix_case(folder, 1, 60, 100).test, load_stand(None)).seconds
        passes = math.ceil(1.005 * 100 * 3600 * hours / hundred)
        test, out = matrix_case(folder, 1, 60, passes).test, folder / "run"

        def watch(engine: Engine) -> None:
            if engine.seconds >= 3600 * (len(memory) + 1) * min(1.0, hours / 24):
                memory.append(psutil.Process().memory_info().rss / 1e6)
            if engine.blocks % 50 == 0 and engine.seconds >= 3600 * hours:
                engine.submit(Command("stop"))

        began = time.process_time()
        with new_run(test, None, out, Virtual(), lambda programme: None) as run:
            seconds = execute(run, watch)["seconds"]
        print(f"{seconds / 3600:.2f} h at {seconds / (time.process_time() - began):.0f} x real time")
        print(
            f"memory: {memory[0]:.0f} MB after the first hour, at most {max(memory) / memory[0]:.3f} x that"
        )
        print(f"rig resume, to the end of the test and its report: {timed('resume', out):.1f} s")
        print(f"rig report: {timed('report', out):.1f} s")
        result, files = (
            json.loads((out / "result.json").read_bytes()),
            sorted((out / "signals").glob("*.tdms")),
        )
        size = sum(file.stat().st_size for file in files)
        print(f"{result['outcome']}; {len(files)} signal files, {size / 1e9:.1f} GB")
        for name, channel in result["channels"].items():
            cycles, total = recount(files, name)
            print(
                f"{name}: damage ratio {channel['damage_ratio']:.4f}; ledger {channel['cycles']:.0f} cycles, "
                f"recount {cycles}; damage of the ledger over the recount's {channel['damage'] / total:.9f}"
            )


if __name__ == "__main__":
    main()
