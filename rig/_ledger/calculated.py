"""The count of the calculated channels. They have no order, so nothing is judged."""

from typing import Any

from rig._ledger.results import CalculatedTotals
from rig._ledger.tally import Tally
from rig._programme import Programme
from synth._arrays import Floats


class CalculatedCounts:
    def __init__(self, programme: Programme) -> None:
        stand, acceptance = programme.stand, programme.test.acceptance
        self._signals = {name: stand.signals[name] for name in stand.calculated}
        self._tallies = {
            name: Tally(acceptance.gate * signal.span, acceptance.slope)
            for name, signal in self._signals.items()
        }

    def feed(self, rows: Floats) -> None:
        """One row for each calculated channel."""
        for tally, row in zip(self._tallies.values(), rows, strict=True):
            tally.feed(row)

    def figures(self) -> dict[str, CalculatedTotals]:
        found = {}
        for name, tally in self._tallies.items():
            # The extremes of a signal never close a cycle, so they stay in the residue.
            levels = tally.residue.tolist()
            low, high = (min(levels), max(levels)) if levels else (None, None)
            found[name] = CalculatedTotals(
                unit=self._signals[name].unit,
                lowest=low,
                highest=high,
                largest_range=max(levels, default=0.0) - min(levels, default=0.0),
                cycles=tally.cycles,
                damage=tally.damage,
            )
        return found

    def state(self) -> dict[str, Any]:
        return {name: tally.state() for name, tally in self._tallies.items()}

    def restore(self, state: dict[str, Any]) -> None:
        for name in self._tallies.keys() & state.keys():
            self._tallies[name].restore(state[name])
