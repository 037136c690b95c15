import csv
import math

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from synth._cycles import Cycles, LoadMatrix
from synth._errors import InputError
from synth._fatigue.specimens import read_specimen_table
from synth._files.matrix import read_matrix, write_matrix
from synth._files.table import read_table, write_csv
from synth._files.whole import atomic, refuse_overwriting

FULL = LoadMatrix(
    Cycles(np.array([-100.5, 1.234]), np.array([200.0, 1e-7]), np.array([1500.0, 0.125])),
    np.linspace(-3, 4.125, 20),
    "kp·m",
    64,
    (-101.0, 1.001e3),
    1.234,
    86.4,
)


def told(matrix):
    arrays = matrix.cycles.start, matrix.cycles.end, matrix.cycles.count, matrix.residue
    return (
        [a.tolist() for a in arrays],
        matrix.unit,
        matrix.classes,
        matrix.limits,
        matrix.gate,
        matrix.duration,
    )


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "m.csv").write_text(text, encoding="utf-8")
        return tmp_path / "m.csv"

    return write


LEVELS = st.floats(-1e9, 1e9) | st.integers(-999_999, 999_999).map(lambda n: n / 1000)


@settings(max_examples=60)
@given(st.lists(st.tuples(LEVELS, LEVELS, LEVELS.map(abs)), max_size=6), st.lists(LEVELS, max_size=20))
def test_a_written_matrix_reads_back_exactly(tmp_path_factory, rows, residue):
    matrix = LoadMatrix(Cycles(*np.array(rows).reshape(-1, 3).T), np.array(residue))
    path = tmp_path_factory.getbasetemp() / "exact.csv"
    write_matrix(path, matrix)
    assert told(read_matrix(path)) == told(matrix)


@pytest.mark.parametrize(
    ("separator", "mark", "quoting", "encoding"),
    [
        (",", ".", csv.QUOTE_MINIMAL, "utf-8-sig"),
        (",", ",", csv.QUOTE_ALL, "utf-8"),
        (";", ",", csv.QUOTE_MINIMAL, "cp1252"),
        ("\t", ".", csv.QUOTE_MINIMAL, "utf-16"),
    ],
)
def test_a_matrix_survives_being_saved_by_a_spreadsheet(tmp_path, separator, mark, quoting, encoding):
    path = tmp_path / "m.csv"
    write_matrix(path, FULL)
    rows = list(csv.reader(path.read_text(encoding="utf-8").splitlines()))
    rows = [[*row, "", ""] if len(row) == 1 else [cell.replace(".", mark) for cell in row] for row in rows]
    with path.open("w", encoding=encoding, newline="") as saved:
        csv.writer(saved, delimiter=separator, quoting=quoting).writerows(rows)
    assert told(read_matrix(path)) == told(FULL)


def test_a_matrix_survives_as_a_workbook(tmp_path):
    write_matrix(tmp_path / "m.csv", FULL)
    book = openpyxl.Workbook()
    for row in csv.reader((tmp_path / "m.csv").read_text(encoding="utf-8").splitlines()):
        book.active.append(row if row[0][0] in "#f" else [float(cell) for cell in row])
    book.save(tmp_path / "m.xlsx")
    assert told(read_matrix(tmp_path / "m.xlsx")) == told(FULL)


@pytest.mark.parametrize(
    "text",
    [
        "from,to,count\n-10,20,1500\n20,5,2.5\n",
        "Front shaft\n\nCOUNT;To;From\n1.500;20;-10\n2,5;5;20\nTotal;;\n",
        "from [Nm]  to [Nm]  count\n-10 20 1500\n20 5 2.5\n",
        "from\\to,-10,5,20\n-10,0,0,1500\n5,0,0,0\n20,0,2.5,0\n",
        ";-10;5;20\n-10;;;1500\n20;;2,5;\n",
        "to/from,-10,20\n20,1500,0\n5,0,2.5\n",
    ],
)
def test_lists_and_square_tables_typed_by_hand_agree(file, text):
    assert told(read_matrix(file(text)))[0] == [[-10, 20], [20, 5], [1500, 2.5], []]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# format: 2\nlow,high,n\n1,2,3\n", "format 2.*Update"),
        ("from,to,count\n1,2,-3\n", "line 2: a count cannot be negative"),
        ("from,to,count\n1,2,1e18\n", "limit of 1e.15 cycles"),
        ("from,to,count\n1,2,1,000\n", "line 2 has 4 cells"),
        ("from;to;count\n1;2;20\n1;3;1.500\n", "line 3.*thousands"),
        ("from,to,count\n1,2,\n", 'line 2, "count": the cell is empty'),
        ("from,to,cont\n1,2,3\n", 'but not "count"'),
        ("from,to,count,Count\n1,2,3,4\n", "more than one column"),
        ("from,to,count [%]\n1,2,3\n", "numbers of cycles"),
        ("from,to,count\n", "no rows"),
        ("# unit: Nm\nfrom [kNm],to [kNm],count\n1,2,3\n", "Use one unit"),
        ("# duration: long\nfrom,to,count\n1,2,3\n", "line 1: duration"),
        ("# residue: 1 x\nfrom,to,count\n1,2,3\n", "line 1, residue"),
        ("range\\to,1,2\n1,0,1\n2,1,0\n", "no from-to matrix"),
        ("0,1.5,2\n0.1,3,4\n0.2,1,0\n", "rig count"),
        (",1,3,2\n1,0,1,0\n", "rise or fall"),
    ],
)
def test_a_doubtful_matrix_is_refused(file, text, cause):
    with pytest.raises(InputError, match=f"m.csv.*{cause}"):
        read_matrix(file(text))


def test_a_table_keeps_units_lines_and_optional_answers(file):
    text = "Part;Amplitude;Cycles;Run-out\n;kNm;;\nA;1,2;35000;no\n\nB;0,9;2e6;Yes\nC;1;5;\n"
    table = read_table(file(text), ["amplitude", "cycles"], ["runout", "mean"])
    assert table["amplitude"].tolist() == [1.2, 0.9, 1]
    assert table["runout"] == pytest.approx([0, 1, math.nan], nan_ok=True)
    assert (table.units["amplitude"], table.lines.tolist(), "mean" in table) == ("kNm", [3, 5, 6], False)
    assert '"Part"' in table.notes[0]


def test_a_first_row_with_a_gap_is_not_taken_for_units(file):
    with pytest.raises(InputError, match="line 2"):
        read_table(file("part,amplitude,cycles\nA,n/a,5\nB,1,2\n"), ["amplitude", "cycles"])


def test_text_never_becomes_a_formula_but_numbers_stay_numbers(tmp_path):
    write_csv(tmp_path / "a.csv", ["=A1", "b"], [["@x;+y", -1.5], ["-2", np.float64(3)]], comments=["a\n=b"])
    assert (tmp_path / "a.csv").read_text() == "# a =b\n'=A1,b\n'@x;'+y,-1.5\n-2,3\n"


def test_a_failed_write_leaves_the_old_file_and_nothing_else(file):
    path = file("old")
    with pytest.raises(InputError, match=r"m\.csv cannot be written: No space"), atomic(path) as draft:
        draft.write_text("half")
        raise OSError(28, "No space left on device")
    assert [(each.name, each.read_text()) for each in path.parent.iterdir()] == [("m.csv", "old")]


def test_an_input_is_recognised_by_any_path_to_it(file):
    path = file("old")
    with pytest.raises(InputError, match="also an input"):
        refuse_overwriting(path.parent / ".." / path.parent.name / path.name, [path])


@pytest.mark.parametrize(
    "text",
    [
        "amplitude [kNm],cycles,failed\n1.800,41000,Failure\n1.250,2e6,Run-out\n",
        "Probe;Sa [kNm];Lastspiele;Ergebnis\n#1;1,8;41.000;Bruch\n#2;1,25;2.000.000;Durchläufer\n",
        "amplitude [kNm],cycles,runout\n1.8,41000,no\n1.25,2e6,yes\n",
    ],
)
def test_specimens_are_read_under_other_headings_and_words(file, text):
    specimens = read_specimen_table(file(text)).each
    assert [(s.amplitude, s.cycles, s.failed) for s in specimens] == [(1.8, 41000, True), (1.25, 2e6, False)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("amplitude [Nm]\tcycles\tfailed\n1.600\t52000\tyes\n", "Write 1.6 or 1600"),
        ("amplitude [kNm]\tcycles\tfailed\n1.600\t52.000\tyes\n", "thousands mark"),
        ("amplitude,cycles,failed\n1600,52000,leak\n", 'line 2: "failed" must be yes or no, but is "leak"'),
        ("amplitude,cycles,result\n1600,52000,1\n", "must be failure or runout"),
    ],
)
def test_a_doubtful_specimen_is_refused(file, text, cause):
    with pytest.raises(InputError, match=cause):
        read_specimen_table(file(text))


@pytest.mark.parametrize(
    "text",
    [
        "Unterlast [Nm];Oberlast [Nm];Lastspiele;Bruch\n-200;1000;5000;j\n",
        "range [Nm],cycles,failed\n1200,5000,yes\n",
        "amplitude [Nm],min,max,cycles,failed\n600,1,2,5000,yes\n",
    ],
)
def test_a_specimens_amplitude_may_follow_from_other_columns(file, text):
    specimens = read_specimen_table(file(text))
    assert (specimens.amplitudes.tolist(), specimens.unit) == ([600], "Nm")
