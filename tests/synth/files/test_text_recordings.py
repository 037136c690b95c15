import datetime
import gzip
import pickle

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from synth._errors import InputError
from synth._files.recording import RecordedChannel, open_recording
from synth._files.text import source
from synth._rules import rules_of

CLEAN = "time [s],Torque [Nm],p [bar]\n0.000,12.5,100\n0.001,-1250.75,101\n0.002,1300.125,99\n0.003,7,30\n"
TORQUE = [12.5, -1250.75, 1300.125, 7]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
BODY = CLEAN.split("\n", 1)[1]


@pytest.fixture
def opened(tmp_path):
    def write(content):
        path = tmp_path / "field.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return open_recording(path)

    return write


def samples(recording, name=None):
    return recording.read(recording.pick(name)).tolist()


AS_SAVED = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without bom": CLEAN.encode("utf-16-be"),
    "code page": f"Prüfung\n{CLEAN}".encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1250", "1.250").replace("1300", "1.300"),
    "thousands commas": CLEAN.replace("-1250.75", '"-1,250.75"'),
    "spaces": CLEAN.replace(",", "   "),
    "spaces and decimal commas": GERMAN.replace(";", " "),
    "titles": f"Loader 3, front axle\nRate:,1000\n\n{CLEAN}",
    "units row": f"time,Torque,p\ns,Nm,bar\n{BODY}",
    "units in round brackets": f"Zeit (s),Torque (Nm),p (bar)\n{BODY}",
    "commented header": f"# {CLEAN}",
    "comments and empty rows": CLEAN.replace("0.002,", "\n# gear change\n,,\n0.002,"),
    "remark": CLEAN.replace(",101", ",101 # peak"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "typographic minus": CLEAN.replace("-", "−"),
    "totals": f"{CLEAN}Total,68.875,330\n",
    "repeated header": CLEAN.replace("0.002,", "time [s],Torque [Nm],p [bar]\n0.002,"),
    "milliseconds": CLEAN.replace("[s]", "[ms]").replace("0.00", ""),
    "time last": "Torque [Nm],time\n12.5,0\n-1250.75,0.001\n1300.125,0.002\n7,0.003",
    "line break in a remark": 'time,Torque [Nm],note\n0,12.5,"a\nb"\n.001,-1250.75,\n.002,1300.125\n.003,7,c',
    "stray quotes": 'time,Torque [Nm],note\n0,12.5,"a\n.001,-1250.75,b\n.002,1300.125,c"\n.003,7,d',
}


@pytest.mark.parametrize("content", AS_SAVED.values(), ids=AS_SAVED)
def test_files_as_people_save_them_read_like_clean_ones(opened, content):
    recording = opened(content)
    assert recording.pick("TORQUE") == RecordedChannel("Torque", "Nm", 1000.0)
    assert samples(recording, "Torque [Nm]") == TORQUE


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1\n3\n6\n", [1, 3, 6]),
        ("1\n2\n3\n", [1, 2, 3]),
        ("5", [5]),
        ("0,5\n1,7\n2,3\n", [5, 7, 3]),
        ("0,100\n1,250\n2,125\n", [100, 250, 125]),
        ("Torque\n12,5\n13,25\n1,5\n", [12.5, 13.25, 1.5]),
        ("12,5\n7\n-3,25\n", [12.5, 7, -3.25]),
        ("time;p\n" + "".join(f"0.{n};1,125\n" for n in range(10)), [1.125] * 10),
        ("10:00:00,125\n10:00:01,90\n10:00:02,-4\n", [125, 90, -4]),
        ("T\n1\n2\n3\n", [1, 2, 3]),
        ("t,T\n0,1\n0.5,3\n1,2\n", [1, 3, 2]),
        (",load\n0,4.5\n1,2\n2,3\n", [4.5, 2, 3]),
        ("time\tload\tnote\n0\t4\tgear 1\n1\t2\tgear 2\n", [4, 2]),
    ],
)
def test_the_only_signal_needs_no_name(opened, content, expected):
    assert samples(opened(content)) == expected


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN.replace("1300.125", "NaN"), 'line 4, "Torque": "NaN" is not a number'),
        (CLEAN.replace("1300.125", ""), "line 4.*empty"),
        (CLEAN.replace("12.5", "about 12.5"), 'line 2.*"about 12.5"'),
        (CLEAN.replace("12.5", "12.5 Nm"), "unit in the heading"),
        (CLEAN.replace("1300.125", "1,300.125"), "line 4 has 4 cells"),
        (CLEAN.replace("1300.125,", ""), "line 4.*only 2 of 3"),
        (CLEAN.replace("1300.125", "9.9e37"), "sample 3 is 9.9e.37"),
        (CLEAN.replace("0.002", "Sum"), "line 4.*between rows"),
        (f"{CLEAN},68.875,330\n", "line 6 has a value but no time"),
        (CLEAN.replace(".", ","), "line 1 names 3 columns.*semicolons"),
        ("time;Torque\n0;20\n1;1.500\n", "line 3.*decimal mark or a thousands mark"),
        ("12,5\n3,25\n7,5\n", "one number with a decimal comma, or two columns"),
        ("#N/A\n1\n2\n", "line 1"),
        ("from,to,count\n1,2,3\n", "is a matrix"),
        ("time [s]\n0\n1\n2\n", "no load channel"),
        ("time,Torque\n", "no rows of numbers"),
        ("", "is empty"),
        (bytes(range(256)) * 4, "is not text"),
        (gzip.compress(CLEAN.encode())[:-12], "damaged or cut off"),
        ("1" * (3 << 20), "longer than the limit"),
        ("1," * 20_000 + "\n", "limit of 10,000 columns"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_what_is_in_doubt_is_refused_with_its_place(opened, content, cause):
    with pytest.raises(InputError, match=f"field.csv.*{cause}"):
        recording = opened(content)
        recording.read(recording.channels[0])


def test_a_file_that_unpacks_without_end_is_refused(opened, monkeypatch):
    monkeypatch.setattr(source, "_FREE_EXPANSION", 1000)
    with pytest.raises(InputError, match="more than 200 times"):
        opened(gzip.compress(b"0\n" * 500_000))


def test_what_is_passed_over_is_noted(opened):
    recording = opened("Site 4\ntime,a,b,who\n0,1,2,me\n1,3,,me\n2,5,,me\n3")
    assert samples(recording, "b") == [2]
    for words in ('"Site 4"', '"who"', "empty from line 4", "line 6, the last, which is cut off", "seconds"):
        assert words in " ".join(recording.notes)


@pytest.mark.parametrize(
    "stamps",
    [
        ["2024-01-31T23:59:59.5Z", "2024-02-01T00:00:00Z", "2024-02-01T00:00:00.5Z"],
        ["01/02/2024 23:59:59.500", "02/02/2024 00:00:00.000", "02/02/2024 00:00:00.500"],
        ["01/02/2024 11:59:59.5 PM", "01/03/2024 12:00:00.0 AM", "01/03/2024 12:00:00.5 AM"],
        ["31.12.2023;23:59:59,5", "01.01.2024;00:00:00,0", "01.01.2024;00:00:00,5"],
        ["2024-03-31 01:59:59.5+01:00", "2024-03-31 03:00:00+02:00", "2024-03-31 03:00:00.5+02:00"],
        ["31 Jan 2024 10:00:00.0", "31 Jan 2024 10:00:00.5", "31 Jan 2024 10:00:01.0"],
        ["23:59:59.5", "00:00:00.0", "00:00:00.5"],
    ],
)
def test_date_stamps_give_the_time_across_midnight(opened, stamps):
    recording = opened("".join(f"{stamp};{load}\n" for stamp, load in zip(stamps, (4, 9, 2), strict=True)))
    assert recording.times(recording.pick(None)).tolist() == [0, 0.5, 1]


@pytest.mark.parametrize(
    "broken", ["2024-05-06 \n07:00:02", "2024-05-06T\n07:00:02", "\n2024-05-06 07:00:02"]
)
@pytest.mark.parametrize("run_format", [1, 2])
def test_a_line_break_within_a_quoted_stamp_ends_no_row(opened, broken, run_format):
    stamps = [broken if n == 2 else f"2024-05-06 07:00:0{n}" for n in range(5)]
    with rules_of(run_format):
        recording = opened("time,M\n" + "".join(f'"{stamp}",{n % 2}.5\n' for n, stamp in enumerate(stamps)))
    assert samples(recording) == [0.5, 1.5, 0.5, 1.5, 0.5]
    assert recording.times(recording.pick(None)).tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(
    ("heading", "time", "rate", "in_format_1"),
    [
        ("time", lambda n: 45_400.3 + n / 86_400, 1, 86_400),
        ("time", lambda n: 739_400.3 + n / 8640, 0.1, 8640),
        ("time", lambda n: 45_400.3 + n / 512, 512, 512),
        ("timestamp", lambda n: 45_400.3 + n / 100, 100, 100 / 86_400),
        ("time (mm:ss)", lambda n: f"{n // 6:02}:{n % 6}0", 0.1, 0.1 / 60),
        ("time (hh:mm)", lambda n: f"{n // 6:02}:{n % 6}0", 0.1 / 60, 0.1 / 60),
    ],
)
def test_the_step_or_the_heading_tells_days_and_minutes_from_seconds(
    opened, heading, time, rate, in_format_1
):
    text = f"{heading},M\n" + "".join(f"{time(n)},{n % 3}.5\n" for n in range(30))
    assert opened(text).pick(None).rate == pytest.approx(rate, rel=1e-4)
    with rules_of(1):
        assert opened(text).pick(None).rate == pytest.approx(in_format_1, rel=1e-4)


def test_numbers_among_the_words_of_a_cell_make_no_columns(opened):
    rows = "".join(f"Mon May 6 07:00:0{n} 2024,{n}.5\n" for n in range(3))
    assert samples(opened(f"when,M\n{rows}")) == [0.5, 1.5, 2.5]


def test_the_kernel_ends_a_stamp_at_its_cell_and_rounds_long_numbers_as_python_does(opened):
    random = np.random.default_rng(3)
    cells = [
        f"{value:.{n % 21}f}"
        for n, value in enumerate(random.uniform(0, 0.5, 2000) * 10.0 ** (np.arange(2000) % 5))
    ]
    rows = "".join(
        f"06.05.2024,07:{n // 60:02}:{n % 60:02},{cell},{'x' * (n % 70)}\n" for n, cell in enumerate(cells)
    )
    recording = opened(f"date,time,M,note\n{rows}")
    assert samples(recording) == list(map(float, cells))
    assert recording.times(recording.pick(None)).tolist() == list(range(2000))


def test_stamps_coarser_than_the_samples_are_spread(opened):
    recording = opened("".join(f"10:00:{n // 4:02},{n % 3}.5\n" for n in range(2, 15)))
    assert recording.pick(None).rate == 4
    assert recording.times(recording.pick(None)) == pytest.approx(np.arange(13) / 4)


def test_uneven_time_is_kept_and_time_that_steps_back_is_no_time_base(opened):
    uneven = opened("time,a\n10,1\n10.5,2\n13,1\n")
    assert uneven.times(uneven.pick(None)).tolist() == [0, 0.5, 3]
    back = opened("time,a\n0,1\n1,2\n0,1\n")
    assert back.pick(None).rate is None
    assert "does not rise at sample 3" in back.notes[0]


def test_a_ramp_with_a_unit_of_load_is_not_taken_for_time(opened):
    assert len(opened("F [kN],x [mm]\n0,0.1\n1,0.3\n2,0.2\n").channels) == 2


def test_a_wrong_name_is_answered_with_the_right_one(opened):
    recording = opened(CLEAN)
    with pytest.raises(InputError, match='Did you mean "Torque"'):
        recording.pick("Torqe")
    with pytest.raises(InputError, match='Choose one of "Torque", "p"'):
        recording.pick(None)


def test_a_recording_can_go_to_another_process(opened):
    assert samples(pickle.loads(pickle.dumps(opened(CLEAN))), "Torque") == TORQUE


def test_a_workbook_is_read_past_its_cover_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Measured in March"])
    sheet = book.create_sheet("Data")
    sheet.append([None, "Date", "Torque [kNm]"])
    for second, value in enumerate([1.234, 20, "2,5", 1.5]):
        sheet.append([None, datetime.datetime(2024, 3, 1, 10, 0, second), value])
    book.save(tmp_path / "field.xlsx")
    recording = open_recording(tmp_path / "field.xlsx")
    assert recording.channels == (RecordedChannel("Torque", "kNm", 1.0),)
    assert samples(recording) == [1.234, 20, 2.5, 1.5]


LVM = "LabVIEW Measurement\t\nSeparator\tTab\nDecimal_Separator\t,\nX_Columns\tNo\n***End_of_Header***\n"
SEGMENT = "\t\nChannels\t1\nY_Unit_Label\tkN\nDelta_X\t0,002\n***End_of_Header***\nX_Value\tF\tComment\n"


def test_labview_segments_are_joined_unless_they_differ(opened):
    recording = opened(f"{LVM}{SEGMENT}\t1,500\n\t2,000\tok\n{SEGMENT}\t-3,250\n")
    assert recording.channels == (RecordedChannel("F", "kN", 500.0),)
    assert samples(recording) == [1.5, 2, -3.25]
    with pytest.raises(InputError, match=r"line 15.*other channels, units"):
        opened(f"{LVM}{SEGMENT}\t1,5\n{SEGMENT.replace('kN', 'N')}\t3,2\n")


def test_an_error_deep_in_a_file_names_its_line(opened, monkeypatch):
    monkeypatch.setattr(source, "BLOCK", 20_000)
    rows = [f"{n},{n % 7}.5" for n in range(5000)]
    rows[2222] += "\n# remark"
    assert samples(opened("\n".join(rows))) == [n % 7 + 0.5 for n in range(5000)]
    rows[4321] = "4321,1,5.5"
    with pytest.raises(InputError, match="line 4324 has 3 cells"):
        samples(opened("\n".join(["time [s],a", *rows])), "a")


@settings(max_examples=120)
@given(
    values=st.lists(st.floats(-1e6, 1e6), min_size=3, max_size=40),
    dialect=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", " .", " ,", "|."]),
    style=st.sampled_from(["{:.1f}", "{:.4f}", "{:.6E}", "{:+12.2f}"]),
    header=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    newline=st.sampled_from(["\n", "\r\n", "\n\n"]),
    block=st.sampled_from([200, 1 << 20]),
)
def test_any_dialect_gives_back_the_numbers_written(
    tmp_path_factory, values, dialect, style, header, encoding, newline, block
):
    separator, mark = dialect
    cells = [style.format(value) for value in values]
    rows = [f"{n / 4:.2f}@{cell}".replace(".", mark).replace("@", separator) for n, cell in enumerate(cells)]
    path = tmp_path_factory.getbasetemp() / "dialect.txt"
    path.write_bytes(newline.join([f"time{separator}load"] * header + rows).encode(encoding))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(source, "BLOCK", block)
        recording = open_recording(path)
        assert samples(recording) == [float(cell) for cell in cells]
    assert recording.pick(None).rate == 4
