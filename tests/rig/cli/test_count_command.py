import json

import numpy as np
import pytest

from synth._counting.request import Method
from synth._files.matrix import read_matrix

EXAMPLE = [8, 3, 4, 1, 8, 2, 4, 3, 8, 5, 7, 1, 8, 7, 8, 2, 8]
EIGHT = ("--classes", 8, "--range", 0.5, 8.5, "--gate", 0)
# FVA 131 IV, figure 5.6: by maximum, the cycles from each minimum.
PUBLISHED = {4: [0, 1, 10], 5: [0, 7, 14, 31], 6: [0, 5, 12, 26, 16], 7: [0, 10, 1, 7, 3, 1], 8: [3, 1, 0, 1]}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "example.csv").write_text("".join(f"{level}\n" for level in EXAMPLE))
    rows = [f"{n / 10},{100 * level},{600 + 60 * (n % 3)},{1 + n // 9}\n" for n, level in enumerate(EXAMPLE)]
    (tmp_path / "field.csv").write_text("time [s],torque [Nm],speed [rpm],job\n" + "".join(rows))
    return tmp_path


@pytest.fixture
def counted(rig):
    def run(*arguments):
        done = rig("count", *arguments, "--json")
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return run


def test_json_holds_samples_cycles_cells_and_residue(counted):
    found = counted("example.csv", *EIGHT)
    assert (found["samples"], found["cycles"], found["residue"]) == (17, 7, [8, 1, 8])
    assert found["cells"] == [[1, 8, 1], [3, 4, 1], [4, 3, 1], [5, 7, 1], [8, 2, 2], [8, 7, 1]]


def test_defaults_are_100_classes_over_the_data_and_a_gate_of_one_class(counted):
    found = counted("example.csv")
    assert (found["classes"], found["range"], found["gate"]) == (100, [1, 8], 0.07)
    assert found["cells"][0] == [1.035, 7.965, 1]


def test_a_range_may_be_negative_and_a_rising_first_column_is_time(counted, folder):
    astm = [-2, 1, -3, 5, -1, 3, -4, 4, -2]
    (folder / "astm.csv").write_text("".join(f"{n / 2},{load}\n" for n, load in enumerate(astm)))
    found = counted(
        "astm.csv", "--classes", 10, "--range", -4.5, 5.5, "--residue", "half", "--method", "range-pair"
    )
    assert found["cells"] == [[3, 0.5], [4, 1.5], [6, 0.5], [8, 1], [9, 0.5]]
    assert found["duration"] == 4.5


@pytest.mark.parametrize(
    ("rule", "cycles", "residue"), [("keep", 7, [800, 100, 800]), ("half", 8, []), ("repeat", 8, [])]
)
def test_the_matrix_file_holds_the_residue_exactly_once(rig, folder, rule, cycles, residue):
    assert rig("count", "field.csv", "--channel", "torque", "--residue", rule, "-o", "m.csv").returncode == 0
    matrix = read_matrix(folder / "m.csv")
    assert (matrix.cycles.total, matrix.residue.tolist()) == (cycles, residue)
    assert (matrix.unit, matrix.classes, matrix.limits, matrix.gate) == ("Nm", 100, (100, 800), 7)
    assert matrix.duration == pytest.approx(1.7)


@pytest.mark.parametrize("method", Method)
def test_every_method_prints_and_writes_the_same_count(rig, counted, folder, method):
    options = ["field.csv", "--channel", "torque", "--method", method]
    options += ["--speed-channel", "speed", "--against", "speed"] if method == "per-revolution" else []
    found, done = counted(*options), rig("count", *options, "-o", "out.csv")
    assert found["cells"] and found["columns"][-1] in done.stdout
    rows = [line for line in (folder / "out.csv").read_text("utf-8-sig").splitlines() if line[0].isdigit()]
    assert np.loadtxt(rows, delimiter=",").tolist() == found["cells"]


@pytest.mark.parametrize(
    ("kind", "methods"),
    [
        ("rainflow", ["rainflow", "rainflow-half", "range-pair", "range-pair-mean"]),
        ("transitions", ["transitions", "range", "range-mean"]),
    ],
)
def test_a_matrix_file_gives_what_the_recording_gives(counted, kind, methods):
    counted("example.csv", *EIGHT, "--method", kind, "-o", "matrix.csv")
    for method in [*methods, "peaks", "troughs", "peaks-and-troughs", "level-crossing"]:
        direct = counted("example.csv", *EIGHT, "--method", method, "--base", 4.5)
        derived = counted("matrix.csv", "--from-matrix", kind, "--method", method, "--base", 4.5)
        assert derived["cells"] == direct["cells"]
        assert derived["irregularity_above_base"] == direct["irregularity_above_base"] == 4 / 6


def test_a_typed_matrix_is_taken_on_the_classes_that_its_levels_imply(counted, folder):
    rows = [f"{low},{high},{n}\n" for high, row in PUBLISHED.items() for low, n in enumerate(row, 1) if n]
    (folder / "fva.csv").write_text("from,to,count\n" + "".join(rows))
    found = counted("fva.csv", "--from-matrix", "rainflow", "--base", 4.5)
    assert (found["cycles"], found["classes"]) == (149, 8)
    assert found["irregularity"] == (52 + 43 + 18 + 5) / 149  # those from class 4 or less to 5 or more


def test_uneven_time_is_taken_as_the_file_states_it(counted, folder):
    (folder / "log.csv").write_text("time [s],load,job\n0,1,1\n1,2,1\n9,1,2\n10,2,2\n12,1,2\n")
    options = "--channel", "load", "--classes", 2, "--range", 0.5, 2.5, "--split", "job"
    found = counted("log.csv", "--method", "time-at-level", *options)
    assert dict(found["cells"]) == pytest.approx({1: 1 + 1 + 3, 2: 8 + 2})  # the last lasts the mean step
    assert [part["duration"] for part in found["activities"]] == pytest.approx([9, 6])


def test_transitions_cannot_be_mistaken_for_cycles(rig, counted):
    counted("example.csv", "--method", "transitions", "-o", "flanks.csv")
    assert rig("count", "flanks.csv", "--from-matrix", "rainflow").returncode == 2


def test_transitions_of_a_newer_format_are_refused(rig, folder):
    (folder / "flanks.csv").write_text("# format: 2\nstart,end,flanks\n1,2,3\n")
    assert (
        "format 2" in rig("count", "flanks.csv", "--from-matrix", "transitions", "--method", "peaks").stderr
    )


def test_each_activity_gets_its_own_matrix(counted, folder):
    found = counted("field.csv", "field.csv", "--channel", "torque", "--split", "job", "-o", "m.csv")
    assert [(part["activity"], part["samples"]) for part in found["activities"]] == [(1, 18), (2, 16)]
    assert [part["cycles"] for part in found["files"]] == [7, 7] and found["cycles"] == 15
    assert [read_matrix(folder / f"m-{job}.csv").duration for job in (1, 2)] == pytest.approx([1.8, 1.6])


@pytest.mark.parametrize(("method", "text"), [("rainflow", "from [Nm]"), ("level-crossing", "crossings")])
def test_plots_name_their_axes_and_parts(counted, folder, method, text):
    counted("field.csv", "--channel", "torque", "--split", "job", "--method", method, "--plot", "plot.svg")
    drawing = (folder / "plot.svg").read_text("utf-8")
    assert text in drawing and "job 2" in drawing


def test_an_input_is_never_overwritten(rig, folder):
    (folder / "m-1.csv").write_bytes(before := (folder / "field.csv").read_bytes())
    for output in ("m-1.csv", "m.csv"):
        assert rig("count", "m-1.csv", "--channel", "torque", "--split", "job", "-o", output).returncode == 2
    assert (folder / "m-1.csv").read_bytes() == before and not (folder / "m.csv").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("missing.csv", "missing.csv"),
        ("field.csv", "--channel"),
        ("example.csv --range 2 8", "Sample 4 is 1.0, outside the range 2.0 to 8.0"),
        ("example.csv --range 8 2", "must rise"),
        ("example.csv --classes 0", "from 1 to 2048"),
        ("example.csv --gate nan", "gate"),
        ("example.csv --method time-at-level", "--rate"),
        ("example.csv --method peaks --residue half", "--residue is for"),
        ("example.csv --method per-revolution", "--speed-channel"),
        ("example.csv --from-matrix rainflow --method range", "does not give range"),
        ("example.csv -o nowhere/m.csv", "no folder"),
        ("field.csv --channel torque --rate 20", "10 Hz"),
        ("field.csv --channel speed --method per-revolution --speed-channel torque", "unit of torque"),
        (
            "field.csv --channel torque --method time-at-level --against speed --against-range 0 700",
            '"speed"',
        ),
    ],
)
def test_bad_input_is_refused_with_its_cause(rig, arguments, message):
    done = rig("count", *arguments.split())
    assert done.returncode == 2 and message in done.stderr and not done.stdout


def test_a_measured_signal_is_no_activity_channel(rig, folder):
    (folder / "ramp.csv").write_text("load,job\n" + "".join(f"{n % 7},{n * n}\n" for n in range(100)))
    assert "more than 64 values" in rig("count", "ramp.csv", "--channel", "load", "--split", "job").stderr
