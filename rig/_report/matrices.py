"""Rainflow matrices as charts. A cell's count is the size of its square, which survives any printer."""

import math
from collections.abc import Mapping

import numpy as np

from rig._report.charts import LEFT, RIGHT, TOP, Chart, Mark, Scale
from rig._report.wording import count
from synth._arrays import Floats
from synth._counting.classes import Classes
from synth._cycles import Cycles

CLASSES = 100  # of the ledger, over a channel's measuring range
_MOST_CELLS = 26  # along a side; more would print as dust
_SMALLEST = 0.3  # of a cell's side, for one cycle


def classes_of(matrices: Mapping[str, Cycles], limits: tuple[float, float] | None) -> Classes:
    """The ledger's classes. Without the stand file they are told from the levels."""
    if limits:
        return Classes.between(CLASSES, limits)
    levels = np.unique(np.concatenate([[*m.start, *m.end] for m in matrices.values()]))
    width = float(np.diff(levels).min()) if len(levels) > 1 else 1.0
    low, high = float(levels[0]) - width / 2, float(levels[-1]) + width / 2
    return Classes(min(CLASSES, round((high - low) / width)), low, high)


def matrix_charts(matrices: Mapping[str, Cycles], classes: Classes, unit: str) -> list[Chart]:
    """Target, measured and their difference, on the same cells and the same scale of counts."""
    cells = _cells(matrices["target"] + matrices["measured"], classes)
    target, measured, unplaced = (
        _gridded(matrices.get(kind, Cycles()), cells) for kind in ("target", "measured", "unplaced")
    )
    most = max(10.0, target.max(), measured.max())
    charts = []
    for title, layers in (
        ("Target", [("filled", target, ""), ("cross", unplaced, "not placed")]),
        ("Measured", [("filled", measured, "")]),
        (
            "Measured less target",
            [("filled", measured - target, "more"), ("hollow", target - measured, "fewer")],
        ),
    ):
        x, y = (Scale(cells.low, cells.high, f"{end} turning point, {unit}") for end in ("lower", "upper"))
        chart = Chart(title, x, y, bottom=TOP + RIGHT - LEFT)
        side = (RIGHT - LEFT) / cells.count
        for style, counts, label in layers:
            lower, upper = np.nonzero(counts > 1e-6)
            if len(lower):
                sides = (
                    np.full(len(lower), side)
                    if style == "cross"
                    else side * _size(counts[lower, upper], most)
                )
                centres = chart.across(cells.centres[lower]), chart.up(cells.centres[upper])
                chart.marks.append(Mark(style, _symbols(style, *centres, sides), label))
        _add_key(chart, side, most)
        charts.append(chart)
    return charts


def _cells(cycles: Cycles, classes: Classes) -> Classes:
    """Whole classes joined into cells, over the levels that occur."""
    first, last = classes.of([cycles.low.min(), cycles.high.max()]).tolist()
    joined = math.ceil((last - first + 1) / _MOST_CELLS)
    used = math.ceil((last - first + 1) / joined)
    spare = max(1, (_MOST_CELLS // 2 - used) // 2)
    low = classes.low + (first - spare * joined) * classes.width
    return Classes(used + 2 * spare, low, low + (used + 2 * spare) * joined * classes.width)


def _gridded(cycles: Cycles, cells: Classes) -> Floats:
    grid = np.zeros((cells.count, cells.count))
    np.add.at(grid, (cells.of(cycles.low), cells.of(cycles.high)), cycles.count)
    return grid


def _size(counts: Floats, most: float) -> Floats:
    return _SMALLEST + (0.95 - _SMALLEST) * np.log(np.maximum(counts, 1.0)) / math.log(most)


def _symbols(style: str, across: Floats, up: Floats, sides: Floats) -> str:
    shape = "M{0:.1f} {1:.1f}l{2:.1f} {2:.1f}m0-{2:.1f}l-{2:.1f} {2:.1f}"
    if style != "cross":
        shape = "M{0:.1f} {1:.1f}h{2:.1f}v{2:.1f}h-{2:.1f}z"
    corners = zip((across - sides / 2).tolist(), (up - sides / 2).tolist(), sides.tolist(), strict=True)
    return "".join(shape.format(*corner) for corner in corners)


def _add_key(chart: Chart, side: float, most: float) -> None:
    """In the corner under the diagonal, where no cycle can lie."""
    top = math.floor(math.log10(most))
    for row, exponent in enumerate(sorted({0, top // 2, top})):
        up, size = chart.bottom - 9 - 12 * row, side * _size(np.array([10.0**exponent]), most)
        path = _symbols("filled", np.array([RIGHT - 10]), np.array([up]), size)
        label = count(10**exponent) + (" cycles" if exponent else " cycle")
        chart.key.append((Mark("filled", path, label), up))
