"""The ledger's cycles, as a checkpoint has them."""

from dataclasses import dataclass

from rig._records import Tolerances
from rig._stand import Stand
from synth._arrays import Floats
from synth._cycles import Cycles


@dataclass(frozen=True, eq=False)
class Counts:
    """One channel, on class centres."""

    target: Cycles
    measured: Cycles
    owed: Cycles  # of the target
    class_width: float


def counts_in(
    classes: dict[str, dict[str, Floats]], acceptance: Tolerances, stand: Stand
) -> dict[str, Counts]:
    """A cycle is owed until a measured one lies within the tolerance; it need not be in the same class."""
    from rig._ledger import CLASSES, pair_classes
    from rig._programme import PLACEABLE_GATES

    found = {}
    for axis in stand.axes:
        target, measured = (Cycles(*classes[axis.name][key]) for key in ("target", "measured"))
        placeable = target[target.ranges >= PLACEABLE_GATES * acceptance.gate * axis.span]
        width = axis.span / CLASSES
        owed, _ = pair_classes(placeable, measured, 1.001 * max(width, acceptance.level * axis.span))
        found[axis.name] = Counts(target, measured, owed[owed.count >= 0.5], width)
    return found
