"""rig amend: the run plays what was ordered at last, in one ledger, and still verifies."""

import json
import shutil
import threading
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from benchmarks.recount import recorded
from benchmarks.virtual import execute, run_test
from rig._engine.launch import Virtual, new_run, resumed_run
from rig._live.amending import AmendmentRequest, amend_run
from rig._live.server import serving
from rig._programme.amending import Planned, Version, amended, splice_of
from rig._programme.programme import load_programme
from rig._programme.seams import piece_count
from rig._records.amendments import read_amendments
from rig._records.folder import RunFolder
from rig._records.journal import read_journal
from rig._stand.loading import REFERENCE_STAND, load_stand
from synth._errors import InputError

MATRIX = "from,to,count\n-1500,1800,0.13\n-600,900,7.3\n100,700,21.7\n"
NEXT = "[[stage]]\n"


def pump(cycles, high=420):
    return f"load.pump_pressure.blocks = [{{ low = 30, high = {high}, cycles = {cycles} }}]\n"


def steps(high, cycles, first=200):
    blocks = (
        f"{{ low = -900, high = 900, cycles = {first} }}, {{ low = 0, high = {high}, cycles = {cycles} }}"
    )
    return f"load.shaft_torque.blocks = [{blocks}]\n"


def short(repeat, cycles=5):
    return f"repeat = {repeat}\n" + steps(400, cycles, first=4)


def dwell(seconds, cycles):
    keys = ("wave = 'trapezoid'", "frequency = 0.4", f"dwell_high = {seconds}")
    return pump(cycles) + "".join(f"load.pump_pressure.{key}\n" for key in keys)


def hold(seconds, level=200):
    return f"seconds = {seconds}\nload.pump_pressure.hold = {level}\n"


@pytest.fixture
def version(tmp_path):
    (tmp_path / "m.csv").write_text(MATRIX)
    stand = load_stand(None)

    def load(stages):
        (test := tmp_path / "t.toml").write_text(f'name = "T"\n[[stage]]\n{stages}')
        return Version(load_programme(test, stand), stand, {"m.csv": "same"})

    return load


def points(stage, skip=0):
    pieces = [piece.points for piece in stage.pieces(1000.0, skip)]
    for one, following in pairwise(pieces):
        assert [own[-1] for own in one] == [own[0] for own in following]
    return [np.concatenate([own[0][:1], *(part[1:] for part in own)]) for own in zip(*pieces, strict=True)]


@pytest.mark.parametrize(
    "orders",
    [
        [pump(200), pump(3000), pump(150)],
        [steps(500, 300), steps(1500, 700), steps(1500, 700) + NEXT + hold(5)],
        [pump(200) + steps(500, 300), pump(900) + steps(500, 300), pump(900) + steps(500, 2000)],
        [short(50), short(301), short(33)],
        [dwell(0.5, 40), dwell(0.5, 77), "repeat = 2\n" + dwell(0.5, 77)],
        [f"repeat = {n}\nload.shaft_torque.peaks = [0, 900, 300, 600]\n" for n in (90, 200, 120)],
    ],
)
def test_amended_on_the_way_a_stage_plays_what_its_last_file_orders(version, orders):
    old = version(orders[0])
    for pieces, order in enumerate(orders[1:], 2):
        new = version(order)
        programme = amended(old.programme, new.programme, splice_of(old, new, Planned(0, pieces)))
        stage, before = programme.stages[0], old.programme.stages[0]
        assert all(map(np.array_equal, points(stage), points(new.programme.stages[0])))
        for skip in range(pieces):
            played = (next(each.pieces(1000.0, skip)).points for each in (stage, before))
            assert all(map(np.array_equal, *played))
        for skip in (pieces, pieces + 1):
            tails = zip(points(stage), points(stage, skip), strict=True)
            assert all(np.array_equal(whole[-len(tail) :], tail) for whole, tail in tails)
        assert piece_count(stage) == len(list(stage.pieces(1000.0)))
        old = Version(programme, new.stand, new.checksums)


@pytest.mark.parametrize("seconds", [70, 1000])
def test_a_hold_is_made_longer_or_shorter(version, seconds):
    old, new = version(hold(100)), version(hold(seconds))
    (stage,) = amended(old.programme, new.programme, splice_of(old, new, Planned(0, 3))).stages
    assert sum(piece.seconds for piece in stage.pieces(1000.0)) == pytest.approx(seconds)


@pytest.mark.parametrize("repeat", [70, 333])
def test_a_matrix_with_fractional_counts_plays_other_passes_and_stays_its_own_target(version, repeat):
    old, new = (version(f"repeat = {n}\nload.shaft_torque.matrix = 'm.csv'") for n in (100, repeat))
    (stage,) = amended(old.programme, new.programme, splice_of(old, new, Planned(0, 5))).stages
    assert stage.target(2).total == pytest.approx(29.13 * repeat, abs=2)
    assert (len(points(stage)[2]) - 1) // 2 == stage.target(2).total


@pytest.mark.parametrize(
    ("old", "new", "stage", "cause"),
    [
        (pump(200), pump(20), 0, "cycles of pump_pressure are played or under way, but .* only 20"),
        (pump(200), pump(200, 400), 0, "differs from them at cycle 1"),
        (dwell(0.5, 40), dwell(0.6, 40), 0, "differs from them at cycle 1"),
        (
            steps(500, 90),
            steps(500, 90).replace("}]", "}, { low = -2000, high = 0, cycles = 9 }]"),
            0,
            "other end",
        ),
        (short(50), short(2), 0, "repeat cannot be 2"),
        (short(50), short(50, 6), 0, "at cycle 9"),
        (hold(100), hold(20), 0, "cannot be shorter"),
        (hold(100), hold(100, 210), 0, "levels that it holds"),
        (pump(9) + NEXT + hold(9), pump(10) + NEXT + hold(9), 1, "has been played"),
        (pump(9) + NEXT + hold(9), pump(9), 1, "cannot be taken out"),
    ],
)
def test_what_has_been_played_cannot_be_changed(version, old, new, stage, cause):
    with pytest.raises(InputError, match=cause):
        splice_of(version(old), version(new), Planned(stage, 3))


def peaks_over(folder, level):
    """An outside count: how often the pressure rises through `level` while the programme plays."""
    above = recorded(folder, "pump_pressure")[recorded(folder, "role", "run") == 4][::20] > level
    return np.count_nonzero(above[1:] & ~above[:-1])


def stand_with(folder, old, new):
    text = REFERENCE_STAND.read_text("utf-8")
    assert old in text
    (stand := folder / "bench.toml").write_text(text.replace(old, new), encoding="utf-8")
    return stand


@pytest.fixture(scope="module")
def finished(pulsation, tmp_path_factory):
    home = tmp_path_factory.mktemp("finished")
    assert run_test(pulsation(home, 12), home / "run")["outcome"] == "matched"
    return home / "run"


def test_a_finished_run_gets_a_higher_run_out_and_then_a_stage_more(rig, pulsation, finished, tmp_path):
    folder, proof = shutil.copytree(finished, tmp_path / "run"), NEXT + hold(2)
    for more in ("", proof):
        test = pulsation(tmp_path, 20, more=more)
        done = rig("amend", folder, "--test", test, "--reason", "No crack <yet>", "--by", "Late shift")
        assert "rig resume" in done.stdout
        status = json.loads(rig("status", folder, "--json").stdout)
        assert (status["outcome"], status["cause"], status["doubts"]) == ("stopped", "amended", [])
        assert more or rig("report", folder, "--verify").returncode == 0
        assert rig("resume", folder).returncode == 0
    assert rig("report", folder, "--verify").returncode == 0
    run_out, held = json.loads((folder / "result.json").read_text())["stages"]
    (step,) = run_out["channels"]["pump_pressure"]["steps"]
    assert (step["ordered"], held["matched"]) == (20, True)
    assert 20 + step["repeated"] == step["applied"] == peaks_over(folder, 250)
    first, _ = read_amendments(RunFolder(folder))
    assert (first.by, first.reason, first.changes[0].old, first.changes[0].new) == (
        "Late shift",
        "No crack <yet>",
        "12",
        "20",
    )
    assert "cycles = 12 " in (folder / "inputs" / "test.toml").read_text()
    shutil.rmtree(folder / "amendments" / "0002")
    assert "in doubt: amendments/0002" in rig("status", folder).stdout


def test_a_live_run_is_amended_without_unloading_and_its_new_limit_acts(rig, pulsation, tmp_path):
    folder, outcomes = RunFolder(tmp_path / "run"), []
    with new_run(pulsation(tmp_path, 60), None, folder.path, Virtual(), print) as run, serving(run):
        requests = [
            AmendmentRequest(None, stand_with(tmp_path, "above = 95", "above = 30"), "A slip"),
            AmendmentRequest(pulsation(tmp_path, 75), None, "More"),
            AmendmentRequest(None, tmp_path / "warning.toml", "Look at the oil"),
        ]
        limit = '\n[[limit]]\nchannel = "oil_temperature"\nabove = 30\naction = "warn"\n'
        requests[2].stand.write_text(REFERENCE_STAND.read_text("utf-8") + limit, encoding="utf-8")

        def operate():
            for request in requests:
                try:
                    outcomes.append(amend_run(folder, request).number)
                except Exception as error:
                    outcomes.append(str(error))

        def in_slow_motion(engine):
            if engine.blocks == 400:
                operator.start()
            if engine.blocks >= 400:
                operator.join(0.02)

        operator = threading.Thread(target=operate)
        result = execute(run, in_slow_motion)
    assert "would stop the run at once" in outcomes[0]
    assert (outcomes[1:], result["outcome"]) == ([1, 2], "matched")
    (step,) = result["stages"][0]["channels"]["pump_pressure"]["steps"]
    assert 75 + step["repeated"] == step["applied"] == peaks_over(folder.path, 250)
    records = list(read_journal(folder.journal))
    assert [record["state"] for record in records if "state" in record] == ["running", "stopping", "ended"]
    assert [record["limit"] for record in records if record["kind"] == "alarm"] == [30]
    assert rig("report", folder.path, "--verify").returncode == 0


def test_a_crash_just_after_an_amendment_is_stored_loses_nothing(pulsation, finished, tmp_path, monkeypatch):
    folder = shutil.copytree(finished, tmp_path / "run")
    monkeypatch.setattr("rig._engine.amending._record", lambda *arguments: None)
    amend_run(RunFolder(folder), AmendmentRequest(pulsation(tmp_path, 15), None, "More"))
    with resumed_run(folder, None, print) as run:
        result = execute(run)
    assert (result["outcome"], result["channels"]["pump_pressure"]["ordered_cycles"]) == ("matched", 15)


@pytest.mark.parametrize(
    ("settings", "more", "stand", "cause"),
    [
        ("acceptance.peak = 0.05", "", None, "tolerances"),
        ("", "[[stage]]\nseconds = 5\nload.pump_pressure.hold = 490", None, "450"),
        ("", "[[stage]]\nload.shaft_torque.peaks = [0, 900]", None, "not identified"),
        ("", "", ("range = [0, 120]", "range = [0, 125]"), "only the limits"),
        ("", "", None, "change nothing"),
    ],
)
def test_a_refused_amendment_changes_nothing(
    rig, pulsation, finished, tmp_path, settings, more, stand, cause
):
    before = {path: path.is_file() and path.read_bytes() for path in finished.rglob("*")}
    options = ["--stand", stand_with(tmp_path, *stand)] if stand else []
    refused = rig(
        "amend", finished, "--test", pulsation(tmp_path, 12, settings, more), *options, "--reason", "x"
    )
    assert (refused.returncode, cause in refused.stderr) == (2, True)
    assert {path: path.is_file() and path.read_bytes() for path in finished.rglob("*")} == before


def test_a_run_of_the_first_release_is_amended_when_stopped_and_again_when_finished(rig, tmp_path):
    folder = shutil.copytree(Path(__file__).parents[2] / "formats" / "run-1", tmp_path / "run")
    text, cycles = (folder / "inputs" / "test.toml").read_text(), []
    (repeat,) = (line for line in text.splitlines() if line.startswith("repeat"))
    for passes in (10, 14):
        (test := tmp_path / "test.toml").write_text(text.replace(repeat, f"repeat = {passes}"))
        assert rig("amend", folder, "--test", test, "--reason", "More").returncode == 0
        with resumed_run(folder, None, print) as run:
            result = execute(run)
        (stage,) = result["stages"]
        assert (result["outcome"], result["rules"], stage["passes"]) == ("matched", 1, passes)
        cycles.append(result["channels"]["shaft_torque"]["target_cycles"])
    assert cycles[1] / cycles[0] == pytest.approx(7 / 5)
    assert rig("report", folder, "--verify").returncode == 0
