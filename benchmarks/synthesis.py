"""A synthetic design spectrum of 10⁸ cycles: streamed, recounted, and cut into the pieces of a test."""

import tempfile
import time
from itertools import islice
from pathlib import Path

import numpy as np

from benchmarks.memory import peak_megabytes
from rig._programme.programme import load_programme
from rig._stand.loading import load_stand
from synth._counting.stream import CycleCounter, close_residue
from synth._cycles import Cycles, LoadMatrix
from synth._files.matrix import write_matrix
from synth._sequences.mixed import Mixture
from synth._sequences.shaping import Pace

CYCLES = 100_000_000
CLASSES = 100
RARE = 1000  # the largest cycles, whose spread is shown


def design_spectrum() -> Cycles:
    """Rayleigh ranges about scattered means, between the centres of 100 classes of torque."""
    low, high = np.triu_indices(CLASSES, 1)
    width, mean = high - low, (low + high - CLASSES + 1) / 2
    weight = width * np.exp(-0.5 * (width / 17) ** 2 - 0.5 * (mean / 6) ** 2)
    count = np.round(CYCLES * weight / weight.sum())
    count[width == CLASSES - 1] = 1
    return Cycles(low, high, count)[count > 0].scaled(46.0, -23.0 * (CLASSES - 1))


def stream(cycles: Cycles) -> None:
    by_size = cycles[np.argsort(-cycles.ranges)]
    large = by_size.ranges[np.searchsorted(np.cumsum(by_size.count), RARE)]
    counter, tenths, cells = CycleCounter(), np.zeros(10, int), np.zeros(CLASSES**2)
    chunks, points, spent = Mixture(cycles, 1, 1, Pace(20000, 0.1)).stream(), 0, 0.0

    def cell(found: Cycles) -> np.ndarray:
        low, high = (
            np.round(levels / 46 + (CLASSES - 1) / 2).astype(int) for levels in (found.low, found.high)
        )
        return np.bincount(low * CLASSES + high, found.count, CLASSES**2)

    while True:
        start = time.process_time()
        batch = list(islice(chunks, 500))
        spent += time.process_time() - start
        if not batch:
            break
        found = counter.feed(np.concatenate(batch))
        cells += cell(found)
        tenths[int(10 * points / (2 * cycles.total + 1))] += (found.ranges >= large).sum()
        points += sum(map(len, batch))
    wrong = np.abs(cells + cell(close_residue(counter.residue)) - cell(cycles)).sum()
    print(
        f"{cycles.total:,.0f} cycles in {len(cycles)} cells: "
        f"{points / spent / 1e6:.1f} million points a second"
    )
    print(f"cycles by which the recount differs: {wrong:.0f}")
    print(f"the {tenths.sum()} largest cycles, by tenth of the sequence: {' '.join(map(str, tenths))}")


def as_a_test(cycles: Cycles, folder: Path) -> None:
    write_matrix(folder / "design.csv", LoadMatrix(cycles))
    test = folder / "test.toml"
    test.write_text('name = "Design"\n[[stage]]\nload.shaft_torque.matrix = "design.csv"\n', "utf-8")
    start = time.process_time()
    programme = load_programme(test, load_stand(None))
    loaded = time.process_time()
    pieces = programme.stages[0].pieces(1000.0, skip=1_000_000)
    next(pieces)
    skipped = time.process_time()
    seconds = sum(piece.shape().wanted.shape[1] for piece in islice(pieces, 500)) / 1000
    print(f"as a test of {programme.seconds / 86400:.0f} days: loaded in {loaded - start:.2f} s")
    print(f"a million pieces skipped in {1000 * (skipped - loaded):.0f} ms")
    print(f"shaped at {seconds / (time.process_time() - skipped):,.0f} times real time")


def main() -> None:
    cycles = design_spectrum()
    stream(cycles)
    with tempfile.TemporaryDirectory() as folder:
        as_a_test(cycles, Path(folder))
    print(f"peak memory of this process: {peak_megabytes():.0f} MB")


if __name__ == "__main__":
    main()
