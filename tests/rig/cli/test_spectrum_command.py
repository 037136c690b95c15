import json

import numpy as np
import pytest
import rainflow

from synth._cycles import Cycles, LoadMatrix
from synth._files.matrix import read_matrix, write_matrix


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Holds an hour of torque as a matrix: 10 cycles of amplitude 200, and 1000 of 50 about a mean of 100."""
    monkeypatch.chdir(tmp_path)
    cycles = Cycles(np.array([-200.0, 50]), np.array([200.0, 150]), np.array([10.0, 1000]))
    write_matrix(tmp_path / "hour.csv", LoadMatrix(cycles, unit="Nm", duration=3600))
    (tmp_path / "bare.csv").write_text("from,to,count\n-1,1,5\n")
    return tmp_path


def rows(done):
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)["spectra"]


def design(folder, *activities):
    tables = "".join(f'[[activity]]\nname = "a{n}"\n{keys}\n' for n, keys in enumerate(activities))
    (folder / "design.toml").write_text(f"life_hours = 1000\n{tables}")
    return "design.toml"


def record(path, values, unit):
    table = np.column_stack([np.arange(len(values)) / 10, values])
    np.savetxt(path, table, "%.6f", ",", header=f"time [s],torque [{unit}]", comments="")


def test_recordings_in_different_units_mix_to_what_an_outside_counter_gives(rig, folder):
    random = np.random.default_rng(0)
    digging, driving = random.normal(0, 300, 3600), random.normal(100, 200, 1800)
    record(folder / "dig [1].csv", digging[:2000], "Nm")
    record(folder / "dig [2].csv", digging[2000:], "Nm")
    record(folder / "drive.csv", driving / 1000, "kNm")
    file = design(
        folder, 'share = 25\nrecordings = ["dig [*].csv"]', 'share = 75\nrecordings = ["drive.csv"]'
    )
    shown = rows(rig("spectrum", "design", file, "--classes", 1000, "-o", "design.csv", "--json"))

    def damage(signal):
        from_peak_to_peak = np.append(np.roll(signal, -signal.argmax()), signal.max())
        return sum(count * size**8 for size, count in rainflow.count_cycles(from_peak_to_peak))

    expected = [250 / 0.1 * damage(digging), 750 / 0.05 * damage(driving)]
    written = read_matrix(folder / "design.csv")
    assert (written.unit, written.duration) == ("Nm", 3.6e6)
    assert written.cycles.pseudo_damage(8) == pytest.approx(sum(expected), rel=0.01)
    assert shown[0]["damage_share"] == pytest.approx(expected[0] / sum(expected), rel=0.01)
    assert [row["recorded_hours"] for row in shown[:2]] == pytest.approx([0.1, 0.05])


def test_mean_stress_changes_the_figures_of_a_design_but_not_its_target(rig, folder):
    file = design(folder, 'share = 1\nmatrices = ["hour.csv"]')
    shown = rows(rig("spectrum", "design", file, "--mean-stress", 0.3, "--slope", 1, "-o", "d.csv", "--json"))
    assert shown[-1]["equivalent_amplitude"] == pytest.approx((10 * 200 + 1000 * 70.909) / 1000, rel=1e-5)
    assert read_matrix(folder / "d.csv").cycles.means.tolist() == [0, 100]


@pytest.mark.parametrize(
    ("activity", "cause"),
    [
        ('share = 90\nmatrices = ["hour.csv"]', "add up to 90"),
        ('share = 100\nmatrices = ["bare.csv"]', "Give the activity's `hours`"),
        ('share = 100\nrecordings = ["*.tdms"]', "there is no file"),
        ("share = 100", "needs `recordings` or `matrices`"),
    ],
)
def test_a_faulty_design_is_refused_with_its_cause(rig, folder, activity, cause):
    done = rig("spectrum", "design", design(folder, activity))
    assert done.returncode == 2
    assert "design.toml" in done.stderr and cause in done.stderr


def test_stated_hours_stand_in_for_a_missing_duration(rig, folder):
    file = design(folder, 'share = 100\nmatrices = ["bare.csv"]\nhours = 2')
    assert rows(rig("spectrum", "design", file, "--json"))[-1]["cycles"] == 2500


def test_editing_reports_the_damage_of_what_it_writes(rig, folder):
    assert rig("spectrum", "standard", "--amplitude", 900, "--unit", "Nm", "-o", "gauss.csv").returncode == 0
    edits = "--times", 0.5, "--truncate-to", 0.95, "--omit-to", 0.8, "--steps", 8
    shown = rows(rig("spectrum", "edit", "gauss.csv", *edits, "-o", "short.csv", "--json"))
    whole, short = (read_matrix(folder / name).cycles for name in ("gauss.csv", "short.csv"))
    assert [row["name"] for row in shown] == ["original", "truncated", "omitted", "stepped"]
    assert shown[-1]["damage_ratio"] == pytest.approx(short.pseudo_damage(8) / whole.pseudo_damage(8) / 0.5)
    assert 0.8 <= shown[-1]["damage_ratio"] < 0.82
    assert len(short) == 8 and short.total < 0.1 * whole.total


def test_the_transformed_matrix_has_no_means(rig, folder):
    assert rig("spectrum", "transform", "hour.csv", "--mean-stress", 0.3, "-o", "zero.csv").returncode == 0
    written = read_matrix(folder / "zero.csv").cycles
    assert written.high == pytest.approx([200, 70.909], abs=1e-3)
    assert not written.means.any()


def test_comparing_closes_residues_and_evens_out_units_and_times(rig, folder):
    other = LoadMatrix(Cycles(), residue=np.array([0, 0.4, -0.4, 0]), unit="kNm", duration=360)
    write_matrix(folder / "other.csv", other)
    assert "different times" in rig("spectrum", "compare", "hour.csv", "other.csv").stderr
    shown = rows(rig("spectrum", "compare", "hour.csv", "other.csv", "--hours", 1, "--slope", 2, "--json"))
    assert shown[1]["damage_ratio"] == pytest.approx(10 * 400**2 / (10 * 200**2 + 1000 * 50**2))


def test_tables_and_plots_name_what_they_show(rig, folder):
    done = rig("spectrum", "standard", "--amplitude", 90, "--unit", "bar", "-o", "s.csv", "--plot", "s.svg")
    assert "[bar]" in done.stdout and "1,000,000 cycles at slope 8" in done.stdout
    assert "Amplitude [bar]" in (folder / "s.svg").read_text(encoding="utf-8")
    assert "maxima" in rig("spectrum", "peaks", "s.csv", "--plot", "p.svg").stdout
    assert "minima" in (folder / "p.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("edit hour.csv -o hour.csv", "also an input"),
        ("edit hour.csv --omit-to 90", "--omit-to must be above 0 and below 1"),
        ("edit hour.csv --omit-to 0.9 --omit-below 5", "not both"),
        ("edit hour.csv --omit-below 500 -o new.csv", "largest amplitude is 200"),
        ("edit hour.csv --clip 5 1", "--clip"),
        ("edit hour.csv --slope nan", "--slope"),
        ("edit hour.csv -o new.csv --plot new.txt", "must end in"),
        ("edit bare.csv --hours 5", "does not say how long"),
        ("peaks hour.csv", "three levels"),
    ],
)
def test_a_refusal_names_its_cause_and_writes_nothing(rig, folder, arguments, cause):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    done = rig("spectrum", *arguments.split())
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
