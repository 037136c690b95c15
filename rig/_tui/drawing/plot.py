"""Line plots in braille characters, each of which is two dots wide and four high."""

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np
from numpy.typing import ArrayLike
from rich.segment import Segment
from rich.style import Style

from rig._tui.drawing.ink import FAINT, PLAIN, QUIET
from rig._tui.drawing.lines import Line, span
from synth._arrays import Floats

MARGIN = 7  # columns for the labels and the line of the vertical axis
_DOT_VALUES = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])

Ticks = Sequence[tuple[float, str]]


def round_ticks(low: float, high: float, most: int) -> list[tuple[float, str]]:
    """At most `most` round values between `low` and `high`, with their labels."""
    decade = 10.0 ** math.floor(math.log10((high - low) / max(2, most)))
    for step in (decade * factor for factor in (1, 2, 2.5, 5, 10, 20, 25, 50)):
        multiples = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
        if len(multiples) <= max(2, most):
            break
    return [(multiple * step, f"{multiple * step:.6g}") for multiple in multiples]


def labelled(places: Sequence[tuple[int, str]], width: int) -> str:
    """Each label centred on its column; one that would touch the one before is left out."""
    text = ""
    for column, label in places:
        start = max(0, min(column - len(label) // 2, width - len(label)))
        if start > len(text) or not text:
            text = text.ljust(start) + label
    return text


class Plot:
    """`width` includes the vertical axis. What is drawn last gives a shared character its colour."""

    def __init__(self, width: int, height: int, x: tuple[float, float], y: tuple[float, float]) -> None:
        self._columns, self._rows = max(2, width - MARGIN), max(1, height)
        self._x, self._y = ((low, high) if high > low else (low - 0.5, low + 0.5) for low, high in (x, y))
        self._dots = np.zeros((4 * self._rows, 2 * self._columns), dtype=bool)
        self._inks = np.zeros((self._rows, self._columns), dtype=np.intp)
        self._styles = [PLAIN]

    def _across(self, x: ArrayLike) -> Floats:
        return (np.asarray(x, np.float64) - self._x[0]) / (self._x[1] - self._x[0]) * (2 * self._columns - 1)

    def _down(self, y: ArrayLike) -> Floats:
        share = (self._y[1] - np.asarray(y, np.float64)) / (self._y[1] - self._y[0])
        # An odd number of dots, or noise about the middle of the scale would flicker between two.
        return 1 + np.clip(share, 0, 1) * (4 * self._rows - 2)

    def line(self, x: ArrayLike, y: ArrayLike, style: Style, *, dotted: bool = False) -> None:
        """`x` must not fall. However many points share a column of dots, their extremes show."""
        across, down = self._across(x), self._down(y)
        if not len(across):
            return
        columns = np.arange(self._dots.shape[1])
        edges = np.interp(np.arange(len(columns) + 1) - 0.5, across, down)
        top, bottom = np.minimum(edges[:-1], edges[1:]), np.maximum(edges[:-1], edges[1:])
        # Neighbours share an edge; giving it to one of them keeps a slope one dot thick.
        middle = (top + bottom) / 2
        top, bottom = np.minimum(top + 0.5, middle), np.maximum(bottom - 0.5, middle)
        own = np.rint(across).astype(np.intp)
        inside = (own >= 0) & (own < len(columns))
        np.minimum.at(top, own[inside], down[inside])
        np.maximum.at(bottom, own[inside], down[inside])
        rows = np.arange(self._dots.shape[0])[:, None]
        dots = (rows >= np.rint(top)) & (rows <= np.rint(bottom)) & (columns >= own[0]) & (columns <= own[-1])
        if dotted:
            across_dots, down_dots = np.nonzero(dots.T)
            dots[down_dots[1::2], across_dots[1::2]] = False
        self._add(dots, style)

    def level(self, y: float, style: Style = FAINT) -> None:
        """A dashed line across, if it lies within the plot."""
        if self._y[0] <= y <= self._y[1]:
            dots = np.zeros_like(self._dots)
            dots[round(float(self._down(y))), ::4] = True
            self._add(dots, style)

    def _add(self, dots: np.ndarray[tuple[int, ...], np.dtype[np.bool_]], style: Style) -> None:
        self._dots |= dots
        self._inks[dots.reshape(self._rows, 4, self._columns, 2).any(axis=(1, 3))] = len(self._styles)
        self._styles.append(style)

    def lines(self, ticks: Ticks | None = None) -> list[Line]:
        ticks = round_ticks(*self._y, max(3, self._rows // 2)) if ticks is None else ticks
        labels = {round(float(self._down(value))) // 4: label for value, label in ticks}
        cells = self._dots.reshape(self._rows, 4, self._columns, 2)
        codes = (cells * _DOT_VALUES[None, :, None, :]).sum(axis=(1, 3))
        characters = np.where(codes, 0x2800 + codes, ord(" ")).astype("<u4")
        lines = []
        for row, inks in enumerate(self._inks):
            label = labels.get(row, "")
            line = [span(label.rjust(MARGIN - 1), QUIET), span("┤" if label else "│", FAINT)]
            text = characters[row].tobytes().decode("utf-32-le")
            # A blank takes the ink before it: fewer changes of style are much faster to paint.
            inks = inks[np.maximum.accumulate(np.where(inks, np.arange(len(inks)), 0))]
            start = 0
            for ink, run in groupby(inks.tolist()):
                end = start + len(list(run))
                line.append(Segment(text[start:end], self._styles[ink]))
                start = end
            lines.append(line)
        return lines

    def axis(self, title: str = "", ticks: Ticks | None = None) -> Line:
        """The labels of the horizontal axis, with `title` before them."""
        ticks = round_ticks(*self._x, self._columns // 9) if ticks is None else ticks
        places = [(round(float(self._across(value))) // 2, label) for value, label in ticks]
        return [span(f"{title:>{MARGIN - 1}} {labelled(places, self._columns)}", QUIET)]
