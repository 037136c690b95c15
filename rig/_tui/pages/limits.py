"""Every reading against its limits, and how the monitored channels have gone over the run."""

from dataclasses import dataclass

import numpy as np
from rich.segment import Segment

from rig._stand import Limit
from rig._tui.drawing.ink import BAD, FAINT, MEASURED, PLAIN, QUIET, STRONG, WARNING
from rig._tui.drawing.lines import Line, beside, fit, length, span, table
from rig._tui.drawing.plot import Plot
from rig._tui.pages.view import View
from rig._tui.session.snapshot import Snapshot
from rig._wording import reading

_GAP = 2
_TREND_WIDTH, _TREND_HEIGHT = 24, 5  # at the least
_NEAR = 0.05  # of the scale


@dataclass(frozen=True)
class _Gauge:
    label: str
    unit: str
    scale: tuple[float, float]
    value: float | None
    limits: list[Limit]
    monitored: bool

    @property
    def bounds(self) -> list[tuple[float, str, str]]:
        """Level, action and side."""
        sides = ((limit, side, getattr(limit, side)) for limit in self.limits for side in ("below", "above"))
        return sorted((level, limit.action, side) for limit, side, level in sides if level is not None)

    def room(self, bound: tuple[float, str, str]) -> float:
        """The share of the scale that is left before this bound; negative once it is broken."""
        level, _, side = bound
        if self.value is None:
            return 1.0 if side == "above" else 2.0
        return (level - self.value) * (1 if side == "above" else -1) / (self.scale[1] - self.scale[0])


def _watched(snapshot: Snapshot) -> list[_Gauge]:
    stand, readings = snapshot.stand, snapshot.status.get("readings", {})
    groups: dict[str, list[Limit]] = {name: [] for name in stand.signals}
    for limit in stand.limit:
        groups.setdefault(limit.label, []).append(limit)
    found = []
    for label, limits in groups.items():
        names = limits[0].channels if limits else (label,)
        channels, values = [stand.signals[name] for name in names], [readings.get(name) for name in names]
        value = None if None in values else sum(values)
        low, high = (sum(channel.range[end] for channel in channels) for end in (0, 1))
        monitored = label in stand.signals and all(axis.name != label for axis in stand.axes)
        if limits and (name := limits[0].following):
            label, low, high = f"{name} error", 0.0, 1.25 * max(limit.above or 0 for limit in limits)
            value = None if value is None else abs(value - snapshot.status["wanted"][name])
        found.append(_Gauge(label, channels[0].unit, (low, high), value, limits, monitored))
    return sorted(found, key=lambda each: not each.monitored)


def draw(snapshot: Snapshot, view: View) -> list[Line]:
    watched = _watched(snapshot)
    lines = _gauges(watched, view.width)
    return [*lines, [], *_trends(snapshot, watched, view.sized(view.width, view.height - len(lines) - 1))]


def nearest(snapshot: Snapshot, view: View) -> list[Line]:
    """As many as fit: the monitored channels first."""
    return _gauges(_watched(snapshot)[: view.height - 1], view.width)


def _gauges(watched: list[_Gauge], width: int) -> list[Line]:
    rows, texts = [], []
    for each in watched:
        next_bound = min(
            each.bounds, key=lambda bound: (each.room(bound) >= 0, abs(each.room(bound))), default=None
        )
        room = each.room(next_bound) if next_bound else 1.0
        style = BAD if room < 0 else WARNING if room < _NEAR else PLAIN
        value = "–" if each.value is None else reading(each.value, each.scale[1] - each.scale[0])
        rows.append(
            [
                span(each.label),
                span(f"{value:>6}" + ("!" if room < 0 else " "), style),
                span(each.unit, QUIET),
            ]
        )
        shown = each.bounds if width >= 130 else [next_bound] if next_bound else []
        text = ", ".join(
            f"{action} {'>' if side == 'above' else '<'} {level:g}" for level, action, side in shown
        )
        texts.append(span(f"{text or 'none':<12}", QUIET if style is PLAIN else style))
    left = table(["Limits", "now ", ""], rows, "<><")
    right = table(["all limits" if width >= 130 else "nearest"], [[text] for text in texts], "<")
    room = max(0, width - length(left[0]) - length(right[0]) - 2 * _GAP)
    bars = [[], *(_bar(each, room) for each in watched)] if room >= 8 else []
    return beside([left, bars, right], (length(left[0]), room, length(right[0])), _GAP)


def _bar(watched: _Gauge, width: int) -> Line:
    """The measuring range, with the reading as a dot and each limit as the initial of its action."""
    low, high = watched.scale

    def column(value: float) -> int:
        return round(float(np.clip((value - low) / (high - low), 0, 1)) * (width - 1))

    cells = [span("─", FAINT)] * width
    for level, action, _ in watched.bounds:
        cells[column(level)] = span(action[0].upper(), QUIET)
    if watched.value is not None:
        cells[column(watched.value)] = span("●", MEASURED)
    return list(Segment.simplify(cells))


def _trends(snapshot: Snapshot, watched: list[_Gauge], view: View) -> list[Line]:
    monitored = [each for each in watched if each.monitored]
    points = [point for point in snapshot.history.points if point.trend]
    if not monitored or len(points) < 2 or view.height < _TREND_HEIGHT:
        return []
    count = max(1, min(len(monitored), view.width // _TREND_WIDTH))
    width = (view.width - _GAP * (count - 1)) // count
    unit, seconds = ("h", 3600) if points[-1].seconds > 7200 else ("min", 60)
    times, panels = np.array([point.seconds / seconds for point in points]), []
    for each in (monitored[(view.turn + n) % len(monitored)] for n in range(count)):
        lowest, highest = np.array([point.trend[each.label] for point in points]).T
        plot = Plot(width, view.height - 2, (0, times[-1]), each.scale)
        for level, _, _ in each.bounds:
            plot.level(level, WARNING)
        plot.line(times, lowest, MEASURED)
        plot.line(times, highest, MEASURED)
        title = fit([span(each.label, STRONG), span(" min, max", QUIET)], width)
        panels.append([title, *plot.lines(braille=view.braille), plot.axis(unit)])
    return beside(panels, [width] * count, _GAP)
