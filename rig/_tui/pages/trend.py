"""How the run has gone: peaks and valleys over the cycles, or damage and placed share over the passes."""

import numpy as np

from rig._records import Tolerances
from rig._stand import Axis
from rig._tui.drawing.ink import MEASURED, QUIET, STRONG, WANTED
from rig._tui.drawing.lines import Line, beside, span, spread
from rig._tui.drawing.plot import Plot
from rig._tui.pages.figures import damage_ratio, placed
from rig._tui.pages.view import View, more, nothing_yet
from rig._tui.session.snapshot import Snapshot

_GAP = 2


def draw(snapshot: Snapshot, view: View) -> list[Line]:
    points, acceptance = snapshot.history.points, snapshot.acceptance
    stepped = {name for point in points for name in point.turns}
    axes = [
        axis
        for axis in snapshot.stand.axes
        if axis.name in stepped or any(point.figures(axis.name)[0] is not None for point in points)
    ]
    if not axes or not acceptance:
        return nothing_yet("The figures come with the first cycles of the programme.", view)
    shown, height = view.share(axes, 6, spare=1)
    half = view.sized((view.width - _GAP) // 2, height - 2)
    lines: list[Line] = []
    for axis in shown:
        by_steps = axis.name in stepped and not snapshot.closes_on_damage(axis.name)
        panels = _turns(snapshot, axis, half) if by_steps else _ratios(snapshot, axis, acceptance, half)
        lines += beside(panels, (half.width, half.width), _GAP)
    legend = [span("── measured  ", MEASURED), span("· · what the test accepts", WANTED)]
    return [*lines, spread(legend, more(shown, axes), view.width)]


def _turns(snapshot: Snapshot, axis: Axis, view: View) -> list[list[Line]]:
    turns = [point.turns[axis.name] for point in snapshot.history.points if axis.name in point.turns]
    cycles = np.array([each.cycles for each in turns], dtype=np.float64)
    order = snapshot.outlook.findings.order if snapshot.outlook else ()
    steps = {(r.high, r.low, r.tolerance) for r in order if r.channel == axis.name and r.kind == "step"}
    panels = []
    for side, name in enumerate(("peaks", "valleys")):
        lowest, highest = np.array([getattr(each, name) for each in turns]).T
        # The bands of many steps would hide the line.
        bands = [(step[side] or 0.0, step[2] or 0.0) for step in steps] if len(steps) <= 2 else []
        edges = [level + sign * room for level, room in bands for sign in (-1, 1)]
        up = min([lowest.min(), *edges]), max([highest.max(), *edges])
        plot = Plot(view.width, view.height, (0, max(10.0, cycles[-1])), up)
        for edge in edges:
            plot.level(edge, WANTED)
        plot.line(cycles, lowest, MEASURED)
        plot.line(cycles, highest, MEASURED)
        title = spread(
            [] if side else [span(axis.name, STRONG)], [span(f"{name}, {axis.unit}", QUIET)], view.width
        )
        panels.append([title, *plot.lines(braille=view.braille), plot.axis("cycle")])
    return panels


def _ratios(snapshot: Snapshot, axis: Axis, acceptance: Tolerances, view: View) -> list[list[Line]]:
    points, outlook = snapshot.history.points, snapshot.outlook
    passes = np.array([point.passes for point in points])
    across = 0.0, max(passes[-1], sum(stage.passes for stage in outlook.findings.stages) if outlook else 1.0)
    tolerance, least = acceptance.damage, 100 * acceptance.placed
    ratios, shares = np.array([point.figures(axis.name) for point in points], dtype=np.float64).T
    # A poor start must not squeeze the band that matters into one line.
    reach = float(np.clip(np.nanmax(np.abs(ratios - 1), initial=0.0), 1.3 * tolerance, 4 * tolerance))
    left = Plot(view.width, view.height, across, (1 - reach, 1 + reach), y_step=tolerance, y_origin=1)
    room = max(1.0, 100 - least)
    floor = float(np.clip(100 * np.nanmin(shares, initial=1.0), least - 3 * room, least - 0.3 * room))
    right = Plot(view.width, view.height, across, (floor, 100), y_step=room, y_origin=100)
    ratio, share = snapshot.so_far(axis.name)
    titles = (
        spread(
            [span(axis.name, STRONG)],
            [span("damage ratio ", QUIET), damage_ratio(acceptance, ratio)],
            view.width,
        ),
        spread([], [span("placed ", QUIET), placed(acceptance, share)], view.width),
    )
    curves = (left, ratios, (1 - tolerance, 1 + tolerance)), (right, 100 * shares, (least,))
    panels = []
    for title, (plot, values, bounds) in zip(titles, curves, strict=True):
        for bound in bounds:
            plot.level(bound, WANTED)
        plot.line(passes[np.isfinite(values)], values[np.isfinite(values)], MEASURED)
        panels.append([title, *plot.lines(braille=view.braille), plot.axis("pass")])
    return panels
