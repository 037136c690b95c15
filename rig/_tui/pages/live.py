"""Wanted against measured. A large terminal also gets the spectra, the limits and the latest events."""

import numpy as np

from rig._live import Trace
from rig._stand import Axis
from rig._tui.drawing.ink import MEASURED, QUIET, STRONG, WANTED
from rig._tui.drawing.lines import Line, beside, span, spread
from rig._tui.drawing.plot import Plot
from rig._tui.pages import limits, log, spectra
from rig._tui.pages.figures import last_cycle, so_far
from rig._tui.pages.view import View, more, nothing_yet
from rig._tui.session.snapshot import Snapshot
from rig._wording import reading

_WIDE, _TALL, _GAP = 130, 38, 3
_LOWER_HEIGHT = 8


def draw(snapshot: Snapshot, view: View) -> list[Line]:
    if view.width < _WIDE:
        return _signals(snapshot, view)
    height = view.height - (_LOWER_HEIGHT + 1 if view.height >= _TALL else 0)
    right = view.width // 3
    left = view.width - right - _GAP
    panels = [_signals(snapshot, view.sized(left, height)), spectra.draw(snapshot, view.sized(right, height))]
    upper = beside(panels, (left, right), _GAP)
    if height == view.height:
        return upper
    half = (view.width - _GAP) // 2
    lower = view.sized(half, _LOWER_HEIGHT)
    panels = [limits.nearest(snapshot, lower), log.latest(snapshot, lower)]
    return [*upper, *[[]] * (height + 1 - len(upper)), *beside(panels, (half, half), _GAP)]


def _signals(snapshot: Snapshot, view: View) -> list[Line]:
    trace, axes = snapshot.trace, snapshot.plotted
    if trace is None:
        return nothing_yet("No signal has been recorded. It shows here once the stand is enabled.", view)
    lines = [_title(snapshot, axis, view.width) for axis in snapshot.stand.axes if axis not in axes]
    shown, height = view.share(
        axes, 4 + any(last_cycle(snapshot, axis) for axis in axes), spare=2 + len(lines)
    )
    for axis in shown:
        above = [_title(snapshot, axis, view.width), *last_cycle(snapshot, axis)]
        plot = _plot(snapshot, trace, axis, view.sized(view.width, height - len(above)))
        lines += [*above, *plot.lines(braille=view.braille)]
    legend = [span("── measured  ", MEASURED), span("·· wanted", WANTED)]
    if len(shown) == len(axes):
        legend.append(span(", hidden where they agree", QUIET))
    hint = [*more(shown, axes), span(f"+ − last {view.seconds:g} s", QUIET)]
    return [*lines, plot.axis("s"), spread(legend, hint, view.width)]


def _title(snapshot: Snapshot, axis: Axis, width: int) -> Line:
    plotted = axis in snapshot.plotted
    room = max(len(each.name) for each in snapshot.stand.axes) + 1
    title = [span(axis.name.ljust(room), STRONG if plotted else QUIET)]
    if snapshot.status:
        now, wanted = (snapshot.status[key][axis.name] for key in ("readings", "wanted"))
        title += [span(f"{reading(now, axis.span):>6} {axis.unit:<3}", MEASURED)]
        title += [span(f"  wanted {reading(wanted, axis.span):>6}", QUIET)]
    else:
        title.append(span(axis.unit, QUIET))
    return spread(title, so_far(snapshot, axis.name) if plotted else [], width)


def _plot(snapshot: Snapshot, trace: Trace, axis: Axis, view: View) -> Plot:
    row = snapshot.stand.axes.index(axis)
    last = slice(-round(view.seconds / trace.step) - 1, None)
    wanted, measured = trace.curves[0, row, last], trace.through_peaks(row)[last]
    times = trace.step * np.arange(1 - len(wanted), 1)
    # The scale is that of the whole test, so that it stands still.
    low, high = snapshot.outlook.extremes[row] if snapshot.outlook else axis.usable
    margin = 0.02 * axis.span
    low = min(min(low, axis.idle) - margin, measured.min(), wanted.min())
    high = max(max(high, axis.idle) + margin, measured.max(), wanted.max())
    plot = Plot(view.width, view.height, (-view.seconds, 0), (low, high))
    plot.line(times, wanted, WANTED, dotted=True)
    plot.line(times, measured, MEASURED)
    return plot
