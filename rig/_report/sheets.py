"""The report's pictures: a sheet for each loaded channel of the run and of its stages, and the trends."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rig._ledger import ChannelResult, StageResult, Totals
from rig._records import Figures, Tolerances
from rig._report.charts import Chart, ChartAxis
from rig._report.history import Curve, History
from rig._report.matrices import classes_of, matrix_charts
from rig._report.record import Record
from rig._stand import Stand
from synth._arrays import Floats
from synth._counting import Classes
from synth._cycles import Cycles
from synth._spectra import cumulative

MOST_SHEETS = 48  # of stages, which is 24 pages
_MOST_DIVIDES = 20
_STYLES = ("target", "measured")
_LOW_CHART = 82.0


@dataclass(frozen=True, eq=False)
class ChannelPictures:
    channel: str
    stages: Sequence[StageResult]  # whose cycles it sums; none for the whole run
    judgement: Totals | ChannelResult | None  # None for a sum of stages
    charts: list[Chart]


def run_sheets(record: Record, figures: Figures, history: History) -> list[ChannelPictures]:
    return [
        ChannelPictures(
            name, (), totals, _charts(record, figures, history, name, record.matrices.get(name), None)
        )
        for name, totals in figures.channels.items()
        if totals.target_cycles and totals.ordered_cycles != 0 and figures.seconds
    ]


def stage_sheets(record: Record, figures: Figures, history: History) -> tuple[list[ChannelPictures], int]:
    """With the number of stages that are left out, to keep the report to a size that can be read."""
    if len(figures.stages) == 1 and record.complete:
        return [], 0  # the whole run's say the same
    stages = [stage for stage in figures.stages if stage.stage in history.stage_matrices]
    groups = [[stage] for stage in stages]
    if sum(len(_loaded(stage, history)) for stage in stages) > MOST_SHEETS:
        groups = _repeats(stages, history)
    sheets: list[ChannelPictures] = []
    left_out = 0
    for group in sorted(groups, key=lambda group: all(stage.matched for stage in group)):
        names = _loaded(group[0], history)
        if len(sheets) + len(names) > MOST_SHEETS:
            left_out += len(group)
            continue
        numbers = [stage.stage for stage in group]
        for name in names:
            summed = {kind: Cycles() for kind in _STYLES}
            for number in numbers:
                own = history.stage_matrices[number][name]
                summed = {kind: (summed[kind] + own[kind]).merged() for kind in _STYLES}
            judgement = group[0].channels[name] if len(group) == 1 else None
            sheets.append(
                ChannelPictures(
                    name, group, judgement, _charts(record, figures, history, name, summed, numbers)
                )
            )
    return sorted(sheets, key=lambda sheet: sheet.stages[0].stage), left_out


def _loaded(stage: StageResult, history: History) -> list[str]:
    """A held channel has a cycle in its target too, if its level changes from stage to stage."""
    matrices = history.stage_matrices[stage.stage]
    return [name for name, own in matrices.items() if len(own["target"]) and not stage.channels[name].hold]


def _repeats(stages: Sequence[StageResult], history: History) -> list[list[StageResult]]:
    """Stages that have the same target on every channel."""
    groups = defaultdict(list)
    for stage in stages:
        targets = (matrices["target"] for matrices in history.stage_matrices[stage.stage].values())
        groups[tuple(np.array([t.start, t.end, t.count]).tobytes() for t in targets)].append(stage)
    return list(groups.values())


def _charts(
    record: Record,
    figures: Figures,
    history: History,
    name: str,
    matrices: Mapping[str, Cycles] | None,
    stages: list[int] | None,
) -> list[Chart]:
    unit, charts = figures.channels[name].unit, []
    convergence, trend = (
        curves[name].during(stages) if stages and name in curves else curves.get(name)
        for curves in (history.convergence, history.trends)
    )
    ends = [] if stages else _stage_ends(history)
    results = [each for each in figures.begun_stages if not stages or each.stage in stages]
    loads = [each.channels[name] for each in results if name in each.channels]
    by_damage = figures.rules == 1 or any(load.close == "damage" for load in loads)
    # Steps are judged cycle by cycle. Their rainflow cycles may close in a later stage.
    if matrices and len(matrices["target"]) and (by_damage or not stages):
        classes = classes_of(matrices, record.stand.signals[name].range if record.stand else None)
        drawn = matrix_charts(matrices, classes, unit, figures.acceptance.level)
        spectrum = _spectrum(matrices, unit)
        charts += (
            [*drawn, spectrum, _crossings(matrices, classes, unit)] if by_damage else [*drawn[:2], spectrum]
        )
    if trend and len(trend.seconds):
        charts.append(_trend("Trend", trend, unit, ends, []))
    if steps := [step for load in loads for step in load.steps]:
        for title, curves, side in (("Peaks", history.peaks, "high"), ("Valleys", history.valleys, "low")):
            if curve := curves.get(name):
                bands = {(getattr(step, side), step.tolerance) for step in steps}
                charts += _turns(title, curve.during([each.stage for each in results]), unit, bands)
    if convergence and len(convergence.seconds):
        *ratios, error = _convergence(convergence, figures.acceptance, ends)
        charts += [*ratios, error] if by_damage else []
    return charts


def _turns(title: str, curve: Curve, unit: str, bands: set[tuple[float, float]]) -> Iterator[Chart]:
    """`bands` are the ordered levels and their tolerances. Those of many steps would hide the line."""
    cycles, lowest, highest = curve.values
    if len(cycles):
        edges = [level + sign * room for level, room in sorted(bands) for sign in (-1, 1)] * (len(bands) <= 2)
        x, y = (
            ChartAxis.around("applied cycles", [0.0], cycles),
            ChartAxis.around(unit, lowest, highest, edges),
        )
        chart = Chart(title, x, y)
        # Each record holds for the cycles since the one before.
        cycles, lowest, highest = (
            np.append(cycles[0], cycles.repeat(2)[:-1]),
            lowest.repeat(2),
            highest.repeat(2),
        )
        chart.band(cycles, lowest, highest, "extremes")
        chart.curve("measured", cycles, (lowest + highest) / 2)
        chart.level("limit", edges, "tolerance")
        yield chart


def trend_charts(stand: Stand | None, history: History, shown: Sequence[str]) -> list[Chart]:
    """Of all channels but those that are `shown` on a sheet, or need no picture."""
    charts = []
    for name, trend in history.trends.items():
        if name not in shown:
            limits = [limit for limit in stand.limit if limit.channel == name] if stand else []
            levels = [level for limit in limits for level in (limit.above, limit.below) if level is not None]
            unit = stand.signals[name].unit if stand else ""
            charts.append(_trend(name, trend, unit, _stage_ends(history), levels))
    return charts


def _stage_ends(history: History) -> list[float]:
    return sorted(history.stage_ends.values()) if len(history.stage_ends) <= _MOST_DIVIDES else []


def _spectrum(matrices: Mapping[str, Cycles], unit: str) -> Chart:
    spectra = [cumulative(matrices[style]) for style in _STYLES]
    x = ChartAxis.of_counts("cycles of this amplitude or more", *(spectrum.cycles for spectrum in spectra))
    y = ChartAxis.around(f"amplitude, {unit}", [0.0], *(spectrum.amplitudes for spectrum in spectra))
    chart = Chart("Spectrum", x, y)
    for style, spectrum in zip(_STYLES, spectra, strict=True):
        if len(spectrum.cycles):
            cycles, amplitudes = np.repeat(spectrum.cycles, 2), np.repeat(spectrum.amplitudes, 2)
            chart.line(style, np.append(0.0, cycles), np.append(amplitudes, 0.0), style)
    return chart


def level_crossings(cycles: Cycles, classes: Classes) -> Floats:
    """Upward crossings of each edge of the classes: a cycle crosses those between its ends once."""
    rising, falling = (
        np.bincount(classes.of(ends) + 1, cycles.count, classes.count + 1)
        for ends in (cycles.low, cycles.high)
    )
    return np.cumsum(rising - falling, dtype=np.float64)


def _crossings(matrices: Mapping[str, Cycles], classes: Classes, unit: str) -> Chart:
    counts = [level_crossings(matrices[style], classes) for style in _STYLES]
    both = matrices["target"] + matrices["measured"]
    x, y = (
        ChartAxis.of_counts("upward crossings", *counts),
        ChartAxis.around(f"level, {unit}", both.start, both.end),
    )
    chart = Chart("Level crossings", x, y)
    for style, crossings in zip(_STYLES, counts, strict=True):
        if len(crossed := np.flatnonzero(crossings > 1e-6)):
            edges = np.arange(crossed[0], crossed[-1] + 2)
            steps = np.concatenate([[0.0], np.repeat(crossings[edges[:-1]], 2), [0.0]])
            chart.line(style, steps, np.repeat(classes.levels(edges - 0.5), 2), style)
    return chart


def _over_time(
    title: str, curve: Curve, y: ChartAxis, ends: list[float], bottom: float
) -> tuple[Chart, Floats]:
    last = curve.seconds.max()
    word, length = ("h", 3600) if last > 3 * 3600 else ("min", 60) if last > 300 else ("s", 1)
    time = curve.seconds / length
    chart = Chart(title, ChartAxis.around(f"test time, {word}", time), y, bottom)
    chart.divide([end / length for end in ends if curve.seconds.min() <= end < last - 1e-3])
    return chart, time


def _trend(title: str, curve: Curve, unit: str, ends: list[float], limits: list[float]) -> Chart:
    lowest, mean, highest = curve.values
    room = max(highest.max() - lowest.min(), 0.5 * np.abs(mean).max())
    near = [level for level in limits if lowest.min() - room <= level <= highest.max() + room]
    chart, time = _over_time(title, curve, ChartAxis.around(unit, lowest, highest, near), ends, Chart.bottom)
    chart.band(time, lowest, highest, "extremes")
    chart.curve("measured", time, mean, "mean")
    chart.level("limit", near, "limit")
    return chart


def _convergence(curve: Curve, tolerances: Tolerances, ends: list[float]) -> Iterator[Chart]:
    damage, placed, error = curve.values
    band = [1 - tolerances.damage, 1 + tolerances.damage]
    # While the target so far is next to nothing, the ratio can be in the thousands.
    telling = np.append(damage[np.abs(damage - 1) < 1], damage[-1])
    for title, unit, values, limits, shown in (
        ("Damage ratio of the run so far", "", damage, band, telling),
        (
            "Placed in the run so far",
            "%",
            100 * placed,
            [100 * tolerances.placed],
            100 * np.append(placed, 1),
        ),
        ("Waveform error", "% rms", 100 * error, [], 100 * np.append(error, 0)),
    ):
        chart, time = _over_time(title, curve, ChartAxis.around(unit, limits, shown), ends, _LOW_CHART)
        chart.level("limit", limits, "tolerance")
        chart.curve("measured", time, values)
        chart.flag(time, values)
        yield chart
