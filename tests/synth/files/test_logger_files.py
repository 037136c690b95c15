"""Binary files of loggers: each gives its load, or is refused with the cause."""

import struct

import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter

from synth._counting.recordings import count_recordings
from synth._counting.request import CountRequest, Method
from synth._errors import InputError
from synth._files.recording import RecordedChannel, open_recording
from synth._rules import rules_of

TIME = np.arange(80) / 40
LOAD = np.round(700 * np.sin(5 * TIME), 2)
STEP = {"wf_increment": 0.025}


def read(path, name=None, dbc=None):
    recording = open_recording(path, dbc)
    channel = recording.pick(name)
    return channel, recording.read(channel), " ".join(recording.notes)


def assert_load(path, name, unit, values=LOAD, rate=40):
    channel, found, _ = read(path, name)
    assert (channel.unit, channel.rate) == (unit, pytest.approx(rate))
    assert found == pytest.approx(values, abs=0.03)


def tdms(tmp_path, *segments):
    with TdmsWriter(tmp_path / "a.tdms") as writer:
        for segment in segments:
            writer.write_segment([ChannelObject("g", *channel) for channel in segment])
    return tmp_path / "a.tdms"


@pytest.mark.parametrize(
    ("said", "cause"),
    [
        (
            {"NI_Number_Of_Scales": 1, "NI_Scale[0]_Scale_Type": "Reciprocal"},
            "Reciprocal.* cannot be applied",
        ),
        ({"NI_Scale[0]_Scale_Type": "Linear"}, "Linear.* is incomplete"),
        ({"NI_Scaling_Status": "unscaled"}, "has no scale"),
    ],
)
def test_tdms_counts_without_a_usable_scale_are_refused_and_other_channels_stay(tmp_path, said, cause):
    path = tdms(tmp_path, [("M", LOAD.astype("i2"), said), ("p", LOAD, STEP)])
    with pytest.raises(InputError, match=cause):
        read(path, "M")
    assert_load(path, "p", None)


def test_a_run_of_format_1_still_gets_the_raw_counts_and_the_unit_that_it_began_with(tmp_path):
    path = tdms(
        tmp_path, [("M", LOAD.astype("i2"), {"NI_Scale[0]_Scale_Type": "Map", "unit_string": "kN?m"})]
    )
    path.write_bytes(path.read_bytes().replace(b"kN?m", b"kN\xb7m"))
    assert open_recording(path).channels[0].unit == "kN·m"
    with rules_of(1):
        recording = open_recording(path)
    assert recording.channels[0].unit == "kN\ufffdm"
    assert recording.read(recording.channels[0]).tolist() == LOAD.astype("i2").tolist()


def test_a_tdms_unit_that_changes_or_contradicts_the_name_is_not_taken(tmp_path):
    with pytest.raises(InputError, match="unit_string changes after sample 80"):
        read(tdms(tmp_path, *([("M", LOAD, {"unit_string": unit})] for unit in ("Nm", "kNm"))))
    assert read(tdms(tmp_path, [("M [kNm]", LOAD, {"unit_string": "Nm"})]))[0].unit == "Nm or kNm"
    assert read(tdms(tmp_path, [("M", LOAD, {"Einheit": "daNm"})]))[0].unit == "daNm"


def test_each_tdms_segment_keeps_its_own_time_step(tmp_path):
    recording = open_recording(tdms(tmp_path, *([("M", LOAD, {"wf_increment": s})] for s in (0.01, 0.5))))
    assert recording.times(recording.channels[0])[[79, 80, 159]] == pytest.approx([0.79, 0.8, 40.3])
    assert 160 / recording.channels[0].rate == pytest.approx(40.8)
    assert count_recordings([recording.path], CountRequest()).whole.duration == pytest.approx(40.8)


def test_a_start_time_that_is_stated_anew_with_every_write_is_the_first_one(tmp_path):
    starts = [np.datetime64("2025-01-01T00:00:00") + np.timedelta64(ms, "ms") for ms in (0, 2003, 3998)]
    recording = open_recording(tdms(tmp_path, *([("M", LOAD, STEP | {"wf_start_time": s})] for s in starts)))
    assert recording.start(recording.channels[0]) == pytest.approx(1735689600, abs=1e-4)
    assert recording.times(recording.channels[0]).tolist() == (np.arange(240) / 40).tolist()


@pytest.mark.parametrize("tail", [bytes(300), b"Log closed by operator" * 4])
def test_bytes_after_the_last_tdms_segment_are_noted(tmp_path, tail):
    path = tdms(tmp_path, [("M", LOAD, STEP)])
    path.write_bytes(path.read_bytes() + tail)
    assert_load(path, "M", None)
    assert f"The last {len(tail)} of" in read(path)[2]


def test_a_tdms_header_that_claims_too_many_samples_is_noted(tmp_path):
    path = tdms(tmp_path, [("M", LOAD)])
    path.write_bytes(path.read_bytes().replace(struct.pack("<IQ", 1, 80), struct.pack("<IQ", 1, 10**9)))
    assert len(read(path)[1]) == 80
    assert "cut off" in read(path)[2]


@pytest.mark.parametrize(("stamps", "rate"), [(79, 40), (81, 40), (50, None)])
def test_a_time_channel_may_be_a_sample_off(tmp_path, stamps, rate):
    path = tdms(tmp_path, [("Time", np.arange(stamps) / 40), ("M", LOAD)])
    channel, _, notes = read(path)
    assert channel.rate == rate
    assert f'"Time" has {stamps} samples' in notes
    assert rate is None or open_recording(path).times(channel) == pytest.approx(TIME)


def test_a_slower_speed_that_starts_later_is_read_at_the_loads_times(tmp_path):
    late = {"wf_increment": 0.25, "wf_start_offset": 1.0, "unit_string": "rpm"}
    path = tdms(tmp_path, [("M", LOAD, STEP | {"wf_start_offset": 0.0}), ("n", np.arange(4.0, 9), late)])
    counted = count_recordings([path], CountRequest(Method.TIME_AT_LEVEL, "M", against="n"))
    assert counted.whole.plan.against.limits == pytest.approx((4, 7.9))  # n is 4 a second
    assert counted.whole.moments.samples == 50
    assert any('30 samples of "M" are passed over' in note for note in counted.notes)


def test_date_stamps_that_are_stored_as_text_give_the_time(tmp_path):
    stamps = [f"2025-01-01 00:00:{second:06.3f}" for second in TIME]
    path = tdms(tmp_path, [("when", stamps), ("M", LOAD)])
    assert_load(path, "M", None)
    assert open_recording(path).start(RecordedChannel("M", None, 40)) == 1735689600


def test_tdms_text_splits_a_count(tmp_path):
    path = tdms(tmp_path, [("M", LOAD), ("state", ["dig"] * 30 + ["haul"] * 50)])
    activities = count_recordings([path], CountRequest(split="state")).activities
    assert {label: count.moments.samples for label, count in activities.items()} == {"dig": 30, "haul": 50}


@pytest.fixture
def mdf(tmp_path):
    asammdf = pytest.importorskip("asammdf")

    def write(*groups, version="4.10"):
        with asammdf.MDF(version=version) as file:
            for group in groups:
                file.append([asammdf.Signal(**({"timestamps": TIME} | signal)) for signal in group])
            return file.save(tmp_path / "a.mf4", overwrite=True)

    return write


def test_an_mdf_unit_may_stand_in_the_conversion_or_the_name(mdf):
    scaled = {"name": "M", "samples": LOAD, "conversion": {"a": 0.1, "b": 0.0, "unit": "daNm"}}
    path = mdf([scaled, {"name": "p_psi", "samples": LOAD}])
    assert_load(path, "M", "daNm", LOAD / 10)
    assert_load(path, "p_psi", "psi")
    with rules_of(1):
        assert [channel.unit for channel in open_recording(path).channels] == [None, None]


def test_an_mdf_channel_that_starts_as_not_available_is_numbers_with_a_gap(mdf):
    marks = {"val_0": 9999, "text_0": b"SNA", "default_addr": {"a": 2.0, "b": 0.0}}
    path = mdf([{"name": "M", "samples": np.append(9999, LOAD[1:].astype("i2")), "conversion": marks}])
    with pytest.raises(InputError, match="sample 1 is nan"):
        read(path)
    recording = open_recording(path)
    assert next(recording.chunks(recording.pick("M"), allow_gaps=True))[1] == 2 * int(LOAD[1])


def test_mdf_time_that_steps_back_is_no_time_base(mdf):
    path = mdf([{"name": "M", "samples": LOAD}])
    path.write_bytes(path.read_bytes().replace(struct.pack("<d", TIME[51]), struct.pack("<d", 0.0)))
    channel, _, notes = read(path)
    assert channel.rate is None
    assert "does not rise at sample 52" in notes


@pytest.mark.parametrize("version", ["3.30", "4.10"])
def test_mdf_labels_that_are_logged_when_they_change_split_a_count(mdf, rig, tmp_path, version):
    texts = {"val_0": 0, "text_0": b"Road", "val_1": 1, "text_1": b"Dig/lift"}
    state = {
        "name": "job",
        "samples": np.array([0, 1, 0], "u1"),
        "timestamps": [0, 0.5, 1.25],
        "conversion": texts,
    }
    path = mdf([{"name": "M", "samples": LOAD}], [state], version=version)
    activities = count_recordings([path], CountRequest(split="job")).activities
    assert {label: count.moments.samples for label, count in activities.items()} == {
        "Dig/lift": 30,
        "Road": 50,
    }
    assert rig("count", path, "--split", "job", "-o", tmp_path / "m.csv").returncode == 0
    assert sorted(file.name for file in tmp_path.glob("m*.csv")) == ["m-Dig_lift.csv", "m-Road.csv", "m.csv"]


DBC = """VERSION ""
BU_: ECU
BO_ 291 Shaft: 8 ECU
 SG_ Torque : 0|16@1- (0.5,10) [0|0] "N·m" ECU
 SG_ Gear : 16|8@1+ (1,0) [0|0] "" ECU
 SG_ Spare : 48|16@1+ (1,0) [0|0] "" ECU
VAL_ 291 Gear 0 "low" 1 "high" ;
"""


@pytest.fixture
def can_log(tmp_path):
    asammdf = pytest.importorskip("asammdf")
    fields = {"BusChannel": "u1", "ID": "<u4", "IDE": "u1", "DataLength": "u1", "DataBytes": "(8,)u1"}
    frames = np.zeros(81, [(f"CAN_DataFrame.{name}", kind) for name, kind in fields.items()])
    frames["CAN_DataFrame.BusChannel"], frames["CAN_DataFrame.DataLength"] = 1, 4
    frames["CAN_DataFrame.ID"] = [291] * 80 + [0x7FF]
    frames["CAN_DataFrame.DataBytes"][:80, :2] = LOAD.astype("<i2").view("u1").reshape(-1, 2)
    frames["CAN_DataFrame.DataBytes"][20:, 2] = 1
    source = asammdf.Source("CAN", "CAN", "", asammdf.Source.SOURCE_BUS, asammdf.Source.BUS_TYPE_CAN)
    with asammdf.MDF() as file:
        file.append([asammdf.Signal(frames, np.arange(81) / 40, name="CAN_DataFrame")], acq_source=source)
        file.groups[0].channel_group.flags = 2
        file.save(tmp_path / "can.mf4")
    (tmp_path / "bus.dbc").write_text(DBC, "cp1252")
    return tmp_path / "can.mf4", tmp_path / "bus.dbc"


def test_can_frames_are_decoded_with_a_dbc_file(can_log):
    path, dbc = can_log
    with pytest.raises(InputError, match="--dbc"):
        open_recording(path)
    channel, values, notes = read(path, "Torque", dbc)
    assert channel == RecordedChannel("Torque", "N·m", 40)
    assert values.tolist() == (LOAD.astype("i2") * 0.5 + 10).tolist()
    assert "0x7FF" in notes
    activities = count_recordings([path], CountRequest(channel="Torque", split="Gear", dbc=dbc)).activities
    assert {label: count.moments.samples for label, count in activities.items()} == {"high": 60, "low": 20}


def test_a_dbc_file_that_does_not_fit_is_refused(can_log):
    path, dbc = can_log
    with pytest.raises(InputError, match='"Spare" lies beyond the 4 bytes of frame 0x123'):
        read(path, "Spare", dbc)
    dbc.write_text(DBC.replace("(0.5,10)", "(0,5;10)"), "utf-8")
    with pytest.raises(InputError, match=r"bus\.dbc, line 4"):
        open_recording(path, dbc)


def imc_key(name, *fields, version=1):
    body = b",".join(field if isinstance(field, bytes) else str(field).encode("cp1252") for field in fields)
    return b"|%s,%d,%d,%s;\r\n" % (name.encode(), version, len(body), body)


def imc_file(path):
    """Two channels in one block: scaled 16-bit numbers, and doubles that start later."""
    counts, doubles = np.round((LOAD - 5) / 0.05).astype("<i2").tobytes(), (LOAD / 7).tobytes()
    keys = [imc_key("CF", 1, version=2), imc_key("CK", 1, 1)]
    for number, (name, unit, size, kind, scale, start, x0) in enumerate(
        [("M,1", "N·m", 2, 4, (1, 0.05, 5), 0, 0.0), ("p", "bar", 8, 8, (0, 0, 0), len(counts), 0.5)], 1
    ):
        keys += [
            imc_key("CG", 1, 1, 1),
            imc_key("CD", 25, 1, 2, "ms", 0, 0, 0),
            imc_key("NT", 2, 1, 2025, 0, 0, 0.0),
            imc_key("CC", 1, 1),
            imc_key("CP", number, size, kind, 8 * size, 0, 0, 1, 0),
            imc_key("Cb", 1, 0, number, 1, start, 80 * size, 0, 80 * size, 1, 1000 * x0, 0, ""),
            imc_key("CR", *scale, 1, len(unit), unit),
            imc_key("CN", 0, 0, 0, len(name), name, 0, ""),
        ]
    path.write_bytes(b"".join([*keys, imc_key("CS", 1, counts + doubles)]))
    return path


def test_imc_channels_have_their_own_scale_unit_and_start(tmp_path):
    path = imc_file(tmp_path / "a.dat")
    assert_load(path, "M,1", "N·m")
    assert read(path, "p")[1].tolist() == (LOAD / 7).tolist()
    recording = open_recording(path)
    assert np.diff([recording.start(channel) for channel in recording.channels]) == 0.5
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="imc file that is cut off"):
        open_recording(path)


def catman_file(path, time):
    def text(words):
        return struct.pack("<h", len(words)) + words.encode("cp1252")

    marked = np.where(TIME == 1, -1e6, LOAD)
    channels = [("Zeit 1", "s", 0, time), ("M", "N·m", 2, LOAD), ("p", "bar", 1, marked)]
    head, data = text("") * 33 + struct.pack("<hi", 3, 0) + bytes(16), b""
    for number, (name, unit, stored, values) in enumerate(channels):
        extended = struct.pack("<dd124xB7x", 45000.0, 25.0, stored)
        head += struct.pack("<hi", number, 80) + text(name) + text(unit) + text("")
        head += struct.pack("<hhdi", 0, 8, 45000.0, 148) + extended + bytes(5) + text("") + bytes(4)
        if stored == 2:
            data += struct.pack("<dd", values.min(), values.max())
            values = np.round((values - values.min()) / np.ptp(values) * 32767)
        data += values.astype(["<f8", "<f4", "<u2"][stored]).tobytes()
    path.write_bytes(struct.pack("<hi", 5012, 6 + len(head)) + head + data)
    return path


def test_catman_channels_are_unpacked_and_its_mark_for_no_reading_is_a_gap(tmp_path):
    path = catman_file(tmp_path / "a.bin", TIME)
    assert_load(path, "M", "N·m")
    with pytest.raises(InputError, match="sample 41 is nan"):
        read(path, "p")
    recording = open_recording(catman_file(path, TIME + 60 * (TIME >= 1)))
    assert recording.times(recording.pick("M"))[-1] == pytest.approx(61.975)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("write", [imc_file, lambda path: catman_file(path, TIME)])
def test_a_damaged_header_gives_numbers_or_a_clear_error(tmp_path, write):
    path, rng, outcomes = tmp_path / "a", np.random.default_rng(1), set()
    data = write(path).read_bytes()
    for _ in range(150):
        damaged = bytearray(data)
        damaged[rng.integers(4, 600)] = rng.choice(list(b"\0\xff\x7f-,019"))
        path.write_bytes(damaged)
        try:
            outcomes.add(bool(np.isfinite(read(path, "1")[1]).all()))
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


def uff_set(name, unit, kind=1, count=80):
    axis = "{:10}    0    0    0 {:20} {:20}\n".format
    rows = np.append(LOAD, np.zeros(4)).reshape(-1, 6)
    return (
        f"    -1\n    58\n{name}\n"
        + "NONE\n" * 4
        + f"{kind:5}         0    0         0 NONE               0   0 NONE               0   0\n"
        + f"{2:10}{count:10}{1:10}{0:13.5E}{25:13.5E}{0:13.5E}\n"
        + axis(17, "Time", "ms")
        + axis(1, "NONE", unit)
        + axis(0, "NONE", "NONE") * 2
        + "".join("".join(f"{value:13.5E}" for value in row) + "\n" for row in rows)
        + "    -1\n"
    )


def test_uff_time_histories_are_read_without_the_zeros_that_fill_their_last_line(tmp_path):
    pytest.importorskip("pyuff")
    factors = f"{39.37:25.17E}{0.2248:25.17E}{1.8:25.17E}\n{459.67:25.17E}"
    inches = f"    -1\n   164\n{7:10}{'IN':20}{2:10}\n{factors}\n    -1\n"
    sets = [
        uff_set("M", "kN·m"),
        uff_set("spectrum", "g", 12),
        uff_set("short", "N", count=99),
        uff_set("F", "NONE"),
    ]
    (path := tmp_path / "a.unv").write_text(inches + "".join(sets).replace("-1\n", "-1 \n", 3), "cp1252")
    assert_load(path, "M", "kN·m")
    assert_load(path, "F", "system IN")
    assert '"spectrum": not a time history' in read(path, "M")[2]
    with pytest.raises(InputError, match="only 84 of its 99 samples"):
        read(path, "short")
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(InputError, match="UFF file that is cut off"):
        open_recording(path)


@pytest.mark.parametrize("kind", ["parquet", "feather"])
def test_arrow_tables_give_stamps_units_labels_and_gaps(tmp_path, kind):
    arrow = pytest.importorskip("pyarrow")
    stamps = np.datetime64("2025-01-01", "ns") + (TIME * 1e9).round().astype("m8[ns]")
    columns = {"M [kNm]": LOAD, "when": stamps, "p": LOAD, "q": [None, *LOAD[1:]], "job": ["a", "b"] * 40}
    table = arrow.table(columns, metadata={"units": '{"p": "psi"}'})
    module = pytest.importorskip(f"pyarrow.{kind}")
    (module.write_table if kind == "parquet" else module.write_feather)(table, path := tmp_path / "a")
    assert_load(path, "M", "kNm")
    assert_load(path, "p", "psi")
    with pytest.raises(InputError, match="sample 1 is nan"):
        read(path, "q")
    assert list(count_recordings([path], CountRequest(channel="M", split="job")).activities) == ["a", "b"]


def test_rows_that_name_their_signal_and_unit_are_parted_in_binary_tables_too(tmp_path):
    arrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    values = np.column_stack([LOAD, LOAD / 9]).ravel()
    columns = {
        "time": np.repeat(TIME, 2),
        "signal": ["M", "p"] * 80,
        "value": values,
        "unit": ["kNm", "psi"] * 80,
    }
    parquet.write_table(arrow.table(columns), tmp_path / "a.parquet")
    for path in (tmp_path / "a.parquet", tdms(tmp_path, columns.items())):
        assert_load(path, "M", "kNm")
        assert_load(path, "p", "psi", LOAD / 9)


def test_hdf5_attributes_give_unit_rate_and_scale(tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file["run/M"], file["run/raw"] = np.round(LOAD / 0.05).astype("i2"), LOAD.astype("i2")
        file["run"].attrs["sampling_rate"] = 40
        file["run/M"].attrs.update({"units": np.bytes_(b"kNm"), "scale_factor": 0.05})
        file["run/raw"].attrs["gain"] = 0.25
        file["table"] = np.column_stack([TIME * 1000, LOAD])
        file["table"].attrs.update({"columns": ["time", "p"], "units": ["ms", "psi"]})
        file["rows"] = np.rec.fromarrays([TIME, LOAD], names=["time", "F [kN]"])
        file["elsewhere"] = h5py.ExternalLink("other.h5", "/x")
    for name, unit in {"M": "kNm", "p": "psi", "F": "kN"}.items():
        assert_load(path, name, unit)
    assert '"elsewhere"' in read(path, "M")[2]
    with pytest.raises(InputError, match=r'"gain" = 0\.25, and holds raw counts'):
        read(path, "raw")


def test_matlab_7_3_texts_and_objects_are_no_signals(tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(path := tmp_path / "a.mat", "w", userblock_size=512) as file:
        for name, kind, values in [
            ("run/time", "double", TIME[None]),
            ("run/M", "double", LOAD[None]),
            ("run/unit", "char", np.array([[ord(letter)] for letter in "kN·m"], "u2")),
            ("stamp", "datetime", np.arange(6, dtype="u4")[None]),
        ]:
            file.create_dataset(name, data=values).attrs["MATLAB_class"] = np.bytes_(kind)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    assert_load(path, None, "kN·m")


def test_matlab_structures_take_the_time_names_and_units_beside_them(tmp_path):
    from scipy.io import savemat

    scopes = np.array([(LOAD, "M [kNm]"), (LOAD / 2, "p")], [("values", "O"), ("label", "O")])
    variables = {
        "out": {"time": TIME, "signals": scopes},
        "one": {"time": TIME, "signals": {"values": LOAD, "label": "F"}},
        "log": {"fs": 40, "left": LOAD, "left_unit": "lbf·ft", "right": LOAD},
    }
    savemat(path := tmp_path / "a.mat", variables)
    recording = open_recording(path)
    found = {name: recording.pick(name) for name in ("M", "p", "F", "left", "right")}
    assert [(own.unit, own.rate) for own in found.values()] == [
        (u, 40) for u in ("kNm", None, None, "lbf·ft", None)
    ]
    assert recording.read(found["p"]).tolist() == (LOAD / 2).tolist()
    with rules_of(1):
        before = open_recording(path).channels
    assert before == tuple(
        RecordedChannel(*own) for own in [("values",), ("left", None, 40), ("right", None, 40)]
    )


@pytest.mark.parametrize(
    ("name", "start", "advice"),
    [
        ("a.csv", b"version https://git-lfs.github.com/spec/v1\noid sha256:12\nsize 5\n", "git lfs pull"),
        ("a.wav", b"RIFF\x10\0\0\0WAVEfmt ", "WAV.*Export"),
        ("a.dxd", b"MULTI_STREAM_FILE_VER02105\0", "Dewesoft.*Export"),
        ("a.blf", b"LOGG\x90\0\0\0", "BLF.*MF4"),
        ("a.s3t", b"\1\2\0\3", "nCode.*RPC III"),
        ("a.raw", b"|CF,2,1,1;|CK,1,3,1,1;", "imc file, but describes no channel"),
        ("a.parquet", b"1\n2\n", "does not start as Parquet"),
    ],
)
def test_a_known_kind_of_file_is_named_with_what_to_do(tmp_path, name, start, advice):
    (tmp_path / name).write_bytes(start)
    with pytest.raises(InputError, match=advice):
        open_recording(tmp_path / name)
