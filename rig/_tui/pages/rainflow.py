"""Rainflow matrices as heat maps: the target, what has been measured, and what is still owed."""

import math
from functools import lru_cache

import numpy as np

from rig._tui.drawing.heat import heat_map, heat_scale
from rig._tui.drawing.ink import FAINT, PLAIN, QUIET, STRONG
from rig._tui.drawing.lines import Line, beside, span, spread
from rig._tui.drawing.plot import MARGIN
from rig._tui.pages.view import View, more, nothing_yet
from rig._tui.session.counts import Counts
from rig._tui.session.snapshot import Snapshot
from synth._arrays import Floats
from synth._cycles import Cycles

_GAP = 2


def draw(snapshot: Snapshot, view: View) -> list[Line]:
    axes = snapshot.cycled
    if not snapshot.counts:
        return nothing_yet("Nothing has been counted yet.", view)
    shown, height = view.share(axes, 13, spare=1)
    lines: list[Line] = []
    for axis in shown:
        maps, most = _maps(snapshot.counts[axis.name], view.width, max(2, height - 3), view.colour)
        title = [span(axis.name, STRONG), span(f"  {axis.unit}", QUIET)]
        lines += [spread(title, heat_scale(most, colour=view.colour), view.width), *maps]
    key = [span("Turning points: the lower across, the upper up", QUIET)]
    return [*lines, spread(key, more(shown, axes), view.width)]


@lru_cache(maxsize=8)
def _maps(counts: Counts, width: int, rows: int, colour: bool) -> tuple[list[Line], float]:
    every, step = counts.target + counts.measured, counts.class_width
    if not len(every):
        return [[span("  No cycles.", QUIET)]], 1.0
    columns, low = (width - MARGIN - 2 * _GAP - 2) // 3, float(every.low.min()) - step / 2
    classes = round((every.high.max() + step / 2 - low) / step)
    across, up = _edges(low, step, classes, columns), _edges(low, step, classes, 2 * rows)

    def grid(cycles: Cycles) -> Floats:
        found, _, _ = np.histogram2d(cycles.high, cycles.low, (up, across), weights=cycles.count)
        return np.asarray(
            found[::-1].repeat(2 * rows // (len(up) - 1), 0).repeat(columns // (len(across) - 1), 1)
        )

    parts = {"Target": counts.target, "Measured": counts.measured, "Still owed": counts.owed}
    grids = [grid(cycles) for cycles in parts.values()]
    most, (high, wide) = float(max(each.max() for each in grids)), grids[0].shape
    # Every so many cells, so that the ticks are even. Each names the edge at which its cell begins.
    tall, broad = high // (len(up) - 1), wide // (len(across) - 1)
    upward = {
        (high - 1 - cell * tall) // 2: f"{up[cell]:.5g}"
        for cell in range(0, len(up) - 1, math.lcm(tall, 4) // tall)
    }
    cells = range(0, len(across) - 2, math.ceil(7 / broad))
    scale = "".join(f"{across[cell]:.5g}".ljust(cells.step * broad) for cell in cells)
    panels = []
    for (name, cycles), found in zip(parts.items(), grids, strict=True):
        lines = enumerate(heat_map(found, most, colour=colour))
        body = [[span("┤" if row in upward else "│", FAINT), *line] for row, line in lines]
        title = [span(f" {name} ", PLAIN), span(f"{cycles.total:,.0f}", QUIET)]
        panels.append([title, *body, [span(f" {scale.rstrip()}", QUIET)]])
    labels = [[span(upward.get(row, "").rjust(MARGIN - 1), QUIET)] for row in range(-1, rows)]
    maps = beside(panels, [columns + 1] * 3, _GAP)
    return beside([labels[: len(maps)], maps], (MARGIN - 1, width - MARGIN + 1), 0), most


def _edges(low: float, step: float, classes: int, room: int) -> Floats:
    """Of cells that each hold the same whole number of classes; uneven ones would show as stripes."""
    together = math.ceil(classes / room)
    return low + step * together * np.arange(math.ceil(classes / together) + 1)
