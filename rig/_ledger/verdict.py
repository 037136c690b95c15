"""The figures by which a channel is judged."""

from dataclasses import dataclass

from rig._programme.spec import Acceptance


@dataclass(frozen=True)
class Verdict:
    """One channel, over a stage or a run. A channel without target cycles has no ratio and no share."""

    judged: bool
    damage_ratio: float | None
    placed: float | None
    overshoot: float  # of span

    def shortcomings(self, acceptance: Acceptance) -> list[str]:
        if not self.judged:
            return []
        found = []
        if self.damage_ratio is not None and abs(self.damage_ratio - 1) > acceptance.damage:
            found.append(f"the damage ratio is {self.damage_ratio:.3f}, outside 1 ± {acceptance.damage:g}")
        if self.placed is not None and self.placed < acceptance.placed:
            found.append(f"{100 * self.placed:.1f} % are placed, under {100 * acceptance.placed:g} %")
        if self.overshoot > acceptance.level:
            found.append(
                f"overshoot is {100 * self.overshoot:.2f} % of span, over {100 * acceptance.level:g} %"
            )
        return found


def ratio(part: float, whole: float) -> float | None:
    return part / whole if whole > 0 else None


def overshoot(reached: list[float], low: float, high: float, span: float) -> float:
    return max(0.0, low - min(reached, default=low), max(reached, default=high) - high) / span
