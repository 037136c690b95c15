"""A matrix test and a block programme on random slow and rough stands, at the pace that `rig identify` finds.

With the folder of the measured servo-hydraulic sweep, the same on a stand that is fitted to it.
"""

import argparse
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path

from benchmarks.cases import block_case, matrix_case
from benchmarks.recount import Figures
from benchmarks.stands import random_plant, write_stand
from benchmarks.sweep import SweepPlant
from benchmarks.virtual import identify, run_test

LEVEL = 0.02


@dataclass(frozen=True)
class Trial:
    name: str
    outcomes: tuple[str, ...]  # of identification, matrix and blocks, as far as they were run
    messages: tuple[str, ...]
    matrix: tuple[Figures, ...] = ()
    seconds: tuple[float, ...] = ()

    @property
    def matrix_lands(self) -> bool:
        return self.outcomes[1:2] == ("matched",) and all(
            abs(c.damage_ratio - 1) <= 0.01 and c.placed >= 0.98 and c.overshoot <= LEVEL for c in self.matrix
        )

    @property
    def lands(self) -> bool:
        return self.matrix_lands and self.outcomes[2] == "matched"

    def __str__(self) -> str:
        figures = ", ".join(
            f"{c.damage_ratio:.3f} {100 * c.placed:.1f} % {100 * c.overshoot:.2f} %" for c in self.matrix
        )
        times = " ".join(f"{seconds:.0f}" for seconds in self.seconds)
        reasons = "".join(f"\n    {message}" for message in self.messages)
        verdict = "lands" if self.lands else "MISSES"
        return f"{self.name}: {verdict}; {'/'.join(self.outcomes)}; {figures}; {times} s{reasons}"


def trial(name: str, plant, seed: int, with_model: bool = False, passes: tuple[int, int] = (20, 3)) -> Trial:
    """The first stand file promises the reference stand's speed. The tests have default settings."""
    with tempfile.TemporaryDirectory() as scratch:
        folder, stand = Path(scratch), Path(scratch) / "stand.toml"
        result, found = identify(write_stand(stand, plant), folder / "identified", twin=plant)
        if not found:
            return Trial(name, (result["outcome"],), (result["message"],))
        write_stand(stand, plant, found.paces)
        settings = '[control]\nmodel = "identified/model.json"' if with_model else ""
        case = matrix_case(folder, seed, 12, passes[0], settings, from_idle=True)
        results = [run_test(case.test, folder / "matrix", stand=stand, twin=plant)]
        figures = tuple(case.judge(folder / "matrix", LEVEL).values())
        results.append(
            run_test(
                block_case(folder, seed, passes[1], settings, counted=True).test,
                folder / "blocks",
                stand=stand,
                twin=plant,
            )
        )
        return Trial(
            name,
            ("identified", *(own["outcome"] for own in results)),
            tuple(own["message"] for own in results if own["outcome"] != "matched"),
            figures,
            tuple(own["seconds"] for own in (result, *results)),
        )


def summary(trials: list[Trial]) -> str:
    channels = [channel for one in trials if one.matrix_lands for channel in one.matrix]
    text = (
        f"{sum(one.lands for one in trials)} of {len(trials)} land: "
        f"{sum(one.matrix_lands for one in trials)} the matrix, "
        f"{sum(one.outcomes[2:] == ('matched',) for one in trials)} the blocks; "
        f"{sum('specimen-failed' in one.outcomes for one in trials)} specimen-failed."
    )
    if channels:
        text += (
            f" Landed matrices: damage {min(c.damage_ratio for c in channels):.3f} to "
            f"{max(c.damage_ratio for c in channels):.3f}, "
            f"placed from {100 * min(c.placed for c in channels):.1f} %, "
            f"overshoot up to {100 * max(c.overshoot for c in channels):.2f} %."
        )
    return text


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", help="folder with the sweep")
    parser.add_argument("--stands", type=int, default=100)
    parser.add_argument("--first", type=int, default=0, help="seed of the first stand")
    parser.add_argument("--model", action="store_true", help="name the model of rig identify in the tests")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    if options.data:
        plant = SweepPlant.fitted(options.data)
        print(plant, trial("Sweep", plant, 0, options.model, (80, 20)), sep="\n", flush=True)
    random_plant(0)(1000.0)  # compiles its equations, which the workers must not do at once
    with ProcessPoolExecutor(options.workers, mp_context=get_context("spawn")) as pool:
        seeds, trials = range(options.first, options.first + options.stands), []
        for run in [pool.submit(trial, f"Stand {s}", random_plant(s), s, options.model) for s in seeds]:
            trials.append(run.result())
            print(trials[-1], flush=True)
    if trials:
        print(summary(trials))


if __name__ == "__main__":
    main()
