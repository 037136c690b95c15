import json
from pathlib import Path

import numpy as np
import pytest

from rig._live.trace import Trace
from rig._records.figures import Tolerances
from rig._stand.loading import load_stand
from rig._tui import frame
from rig._tui.drawing.heat import heat_map
from rig._tui.drawing.ink import PLAIN
from rig._tui.drawing.lines import length, wrap
from rig._tui.drawing.plot import Plot
from rig._tui.drawing.ruler import Ruler
from rig._tui.pages import limits
from rig._tui.pages.view import View
from rig._tui.session.counts import counts_in
from rig._tui.session.history import KEPT_EVENTS, JournalReader
from rig._tui.session.snapshot import Snapshot


def text(lines):
    return ["".join(segment.text for segment in line) for line in lines]


@pytest.mark.parametrize("spike", [100.0, -100.0])
def test_a_spike_of_one_sample_shows_in_half_a_minute_of_signal(spike):
    signal = np.zeros((1, 30_000))
    signal[0, 12_345] = spike
    measured = Trace.of(0 * signal, signal, 30.0, 1000.0).through_peaks(0)
    plot = Plot(80, 5, (0, len(measured)), (-100, 100))
    plot.line(np.arange(len(measured)), measured, PLAIN)
    top, *_, bottom = (row[7:].strip() for row in text(plot.lines()))
    assert (bool(top), bool(bottom)) == (spike > 0, spike < 0)


def test_ticks_are_evenly_spaced_and_stand_at_their_values():
    rng = np.random.default_rng(1)
    for _ in range(300):
        low, width, cells = rng.uniform(-3000, 3000), 10 ** rng.uniform(-2, 6), int(rng.integers(3, 150))
        ruler = Ruler.over(low, low + width, cells, 1 + cells // 9)
        assert ruler.low <= low < low + width <= ruler.high < ruler.low + 2.6 * width
        assert len(set(np.diff(list(ruler.ticks)))) == 1
        middles = ruler.low + (np.array(list(ruler.ticks)) + 0.5) * (ruler.high - ruler.low) / cells
        assert middles == pytest.approx(list(ruler.ticks.values()), abs=1e-6 * width)


def test_a_plot_can_do_without_braille():
    plot, x = Plot(40, 6, (0, 1), (-1, 1)), np.linspace(0, 1, 200)
    plot.line(x, 0 * x, PLAIN, dotted=True)
    plot.line(x, np.sin(9 * x), PLAIN)
    drawn = "".join(text(plot.lines(braille=False)))
    assert set("▀▄·") <= set(drawn)
    assert drawn.encode("cp437")


def test_signal_with_time_missing_between_is_not_joined_and_old_signal_is_dropped():
    def second(end):
        return Trace.of(np.zeros((1, 1000)), np.zeros((1, 1000)), end, 1000.0)

    trace = None
    for end in range(1, 100):
        trace = second(end).after(trace)
    assert trace.curves.shape[2] * trace.step == pytest.approx(30)
    assert second(102).after(trace).curves.shape[2] * trace.step == pytest.approx(1)


def test_counts_can_be_told_apart_without_colour():
    assert text(heat_map(np.array([[0, 1, 10, 100, 1000, 10_000.0]]), 10_000, colour=False)) == [" ·░▒▓█"]


def test_a_cycle_in_the_next_class_is_not_still_owed_but_a_distant_one_is():
    stand = load_stand(None)
    classes = {
        "target": np.array([[52.5, 52.5], [302.5, 402.5], [10, 10]]),
        "measured": np.array([[57.5, 52.5], [297.5, 372.5], [7, 10]]),
    }
    allowed = Tolerances(slope=8, damage=0.05, level=0.02, placed=0.95, gate=0.01)
    counts = counts_in({axis.name: classes for axis in stand.axes}, allowed, stand)
    assert counts["pump_pressure"].owed.count.tolist() == [3, 10]


def test_a_long_journal_takes_bounded_memory_and_keeps_its_extremes(tmp_path):
    path, common = tmp_path / "journal.jsonl", {"format": 1, "time": "", "message": "m"}
    with path.open("w", encoding="utf-8") as file:
        for n in range(1, 6001):
            progress = {"kind": "progress", "stage": n // 4001, "passes": (n - 1) % 4000 + 1}
            figures = {"a": {"damage_ratio": 1.0, "placed": None}}
            trend = {"oil": [40, 50, 99 if n == 1234 else 60]}
            print(
                json.dumps({**common, **progress, "seconds": n, "channels": figures, "trend": trend}),
                file=file,
            )
            print(json.dumps({**common, "kind": "note", "seconds": n}), file=file)
        file.write('torn\n{"format": 1, "still being wri')
    reader = JournalReader(path)
    while reader.read_on():
        pass
    history = reader.history
    assert (len(history.events), history.all_events) == (KEPT_EVENTS, 6001)
    assert history.events[-1]["kind"] == "damaged"
    assert 200 <= len(history.points) <= 400
    assert history.points[-1].passes == 6000
    assert max(point.trend["oil"][1] for point in history.points) == 99


def test_an_old_warning_does_not_hide_a_trip():
    alarms = [
        {"cause": "limit", "action": action, "message": f"A {action}."} for action in ("warn", "warn", "trip")
    ]
    snapshot = Snapshot(Path(), load_stand(None), "live", {"alarms": alarms})
    first, second = text(frame.alarms(snapshot, 78))
    assert "A warn." in first
    assert "1 of 3" in first
    assert "A trip." in second


def test_a_broken_limit_is_marked_without_colour():
    stand = load_stand(None)
    readings = dict.fromkeys(stand.channel, 200.0) | {"oil_temperature": 83.0, "rear_torque": None}
    snapshot = Snapshot(Path(), stand, "live", {"readings": readings, "wanted": readings})
    (marked,) = [row for row in text(limits.draw(snapshot, View(78, 20))) if "!" in row]
    assert marked.startswith("oil_temperature")
    assert "hold > 80" in marked


def test_any_text_is_wrapped_to_the_width_and_cannot_steer_the_terminal():
    lines = wrap("軸" * 50 + " \x1b]0;title\x07\ttab\r\nnext \u202eline", 30)
    assert max(map(length, lines)) <= 30
    assert "".join(text(lines)).isprintable()
    assert "".join(text(lines)).count("軸") == 50
