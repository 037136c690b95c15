import json

import pytest


@pytest.fixture
def field(tmp_path):
    path = tmp_path / "field.csv"
    path.write_text("time [s];[red]Torque [kNm];p;bad\n0;1,5;7;1\n0,5;-2;NaN;x2\n1;3,5;9;3\n")
    return path


def test_info_lists_channels_and_does_not_let_one_bad_column_hide_the_rest(rig, field):
    result = rig("info", field)
    assert result.returncode == 0
    assert result.stdout.splitlines()[2].split() == ["[red]Torque", "kNm", "2", "3", "1.5", "-2", "3.5", "1"]
    assert "p: drop-outs: 1 sample missing (first at sample 2)." in result.stdout
    assert 'line 3, "bad": "x2" is not a number' in result.stdout


def test_info_gives_json_and_a_plot(rig, field, tmp_path):
    result = rig("info", field, "--channel", "P", "--json", "--plot", tmp_path / "p.svg")
    (channel,) = json.loads(result.stdout)["channels"]
    assert (channel["name"], channel["mean"], channel["flaws"][0]["samples"]) == ("p", 8, [2])
    assert "drop-outs" in (tmp_path / "p.svg").read_text(encoding="utf-8")


def test_info_refuses_a_file_that_is_not_there(rig, tmp_path):
    result = rig("info", tmp_path / "gone.tdms")
    assert (result.returncode, result.stderr) == (2, f"{tmp_path / 'gone.tdms'}: there is no such file.\n")


def test_convert_writes_clean_csv_but_never_over_its_input(rig, field, tmp_path):
    assert rig("convert", field, "-o", tmp_path / "out.csv", "--channel", "1").returncode == 0
    assert (tmp_path / "out.csv").read_text() == "time [s],[red]Torque [kNm]\n0,1.5\n0.5,-2\n1,3.5\n"
    assert "also an input" in rig("convert", field, "-o", field).stderr


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("1\n3\n2\n", [], "--rate"),
        ("1\n3\n2\n", ["--rate", "nan"], "above 0"),
        ("time,a\n0,1\n1,3\n5,2\n", [], "uneven time"),
        ("time,a,b\n0,1,2\n1,3,\n", [], "differ in rate or length"),
    ],
)
def test_rpc_is_not_written_with_a_made_up_time_base(rig, tmp_path, text, options, cause):
    (tmp_path / "a.csv").write_text(text)
    result = rig("convert", tmp_path / "a.csv", "-o", tmp_path / "a.rsp", *options)
    assert (result.returncode, (tmp_path / "a.rsp").exists()) == (2, False)
    assert cause in result.stderr
