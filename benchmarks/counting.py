"""Rainflow counting beside its fastest peers, on synthetic noise. Needs the `bench` extra.

All contenders take turns, and each keeps its best time. One-core figures are CPU time over all
threads, so a peer that spreads over several cores is charged for them; scaling is wall time.
"""

import os
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from synth import RainflowCounter, _rainflow, count_rainflow
from synth._arrays import Floats
from synth._counting.classes import Classes
from synth._counting.stream import CycleCounter, turning_points

SAMPLES = 10_000_000
ROUNDS = 5


def white_noise() -> Floats:
    return np.random.default_rng(1).standard_normal(SAMPLES)


def low_pass_noise() -> Floats:
    """20 samples a cycle, plus sensor noise with an rms of 0.3 % of the span."""
    from scipy.signal import butter, sosfilt

    smooth = sosfilt(butter(4, 0.1, output="sos"), white_noise())
    return smooth + np.random.default_rng(2).normal(0, 0.003 * np.ptp(smooth), SAMPLES)


def best_seconds(
    jobs: Mapping[str, Callable[[], object]], clock: Callable[[], float] = time.process_time
) -> dict[str, float]:
    best = dict.fromkeys(jobs, np.inf)
    for _ in range(ROUNDS):
        for name, job in jobs.items():
            start, calls = clock(), 0
            while (spent := clock() - start) < 0.1:  # Windows counts CPU time in steps of 16 ms
                job()
                calls += 1
            best[name] = min(best[name], spent / calls)
    return best


def on_path(signal: Floats, classes: Classes, path: str) -> _rainflow.MatrixCounter:
    counter = _rainflow.MatrixCounter(
        classes.width, classes.count, *classes.limits, classes.scale, classes.nudge, path
    )
    counter.feed(signal)
    return counter


def compare(title: str, signal: Floats) -> None:
    import typhoon
    from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder

    def pylife() -> FourPointDetector:
        return FourPointDetector(recorder=LoopValueRecorder()).process(signal)

    classes, single = Classes(100, signal.min(), signal.max()), signal.astype(np.float32)
    recorder = pylife().recorder
    start, end = np.asarray(recorder.values_from), np.asarray(recorder.values_to)
    expected = classes.matrix_of(start, end, 1.0 * (np.abs(end - start) > classes.width))
    for path in _rainflow.paths:
        if not np.array_equal(on_path(signal, classes, path).matrix(), expected):
            raise SystemExit(f"{title}: the {path} path does not give pyLife's cycles")

    peers = {
        "pyLife": pylife,
        "typhoon-rainflow, float32": partial(
            typhoon.rainflow, single, bin_size=classes.width, threshold=classes.width
        ),
    }
    seconds = best_seconds(
        {
            **peers,
            "count_rainflow": partial(count_rainflow, signal, limits=classes.limits),
            "  finding its own limits": partial(count_rainflow, signal),
            "  float32": partial(count_rainflow, single, limits=(single.min(), single.max())),
            **{f"  {path} path": partial(on_path, signal, classes, path) for path in _rainflow.paths},
            "np.sum": signal.sum,
        }
    )
    peer = min(seconds[name] for name in peers)
    per_cycle = 2 * SAMPLES / len(turning_points(signal, classes.width))
    print(f"{title}, {per_cycle:.1f} samples a cycle; every path gives pyLife's cycles")
    print(f"  {'':28}{'ms':>8}{'x the faster peer':>20}{'time over np.sum':>20}")
    for name, spent in seconds.items():
        print(f"  {name:28}{1e3 * spent:8.1f}{peer / spent:20.1f}{spent / seconds['np.sum']:20.1f}")


def scale_to_two_cores(signal: Floats) -> None:
    channels = [signal.copy() for _ in range(4)]
    count = partial(count_rainflow, limits=(signal.min(), signal.max()))
    with ThreadPoolExecutor(2) as pool:
        jobs = {"one": lambda: [*map(count, channels)], "two": lambda: [*pool.map(count, channels)]}
        seconds = best_seconds(jobs, time.perf_counter)
    print(f"  four channels on two threads: {seconds['one'] / seconds['two']:.2f}x ({os.cpu_count()} cores)")


def feed_short_blocks(signal: Floats) -> None:
    blocks = list(signal[:200_000].reshape(-1, 20))
    matrix = RainflowCounter(limits=(signal.min(), signal.max()))
    counters = {"RainflowCounter": matrix, "unclassed": CycleCounter(np.ptp(signal) / 100)}
    jobs = {name: lambda feed=counter.feed: [*map(feed, blocks)] for name, counter in counters.items()}
    for name, spent in best_seconds(jobs).items():
        print(f"  a feed of 20 samples, {name}: {1e6 * spent / len(blocks):.2f} microseconds")


def main() -> None:
    for title, make in (("White noise", white_noise), ("Low-pass noise", low_pass_noise)):
        signal = make()
        compare(title, signal)
        scale_to_two_cores(signal)
        feed_short_blocks(signal)


if __name__ == "__main__":
    main()
