"""Whether a departure from the baseline endangers the specimen, and what has most likely caused it."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from rig._stand import Axis, SpecimenWatch
from rig._supervisor.alarm import RESUME
from rig._supervisor.baseline import Baseline, shapes
from rig._supervisor.cross_check import Changed
from synth._arrays import Floats

LEAST_LOAD = 0.04  # of span, rms; under it a change of gain cannot be told from an offset
_LEAST_SWING = 0.008  # of span, rms; a smaller one drowns in hysteresis
_LEAST_CHANGE = 0.0025  # of span, rms: 0.7 % of span in the range of a sine
_LEAST_LAG = 0.006  # of span, rms, that a lag must make; less may be a change of hysteresis
_UNSETTLED = 1.3  # times `drift`, counted from the very start
_INWARD = 1.2  # times `shift`, for a load that would be smaller than ordered
_WITH_TRIM = 1.1  # times `shift`, with all that was added to the aim
_ONE_END = 0.6  # times `shift`
_HYSTERESIS_SHARE = 0.4  # by which a held level may pass `shift`; cycles need that room for their scatter
_END_ALONE = 0.3  # of the departure at that end
_DEPTHS = np.array([0.08, 0.15, 0.3, 0.5])  # of a range, over which its end may be flat
_FLATTENED = 0.3  # of the gain
_LAGGING = 0.2  # radians
_QUICKER = 2.0  # the quicker cycles of a mixed load may lag so many times as much


@dataclass(frozen=True)
class Excess:
    """One measure of a departure beside its limit, as shares of the span or of the load."""

    measure: Literal["shift", "fallen", "risen", "late"]
    value: float
    limit: float

    def describe(self, axis: Axis) -> str:
        value, limit = f"{100 * self.value:.1f} %", f"the limit is {100 * self.limit:.3g} %"
        if self.measure == "late":
            return f"The response of {axis.name} to its quicker cycles has fallen by {value}; {limit}."
        if self.measure != "shift":
            return f"The response of {axis.name} has {self.measure} by {value}; {limit}."
        moved = f"{value} of span ({self.value * axis.span:.3g} {axis.unit})"
        return f"The drive that {axis.name} needs has moved by {moved}; {limit}."


class Diagnosis(NamedTuple):
    cause: str
    likely: str
    advice: str
    specimen: bool = False


NOT_AS_MODELLED = Diagnosis(
    "stand-changed",
    "The stand, a sensor or the specimen is not as it was when the saved model was learned.",
    "Check the sensor's calibration, the supply and the mounting. If all are sound, start a new run "
    "without the saved model.",
)


@dataclass(frozen=True)
class Motion:
    """The load of the last seconds, and what a departure would make of it. In spans."""

    mean: float
    swing: float  # rms about the mean
    swing_change: float
    gain: float  # the change as a share of the load, both from idle
    turn: float  # radians of lag

    @classmethod
    def of(cls, departure: Floats, moments: Floats) -> "Motion":
        true = departure.copy()
        true[1] += 1.0
        products = moments @ true
        mean, square, rate = moments[0, 1], moments[1, 1], moments[2, 2]
        swing = math.sqrt(max(square - mean**2, 0.0))
        return cls(
            mean,
            swing,
            math.sqrt(max(true @ products - products[0] ** 2, 0.0)) - swing,
            (products[1] - square) / max(square, LEAST_LOAD**2),
            departure[2] * math.sqrt(rate) / max(swing, _LEAST_SWING),
        )

    @property
    def cycling(self) -> bool:
        return self.swing > _LEAST_SWING

    @property
    def size(self) -> float:
        return math.hypot(self.mean, self.swing)

    @property
    def swing_share(self) -> float:
        return self.swing_change / self.swing if self.cycling else 0.0


def at_ends(departure: Floats, ends: tuple[float, float]) -> tuple[float, float]:
    """How far the true load would lie above the reading at the lowest and the highest level."""
    offset, gain, _, low, high = departure.tolist()
    return offset + gain * ends[0] + min(low, 0.0), offset + gain * ends[1] + max(high, 0.0)


def _fallen(more: float) -> float:
    """The share by which the response has fallen, if it takes this share more drive."""
    return more / (1 + max(more, -0.5))


def excess(
    baseline: Baseline,
    settled: Floats | None,
    limits: SpecimenWatch,
    hysteresis: float,
    *,
    cycled: bool = True,
) -> Excess | None:
    """The limit that is broken, if any. `settled` is the departure at the time when the stand had settled.

    One ramp through the hysteresis is no swing, so that is judged only if the load is `cycled`.
    """
    moments, played = baseline.moments, baseline.played
    low, high = baseline.ends
    shift = limits.shift + (_HYSTERESIS_SHARE * hysteresis if high - low < 2 * _LEAST_SWING else 0.0)
    lowest, highest = float(played[1].min()), float(played[1].max())
    if (end := max(-baseline.lasting[3], baseline.lasting[4])) > _ONE_END * limits.shift:
        return Excess("shift", end, _ONE_END * limits.shift)
    true = played[1] + baseline.recent @ played
    beyond = max(true.max() - high, low - true.min())
    if baseline.within and beyond > _WITH_TRIM * shift:
        return Excess("shift", beyond, _WITH_TRIM * shift)
    for since in (None, settled) if settled is not None else (None,):
        lasting, recent = baseline.lasting, baseline.recent
        if since is not None:
            lasting, recent = lasting - since, recent - since
        offset, gain = recent[:2].tolist()
        for below, above in (
            at_ends(lasting, baseline.foreseen),
            (offset + gain * lowest, offset + gain * highest),
        ):
            if max(-below, above) > shift:
                return Excess("shift", max(-below, above), shift)
            if max(below, -above) > _INWARD * shift:
                return Excess("shift", max(below, -above), _INWARD * shift)
        motion = Motion.of(recent, moments)
        drift = limits.drift * (_UNSETTLED if since is None else 1.0)
        more = motion.swing_share if since is None else _fallen(motion.swing_share)
        if cycled and baseline.within and abs(more) > drift and abs(motion.swing_change) > _LEAST_CHANGE:
            return Excess("fallen" if more > 0 else "risen", abs(more), drift)
        steady = highest - lowest < _LEAST_CHANGE  # all of the hysteresis may then lie on one side
        fallen = abs(_fallen(motion.gain)) - steady * hysteresis / max(motion.size, LEAST_LOAD)
        clear = abs(motion.gain) * motion.size > hysteresis and (baseline.within or steady)
        if since is not None and fallen > drift and clear:
            return Excess("fallen" if motion.gain > 0 else "risen", fallen, drift)
    return _late(baseline, limits) if cycled and baseline.within else None


def _late(baseline: Baseline, limits: SpecimenWatch) -> Excess | None:
    """A lag swells the quick cycles of a mixed load long before it shows in the swing of the whole."""
    lag = float(baseline.lasting[2])
    fallen = _fallen(math.hypot(1, lag * baseline.quickness) - 1)
    clear = lag * math.sqrt(baseline.moments[2, 2]) > _LEAST_LAG
    return Excess("late", fallen, limits.drift) if clear and fallen > limits.drift else None


def furthest_off(baseline: Baseline) -> float:
    """Ranks the axes: a fault on one shows on those that it pulls along, but smaller."""
    return float(np.abs(baseline.recent @ baseline.played).max() + np.abs(baseline.lasting[3:]).max())


def misreading(baseline: Baseline, wanted: Floats, read: Floats, seconds: float) -> Floats:
    """The true load less the reading, if the sensor is to blame. `seconds` lie between the samples."""
    played, error = shapes(wanted, np.gradient(wanted, seconds), baseline.ends), wanted - read
    # A sudden fault leaves an error that learning has not taken up, and that may have any shape.
    shapeless = error - np.linalg.lstsq(played.T, error, rcond=1e-6)[0] @ played
    return np.asarray(baseline.best_fit() @ played + shapeless)


def flat_end(wanted: Floats, read: Floats) -> bool:
    """Whether the loads furthest from idle are cut off, while the others follow."""
    if len(wanted) < 20 or (size := np.ptp(wanted)) < 4 * _LEAST_SWING:
        return False
    known = np.array([np.ones_like(wanted), wanted, np.gradient(wanted)])
    for outward in (wanted, -wanted):
        for depth in size * _DEPTHS if outward.max() > size / 4 else ():
            beyond = np.maximum(0.0, outward - outward.max() + depth) * np.sign(wanted[outward.argmax()])
            _, gain, _, lost = np.linalg.lstsq(np.vstack([known, beyond]).T, read, rcond=None)[0]
            if -lost > _FLATTENED * gain > 0 and -lost * depth > _LEAST_CHANGE * 2:
                return True
    return False


def likely_cause(axis: Axis, baseline: Baseline, changed: Changed | None, *, flat: bool = False) -> Diagnosis:
    """`changed` is what the other sensors say, and `flat` whether the reading has a flat end."""
    departure = baseline.best_fit()
    motion, (low, high) = Motion.of(departure, baseline.moments), baseline.ends
    turn = max(abs(motion.turn), departure[2] * baseline.quickness / _QUICKER)
    lagging = motion.cycling and turn > _LAGGING
    if changed and changed.what == "sensor":
        return Diagnosis(
            "sensor-drift",
            f"{changed.channel} does not agree with the reading, so the sensor of {axis.name} "
            f"{'answers late' if lagging else 'is wrong'}.",
            f"Check the sensor's zero and calibration, and any snubber or line before it. {RESUME}",
        )
    # A crack or a leak takes the same share of every load. A weak supply takes only from the largest.
    below, above = at_ends(departure, baseline.ends)
    end, further = (high, above) if above * high >= below * low else (low, below)
    alone = departure[4] if end == high else departure[3]
    share = further / end if motion.cycling and abs(end) > _LEAST_SWING else 0.0
    steep = motion.swing_share > 1.5 * share + 0.03
    weak = share > 0 and (alone / further > _END_ALONE or steep or flat)
    if weak and (changed or not lagging):
        return Diagnosis(
            "saturation",
            f"More drive brings no more load near {axis.idle + end * axis.span:.4g} {axis.unit}: "
            "most likely the supply has become weak.",
            f"Check pump, relief valve and current limit, and the specimen for a crack that opens. {RESUME}",
        )
    if lagging:
        return Diagnosis(
            "response-drift" if changed else "sensor-drift",
            f"The reading of {axis.name} comes later than it did: its sensor or the stand has become slow.",
            f"Check any snubber or line before the sensor, then supply, valve and filter. {RESUME}",
        )
    in_step = abs(motion.turn) < 0.5 * motion.swing_share + 0.02
    if 0 < 0.5 * share < motion.swing_share < 1.3 * share + 0.02 and in_step:
        also = "" if changed else " A sensor that has lost gain looks the same: check its calibration."
        likely = f"Every load on {axis.name} takes more drive, as with a crack or a leak."
        return Diagnosis("response-drift", likely, f"Inspect the specimen.{also}", specimen=True)
    if abs(motion.swing_share) < 0.5 * abs(share) and not changed:
        return Diagnosis(
            "sensor-drift",
            f"The mean has moved and the swing has not: most likely the zero of {axis.name} has drifted.",
            f"Check what the sensor reads without load, and the mounting for slip. {RESUME}",
        )
    return Diagnosis(
        "response-drift",
        f"{changed.channel} agrees with the reading, so the stand or the specimen has changed."
        if changed
        else "The cause may be the sensor, the supply, a leak or the specimen.",
        f"Check the supply, look for a leak or a crack, and check the sensor's calibration. {RESUME}",
    )
