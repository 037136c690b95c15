import csv
import json

import numpy as np
import pytest
from nptdms import TdmsFile

from synth._files.matrix import read_matrix


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(line for line in file if not line.startswith("#")))


def test_signals_come_back_exactly_across_files(run_that, rig):
    run = run_that("matched")
    done = rig("export", run, "--group", "raw", "--channel", "shaft_torque", "--from", 11.5, "--to", 13.001)
    assert (done.returncode, done.stderr) == (0, "")
    (path,) = (run / "export").iterdir()
    rows = rows_of(path)
    files = sorted((run / "signals").glob("*.tdms"))[:2]
    stored = np.concatenate([TdmsFile.read(file)["raw"]["shaft_torque"][:] for file in files])
    assert list(rows[0]) == ["time [s]", "shaft_torque [Nm]"]
    assert [float(row["time [s]"]) for row in rows] == [sample / 1000 for sample in range(11_500, 13_001)]
    assert np.array_equal(np.float32([row["shaft_torque [Nm]"] for row in rows]), stored[11_500:13_001])


def test_tables_and_matrices_hold_the_ledgers_figures(run_that, rig, tmp_path):
    run, out = run_that("matched"), tmp_path / "new" / "csv"
    assert rig("export", run, "-o", out, "--only", "tables", "--only", "matrices").returncode == 0
    torque = json.loads((run / "result.json").read_text())["channels"]["shaft_torque"]
    whole, *stages = (row for row in rows_of(out / "verdict.csv") if row["channel"] == "shaft_torque")
    assert (whole["verdict"], float(whole["damage_ratio"])) == ("matched", torque["damage_ratio"])
    assert [row["stage"] for row in stages] == ["1", "2"]
    assert float(rows_of(out / "convergence.csv")[-1]["damage_ratio"]) == pytest.approx(
        torque["damage_ratio"]
    )
    assert 20 < float(rows_of(out / "trends.csv")[-1]["mean"]) < 80  # the oil
    measured = read_matrix(out / "run-shaft_torque-measured.csv")
    assert (measured.cycles.total, measured.unit, measured.gate) == (torque["cycles"], "Nm", 60)
    assert read_matrix(out / "stage-2-shaft_torque-target.csv").cycles.total == 48
    assert not list(out.glob("signals*"))


def test_text_that_starts_like_a_formula_stays_text(run_that, rig):
    run = run_that("matched")
    rig("export", run, "--only", "tables")
    note = next(row for row in rows_of(run / "export" / "events.csv") if row["kind"] == "note")
    assert note["message"].startswith("'=HYPERLINK")
    assert "'=Driving()" in {row["name"] for row in rows_of(run / "export" / "verdict.csv")}


def test_an_unfinished_run_is_exported_as_such(run_that, rig):
    run = run_that("unstarted")
    done = rig("export", run)
    assert (done.returncode, "no stored signal" in done.stderr) == (0, True)
    assert {row["verdict"] for row in rows_of(run / "export" / "verdict.csv")} == {"unfinished", "not judged"}


def test_signal_that_was_not_kept_is_named(run_that, rig):
    run = run_that("thinned")
    done = rig("export", run, "--channel", "shaft_torque")
    times = np.array([float(row["time [s]"]) for row in rows_of(run / "export" / "signals-measured.csv")])
    jump = np.flatnonzero(np.diff(times) > 0.0015)[0]
    assert f"No signal is stored from {times[jump] + 0.001:g} s to {times[jump + 1]:g} s." in done.stderr


def test_nothing_is_overwritten_unasked(run_that, rig, tmp_path):
    run = run_that("tripped")
    (tmp_path / "events.csv").write_text("mine")
    assert rig("export", run, "-o", tmp_path, "--only", "tables").returncode == 2
    assert [path.read_text() for path in tmp_path.glob("*.csv")] == ["mine"]
    assert rig("export", run, "-o", tmp_path, "--only", "tables", "--overwrite").returncode == 0
    assert rows_of(tmp_path / "events.csv")[-1]["cause"] == "e-stop"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--channel", "shaft_torq"], 'Did you mean "shaft_torque"?'),
        (["--group", "drive", "--channel", "oil_temperature"], 'The group "drive" has no channel'),
        (["--from", "5", "--to", "2"], "less than --to"),
        (["--from", "nan"], "--from must be 0 or more"),
        (["--from", "1e300"], "no stored signal in that time"),
        (["--only", "tables", "--to", "2"], "Add --only signals"),
    ],
)
def test_a_wrong_choice_is_refused_before_anything_is_written(run_that, rig, options, words):
    run = run_that("tripped")
    done = rig("export", run, *options)
    assert (done.returncode, (run / "export").exists()) == (2, False)
    assert words in done.stderr
