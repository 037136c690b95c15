"""The order comes first: what was recorded is counted from outside, and held against the test file."""

import json

import numpy as np
import pytest
from scipy.signal import find_peaks

from benchmarks import rare_tops
from benchmarks.block_orders import reversals
from benchmarks.orders import inspect, trial
from benchmarks.recount import cycles_of, damage, recorded
from benchmarks.virtual import execute, run_test
from rig._engine.commands import Command
from rig._engine.launch import resumed_run
from rig._records.journal import read_journal


def order(folder, *stages, top=""):
    (test := folder / "test.toml").write_text(
        f'name = "Synthetic"\n{top}\n' + "".join(f"[[stage]]\n{stage}\n" for stage in stages)
    )
    return test


def programme_part(run, name):
    return recorded(run, name)[np.flatnonzero(recorded(run, "role", "run") == 4)[0] :]


def records(run, kind):
    return [record for record in read_journal(run / "journal.jsonl") if record["kind"] == kind]


class Sagging:
    """A quick stand whose pump gets no further than `most` between two times."""

    def __init__(self, rate, most, start, end):
        self.loads, self.seconds, self.rate = np.array([25.0, 25.0, 0.0]), 0.0, rate
        self.most, self.start, self.end = most, start, end

    def step(self, set_points, enabled):
        samples = set_points.shape[1]
        self.seconds += samples / self.rate
        loads = set_points.copy()
        if self.start < self.seconds < self.end:
            loads[0] = np.minimum(loads[0], self.most)
        return np.vstack([loads, np.full((3, samples), [[0.0], [300.0], [40.0]])])


@pytest.mark.parametrize(("seed", "most"), [(1, 6), (2, 6), (11, 300), (74, 300)])
def test_the_recorded_reversals_of_a_random_order_are_the_ordered_ones(tmp_path, seed, most):
    done = trial(tmp_path, seed, most, variant=seed)
    assert (done.outcome, done.out_of_sequence, done.out_of_tolerance) == ("matched", [], [])


@pytest.fixture(scope="module")
def everyday(tmp_path_factory):
    """Stopped at its inspection, and resumed."""
    folder = tmp_path_factory.mktemp("everyday")
    test = order(
        folder,
        'name = "Warm-up"\nuntil = { channel = "oil_temperature", above = 20 }\nrepeat = 9\nseconds = 6\n'
        "load.pump_pressure.hold = 120",
        "repeat = 4\nload.shaft_torque.blocks = [{ low = -1500, high = 1900, cycles = 1 }, "
        "{ low = 300, high = 800, cycles = 6 }]",
        'inspection = "Look"',
        "load.shaft_torque = { blocks = [{ low = 0, high = 2100, cycles = 3 }], "
        'wave = "trapezoid", dwell_high = 1 }',
    )

    def stop(engine):
        if engine.waiting_for:
            engine.submit(Command("stop"))

    run_test(test, folder / "run", stop)
    with resumed_run(folder / "run", None, lambda programme: None) as run:
        return folder / "run", execute(run, inspect)


def test_rare_overloads_and_a_proof_load_are_all_played_and_nothing_else(everyday):
    run, result = everyday
    torque = recorded(run, "shaft_torque")[np.flatnonzero(recorded(run, "stage", "run") == 1)[0] :]
    torque = np.append(0, torque[np.flatnonzero(recorded(run, "piece", "run")[-len(torque) :] >= 0)[0] :])
    ordered = [-1500, 1900, *[300, 800] * 6] * 4 + [0, 2100] * 3
    assert torque[reversals(torque, 150)] == pytest.approx(ordered, abs=70)
    assert result["outcome"] == "matched"
    assert result["channels"]["shaft_torque"]["applied_cycles"] == 4 * 7 + 3
    assert [stage["stage"] for stage in result["stages"]] == [0, 1, 3]


def test_identification_waits_for_the_warm_up(everyday):
    run, _ = everyday
    warm = round(1000 * records(run, "stage")[0]["seconds"])
    assert np.abs(recorded(run, "shaft_torque")[3000:warm]).max() < 100
    assert recorded(run, "pump_pressure")[warm - 1000] == pytest.approx(120, abs=10)
    assert records(run, "identified")[0]["seconds"] > warm / 1000


def test_a_verification_works_out_the_verdict_and_sees_a_step_that_was_made_up(rig, everyday, tmp_path):
    from rig._records.folder import RunFolder
    from rig._report.history import read_history
    from rig._report.record import read_record
    from rig._report.recount import verify

    def findings(record):
        return {check.subject: check.finding for check in verify(record, history, lambda share: None).checks}

    record = read_record(RunFolder(everyday[0]))
    history = read_history(record)
    assert {findings(record)[subject] for subject in ("Stages", "Verdict", "shaft_torque: order")} == {
        "agrees"
    }
    step = record.figures.stages[1].channels["shaft_torque"].steps[0]
    object.__setattr__(step, "in_tolerance", step.in_tolerance + 1)
    assert findings(record)["Stages"] == "mismatch"


def test_check_shows_the_real_frequency_and_what_identification_applies(rig, everyday):
    shown = rig("check", everyday[0] / "inputs" / "test.toml", "--json").stdout
    order, preparation = (json.loads(shown)[key] for key in ("order", "preparation"))
    peaks = find_peaks(recorded(everyday[0], "shaft_torque", "wanted"), height=2099)[0]
    assert order[-1]["frequency"] == pytest.approx(1000 / np.diff(peaks).mean(), rel=0.01)
    assert preparation["after_stage"] == "Warm-up"
    felt = recorded(everyday[0], "shaft_torque")[np.isin(recorded(everyday[0], "role", "run"), (2, 3))]
    assert [felt.min(), felt.max()] == pytest.approx(preparation["loads"]["shaft_torque"], abs=300)


@pytest.mark.parametrize("close", ["counts", "damage"])
def test_a_cycle_that_fell_short_is_played_again_with_its_dwell(tmp_path, close):
    blocks = "[{ low = 25, high = 300, cycles = 8 }, { low = 25, high = 150, cycles = 2 }]"
    test = order(
        tmp_path,
        f'close = "{close}"\n'
        f'load.pump_pressure = {{ blocks = {blocks}, wave = "trapezoid", dwell_high = 0.6 }}',
    )
    twins = []

    def sag(engine):
        if engine.wanted[0].max() == 300 and twins[0].start == np.inf:
            twins[0].start, twins[0].end = twins[0].seconds + 3.6, twins[0].seconds + 4.9

    def twin(rate):
        twins.append(Sagging(rate, 280, np.inf, np.inf))
        return twins[0]

    result = run_test(test, tmp_path / "run", sag, twin=twin)
    pressure = programme_part(tmp_path / "run", "pump_pressure")
    peaks, found = find_peaks(pressure, prominence=50, width=1, rel_height=0.1)
    assert found["widths"].min() > 600
    heights = np.round(pressure[peaks] / 10).tolist()
    assert (heights.count(28), heights.count(30), heights.count(15)) == (1, 8, 2)
    if close == "counts":
        assert heights[-2:] == [15, 15], "the repeat belongs in its own step"
        assert result["stages"][0]["channels"]["pump_pressure"]["steps"][0]["repeated"] == 1
        assert result["outcome"] == "matched"


def test_one_missed_stage_makes_the_run_unmatched_and_that_is_said_at_once(tmp_path):
    test = order(
        tmp_path,
        "load.pump_pressure.blocks = [{ low = 30, high = 250, cycles = 5 }]",
        'name = "Proof"\nseconds = 30\nload.pump_pressure.hold = 330',
        "load.pump_pressure.blocks = [{ low = 30, high = 250, cycles = 5 }]",
    )
    result = run_test(test, tmp_path / "run", twin=lambda rate: Sagging(rate, 310, 0, np.inf))
    assert (result["outcome"], [stage["matched"] for stage in result["stages"]]) == (
        "unmatched",
        [True, False, True],
    )
    assert 'Stage "Proof", pump_pressure: 330 was held' in result["message"]
    (alarm,) = (record for record in records(tmp_path / "run", "alarm") if record["cause"] == "unmatched")
    assert alarm["seconds"] < records(tmp_path / "run", "stage")[1]["seconds"] - 5


def test_the_life_at_a_failure_is_the_cycles_of_the_programme(tmp_path):
    from rig._records.specimens import read_specimens

    test = order(tmp_path, "load.shaft_torque.blocks = [{ mean = 0, amplitude = 1900, cycles = 5000 }]")
    result = run_test(test, tmp_path / "run", faults=["fatigue@0"])
    peaks = find_peaks(programme_part(tmp_path / "run", "shaft_torque"), prominence=1000, height=500)[0]
    assert result["outcome"] == "specimen-failed"
    assert result["channels"]["shaft_torque"]["applied_cycles"] == len(peaks)
    assert read_specimens([tmp_path / "run"], channel=None, gassner=False).each[0].cycles == len(peaks)


def test_a_rare_top_at_a_high_mean_stays_covered_through_ten_unloads(tmp_path):
    result, recounted = rare_tops.trial(tmp_path, 100, 5, unloads=10, every=7)
    assert recounted >= 0.95
    assert result["channels"]["pump_pressure"]["covered"] >= 0.95


DIFFERENCE = 'calculated.delta_p.difference = ["pump_pressure", "motor_pressure"]'


def test_a_signed_difference_loads_one_line_at_a_time_and_is_judged(rig, tmp_path):
    (tmp_path / "dp.csv").write_text("from,to,count\n-220,300,2\n-90,160,4\n60,200,3\n")
    test = order(tmp_path, 'repeat = 6\nload.delta_p.matrix = "dp.csv"', top=DIFFERENCE)
    result = run_test(test, tmp_path / "run")
    pump, motor = (programme_part(tmp_path / "run", name) for name in ("pump_pressure", "motor_pressure"))
    assert np.minimum(pump, motor).max() < 45
    outside = damage(cycles_of(pump - motor)) / (6 * (2 * 520.0**8 + 4 * 250.0**8 + 3 * 140.0**8))
    own = result["stages"][0]["differences"]["delta_p"]
    assert (result["outcome"], own["applied_cycles"], own["placed"]) == ("matched", 54, 1)
    assert own["damage_ratio"] == pytest.approx(outside, abs=0.01)
    assert outside == pytest.approx(1, abs=0.03)
    assert rig("report", tmp_path / "run", "--verify").returncode == 0


@pytest.mark.parametrize(
    ("loads", "words"),
    [
        ("load.delta_p.peaks = [-100, 100]\nload.motor_pressure.hold = 50", "loaded through delta_p"),
        ("load.delta_p.peaks = [-100, 440]", "allows 425 bar"),
    ],
)
def test_a_difference_that_cannot_be_played_is_refused(rig, tmp_path, loads, words):
    done = rig("check", order(tmp_path, loads, top=DIFFERENCE))
    assert (done.returncode, words in done.stderr) == (2, True)


def test_check_warns_of_a_lost_phase_only_between_matrices_of_one_unit_and_size(rig, tmp_path):
    (tmp_path / "m.csv").write_text("from,to,count\n0,280,40\n")
    for other, scale, warned in [
        ("motor_pressure", 1, True),
        ("motor_pressure", 0.05, False),
        ("shaft_torque", 1, False),
    ]:
        loads = (
            'load.pump_pressure = { matrix = "m.csv", offset = 25 }\n'
            f'load.{other} = {{ matrix = "m.csv", offset = 25, scale = {scale} }}'
        )
        assert ("hold no phase" in rig("check", order(tmp_path, loads)).stdout) == warned


def test_a_replay_has_its_damage_ratio_in_every_direction(tmp_path):
    time = np.arange(601) / 100
    rise = np.sin(np.pi * time / 6) ** 2
    field = {
        "pump_pressure": 25 + 250 * rise * np.sin(3 * time) ** 2,
        "shaft_torque": 1500 * rise * np.sin(5 * time),
    }
    table = np.column_stack([time, *field.values()])
    np.savetxt(tmp_path / "field.csv", table, delimiter=",", header="time," + ",".join(field), comments="")
    loads = "".join(f'load.{name} = {{ recording = "field.csv", column = "{name}" }}\n' for name in field)
    directions = run_test(order(tmp_path, f"repeat = 3\n{loads}"), tmp_path / "run")["stages"][0][
        "directions"
    ]
    played = recorded(tmp_path / "run", "piece", "run") != -1
    assert [list(own["weights"].values()) for own in directions] == [[1, 1], [1, 0], [1, -1], [0, 1]]
    for own in directions:
        weights = {name: weight / np.ptp(field[name]) for name, weight in own["weights"].items()}
        bench = sum(weight * recorded(tmp_path / "run", name)[played] for name, weight in weights.items())
        service = sum(weight * field[name] for name, weight in weights.items())
        assert own["damage_ratio"] == pytest.approx(
            damage(cycles_of(bench)) / 3 / damage(cycles_of(service)), rel=0.01
        )


@pytest.mark.parametrize(("level", "warned"), [(25, True), (40, False)])
def test_check_warns_of_a_hold_at_the_end_of_the_usable_range(rig, tmp_path, level, warned):
    test = order(tmp_path, f"seconds = 5\nload.pump_pressure.hold = 300\nload.motor_pressure.hold = {level}")
    assert ("Leave the hold out" in rig("check", test).stdout) == warned
