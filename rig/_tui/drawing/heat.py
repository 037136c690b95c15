"""Heat maps of counts, on a logarithmic scale."""

from functools import cache

import numpy as np
from rich.segment import Segment
from rich.style import Style

from rig._tui.drawing.ink import PLAIN, QUIET
from rig._tui.drawing.lines import Line, span
from synth._arrays import Floats, Integers

_COLOURS = ("#3b4f9e", "#2f74ad", "#2597a8", "#2fb48f", "#6ccb68", "#b9dc48", "#fbe84a")
_SHADES = "·░▒▓█"


def _steps(counts: Floats, most: float, steps: int) -> Integers:
    """0 for an empty cell, else 1 to `steps`."""
    share = np.log(np.maximum(counts, 1.0)) / np.log(max(most, 2.0))
    return np.where(counts > 0, 1 + np.rint(np.minimum(share, 1) * (steps - 1)), 0).astype(np.int64)


@cache
def _two_cells(upper: int, lower: int) -> Segment:
    if upper:
        return Segment("▀", Style(color=_COLOURS[upper - 1], bgcolor=_COLOURS[lower - 1] if lower else None))
    return Segment("▄", Style(color=_COLOURS[lower - 1])) if lower else Segment(" ", PLAIN)


def heat_map(counts: Floats, most: float, *, colour: bool) -> list[Line]:
    """A character is two rows of `counts`. Without colour it shows the fuller of the two."""
    counts = np.pad(counts, ((0, len(counts) % 2), (0, 0)))
    if not colour:
        steps = _steps(np.maximum(counts[::2], counts[1::2]), most, len(_SHADES))
        return [[span("".join(f" {_SHADES}"[step] for step in row))] for row in steps]
    rows = _steps(counts, most, len(_COLOURS)).tolist()
    return [
        list(Segment.simplify(map(_two_cells, upper, lower)))
        for upper, lower in zip(rows[::2], rows[1::2], strict=True)
    ]


def heat_scale(most: float, *, colour: bool) -> Line:
    ramp = [span("█", Style(color=each)) for each in _COLOURS] if colour else [span(_SHADES)]
    return [span("1 ", QUIET), *ramp, span(f" {max(most, 2):,.0f} cycles", QUIET)]
