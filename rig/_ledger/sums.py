"""One channel's figures, summed over stages."""

from dataclasses import dataclass, replace

from rig._ledger.stage import StageCount


@dataclass(frozen=True)
class Sums:
    measured: float = 0.0  # damage
    ordered: float = 0.0
    settled: float = 0.0  # by how much the judged stages missed theirs
    applied: int = 0
    placed: float = 0.0
    due: float = 0.0
    left_out: int = 0
    covered: float | None = None

    def plus(self, count: StageCount, measured: float, *, warm_up: bool) -> "Sums":
        """With one more stage, as far as it has got. `measured` is the damage that it is charged with."""
        ordered = count.ordered.damage
        sums = self.measured + measured, self.ordered + ordered
        if warm_up or not count.close:
            return replace(self, measured=sums[0], ordered=sums[1], applied=self.applied + count.applied)
        placed, due = count.placed()
        covered = (self.covered, count.covered_so_far())
        return Sums(
            *sums,
            settled=self.settled + measured - ordered,
            applied=self.applied + count.applied,
            placed=self.placed + placed,
            due=self.due + due,
            left_out=self.left_out + (count.spectrum.left_out if count.spectrum else 0),
            covered=min((each for each in covered if each is not None), default=None),
        )
