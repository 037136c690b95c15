"""Seams, repeats and waits on stands with much ripple and coupling, judged by the recorded signal."""

import numpy as np
import pytest
from scipy.signal import find_peaks

from benchmarks.block_orders import reversals
from benchmarks.recount import recorded
from benchmarks.virtual import execute, run_test
from rig._engine import plan_queue
from rig._engine.commands import Command
from rig._engine.launch import Virtual, resumed_run


class Quick:
    """It follows at once. The pump has a ripple, and gets no further than `most`."""

    def __init__(self, rate, ripple=0.0):
        self.samples, self.ripple, self.most = 0, ripple, np.inf

    def step(self, set_points, enabled):
        loads, samples = set_points.copy(), set_points.shape[1]
        waves = np.sin((self.samples + np.arange(samples)) * 0.4)
        loads[0] = np.minimum(loads[0], self.most) * (1 + self.ripple * waves)
        self.samples += samples
        return np.vstack([loads, np.full((3, samples), [[0.0], [300.0], [40.0]])])


def order(folder, *stages):
    (test := folder / "test.toml").write_text(
        'name = "Synthetic"\n' + "".join(f"[[stage]]\n{s}\n" for s in stages)
    )
    return test


def test_a_peak_on_which_a_piece_ends_lands_like_any_other(tmp_path):
    (tmp_path / "one.csv").write_text("from,to,count\n100,400,70\n")
    test = order(tmp_path, 'close = "counts"\nload.pump_pressure.matrix = "one.csv"')
    run_test(test, tmp_path / "run", twin=lambda rate: Quick(rate, 0.025))
    pressure, piece = recorded(tmp_path / "run", "pump_pressure"), recorded(tmp_path / "run", "piece", "run")
    seams = np.flatnonzero(np.diff(piece) == 1)[1:]
    assert len(seams) >= 3
    peaks, valleys = (pressure[find_peaks(sign * pressure, prominence=200)[0][-45:-2]] for sign in (1, -1))
    assert max(np.ptp(peaks), np.ptp(valleys)) < 1.5


def test_a_repeat_is_as_slow_as_its_step_and_the_other_load_waits_off_its_levels(tmp_path):
    test = order(
        tmp_path,
        "load.pump_pressure.blocks = [{ low = 100, high = 200, cycles = 12 }]\n"
        "load.shaft_torque = { blocks = [{ low = 400, high = 1200, cycles = 12 }], frequency = 1 }",
    )
    twins = []

    def twin(rate):
        twins.append(Quick(rate))
        return twins[0]

    def sag(engine):
        peaks.append(engine.wanted[0].max() == 200 and engine.wanted[0, -1] < 200)
        twins[0].most = 196.5 if 4 <= sum(peaks) < 6 else np.inf

    peaks = []
    assert run_test(test, tmp_path / "run", sag, twin=twin)["outcome"] == "matched"
    again = recorded(tmp_path / "run", "piece", "run") == -2
    pressure, torque = (recorded(tmp_path / "run", name)[again] for name in ("pump_pressure", "shaft_torque"))
    assert find_peaks(pressure, prominence=30, width=1, rel_height=0.1)[1]["widths"].min() > 120
    assert torque == pytest.approx(800, abs=30)


def test_a_valley_between_two_stages_is_judged_with_the_second(tmp_path):
    stages = [
        f"load.pump_pressure.blocks = [{{ low = {low}, high = 300, cycles = 3 }}]" for low in (150, 200, 100)
    ]
    run_test(order(tmp_path, *stages), tmp_path / "run", twin=Quick)
    wanted, stage, marks = (
        recorded(tmp_path / "run", *names)
        for names in (("pump_pressure", "wanted"), ("stage", "run"), ("step_pump_pressure", "run"))
    )
    turns = reversals(wanted, 10)[-17:]
    assert wanted[turns][1::2].tolist() == [150, 150, 200, 200, 200, 100, 100, 100]
    assert stage[turns][1::2].tolist() == [0, 0, 1, 1, 1, 2, 2, 2]
    assert (marks[turns][1::2] == -1).all()


def test_a_run_resumes_from_several_pieces_that_were_planned_at_once(tmp_path, monkeypatch):
    monkeypatch.setattr(plan_queue, "_AT_ONCE", (9.0, 45.0))
    test = order(tmp_path, "repeat = 10\nload.shaft_torque.blocks = [{ low = 0, high = 900, cycles = 40 }]")
    planned = []

    def abort(engine):
        if engine.seconds >= 75 and not planned:
            planned.append(engine._generator._moving)
            engine.submit(Command("abort"))

    run_test(test, tmp_path / "run", abort, twin=Quick)
    assert planned[0] > 20_000
    with resumed_run(tmp_path / "run", Virtual(twin=Quick), print) as run:
        result = execute(run)
    assert (result["outcome"], result["channels"]["shaft_torque"]["applied_cycles"]) == ("matched", 400)


def test_the_way_back_to_idle_is_aimed_a_little_short_only_where_idle_is_an_end(tmp_path):
    test = order(tmp_path, "seconds = 2\nload.pump_pressure.hold = 200\nload.shaft_torque.hold = 900")

    def stop(engine):
        if engine.wanted[0, -1] == 200:
            engine.submit(Command("stop"))

    run_test(test, tmp_path / "run", stop, twin=Quick)
    last = [recorded(tmp_path / "run", name)[-50:].mean() for name in ("pump_pressure", "shaft_torque")]
    assert last == pytest.approx([26.25, 0], abs=0.5)
