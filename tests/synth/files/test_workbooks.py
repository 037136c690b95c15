"""The same sheet as .xlsx, .xls and .ods, written by openpyxl, xlwt and odfpy."""

import datetime

import openpyxl
import pytest
import xlwt
from odf import opendocument, table, text

from synth._errors import InputError
from synth._files.matrix import read_matrix
from synth._files.recording import RecordedChannel, open_recording
from synth._files.table import read_table
from synth._files.text import workbook

# A cell is a value, or a number with its format and the text that the format shows.


def write_xlsx(path, rows, hidden):
    book = openpyxl.Workbook()
    for line, row in enumerate(rows, 1):
        book.active.row_dimensions[line].hidden = line in hidden
        for column, cell in enumerate(row, 1):
            written = book.active.cell(line, column, cell[0] if isinstance(cell, tuple) else cell)
            if isinstance(cell, tuple):
                written.number_format = cell[1]
    book.save(path)


def write_xls(path, rows, hidden):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet")
    for line, row in enumerate(rows):
        sheet.row(line).hidden = line + 1 in hidden
        for column, cell in enumerate(row):
            dated = "YYYY-MM-DD hh:mm:ss" if isinstance(cell, datetime.datetime) else "General"
            value, code = cell[:2] if isinstance(cell, tuple) else (cell, dated)
            sheet.write(line, column, value, xlwt.easyxf(num_format_str=code))
    book.save(path)


def write_ods(path, rows, hidden):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Sheet")
    for line, row in enumerate(rows, 1):
        sheet.addElement(own := table.TableRow(visibility="collapse" if line in hidden else "visible"))
        for cell in row:
            value, shown = cell[::2] if isinstance(cell, tuple) else (cell, str(cell))
            if isinstance(value, datetime.datetime):
                said = {"valuetype": "date", "datevalue": value.isoformat()}
            else:
                said = (
                    {"valuetype": "string"}
                    if isinstance(value, str)
                    else {"valuetype": "float", "value": value}
                )
            own.addElement(written := table.TableCell(**said))
            written.addElement(text.P(text=shown))
        own.addElement(table.TableCell(numbercolumnsrepeated=16_000))
    sheet.addElement(rest := table.TableRow(numberrowsrepeated=1_048_000))
    rest.addElement(table.TableCell(numbercolumnsrepeated=16_384))
    book.spreadsheet.addElement(sheet)
    book.save(path)


@pytest.fixture(params=[write_xlsx, write_xls, write_ods], ids=lambda write: write.__name__[6:])
def book(request, tmp_path):
    def write(*rows, hidden=()):
        request.param(path := tmp_path / f"loads.{request.param.__name__[6:]}", rows, hidden)
        return path

    return write


def in_unit(value, unit):
    return value, f'0.0 "{unit}"', f"{value:.1f} {unit}"


def test_a_recording_has_its_dates_and_the_unit_of_its_format(book):
    values = [1.234, -20, 3.5]
    rows = [[datetime.datetime(2024, 1, 5, 8, 0, 2 * n), in_unit(v, "daNm")] for n, v in enumerate(values)]
    recording = open_recording(book(["Rated", in_unit(5, "kNm")], ["Date", "Shaft"], *rows))
    assert recording.channels == (RecordedChannel("Shaft", "daNm", 0.5),)
    assert recording.read(recording.channels[0]).tolist() == values


def test_a_hidden_row_is_read_and_told_of(book):
    matrix = read_matrix(book(["from", "to", "count"], [0, 900, 4], [0, 2000, 1], hidden=[3]))
    assert matrix.cycles.end.tolist() == [900, 2000]
    assert "has hidden rows, which are read like the others: 3" in matrix.notes[0]


@pytest.mark.parametrize(
    ("heading", "cell", "cause"),
    [
        ("to", "1.400", r'row 3, "to": the cell is text.*Write 1\.4 or 1400'),
        ("to [Nm]", in_unit(2, "kNm"), "Use one unit"),
        ("to [kNm]", (1400, '0.0,"kNm"', "1.4kNm"), "shown in thousands"),
    ],
)
def test_a_cell_that_shows_another_value_than_it_holds_is_refused(book, heading, cell, cause):
    with pytest.raises(InputError, match=cause):
        read_matrix(book(["from", heading, "count"], [0.5, 700.5, 4], [0, cell, 1]))


def test_a_doubtful_label_that_is_text_is_named(book):
    with pytest.raises(InputError, match="row 1, column 2: the cell is text"):
        read_matrix(book(["from\\to", "-1,200", "1,200"], ["-1,200", 0, 3], ["1,200", 2, 0]))


def test_a_formula_without_its_value_is_named(tmp_path):
    write_xlsx(tmp_path / "a.xlsx", [["cycles", "frequency"], [5, "=A2/10"]], ())
    with pytest.raises(InputError, match="cell B2 is a formula that was saved without its value"):
        read_table(tmp_path / "a.xlsx", ["cycles"], ["frequency"])


def test_a_sheet_past_the_limit_is_refused_before_it_is_parsed(tmp_path, monkeypatch):
    write_xlsx(tmp_path / "a.xlsx", [[1.5] * 10] * 11, ())
    monkeypatch.setattr(workbook, "MOST_CELLS", 100)
    monkeypatch.setattr(openpyxl, "load_workbook", None)
    with pytest.raises(InputError, match="beyond the limit"):
        open_recording(tmp_path / "a.xlsx")
