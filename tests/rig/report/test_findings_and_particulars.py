"""What people add to a run: findings with photographs, the laboratory, a specimen's particulars."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from rig._programme.programme import load_programme
from rig._records import pictures
from rig._records.figures import Result
from rig._report.format1 import as_verified
from rig._report.manifest import Manifest
from rig._report.uncertainty import damage_bounds
from rig._stand.loading import load_stand
from synth._cycles import Cycles
from synth._errors import InputError
from tests.rig.report.conftest import Page

MARKUP = '<script>alert("x")</script> & [b]'


@pytest.fixture
def photograph(tmp_path):
    path = tmp_path / "<img src=x onerror=alert(1)>.png"
    Image.new("RGB", (300, 200), "grey").save(path)
    return path


def test_a_finding_confirms_a_failure_and_its_text_and_file_name_stay_text(run_that, rig, photograph):
    run = run_that("failed")
    fit = ("life", "fit", run, "--slope", 5, "--json")
    assert not json.loads(rig(*fit).stdout)["specimens"][0]["confirmed"]
    assert rig("finding", run, "--failed", MARKUP, "--photo", photograph, "--by", MARKUP).returncode == 0
    assert json.loads(rig(*fit).stdout)["specimens"][0]["confirmed"]
    assert (run / "findings" / "0001" / "1.png").read_bytes() == photograph.read_bytes()
    assert rig("series", run, "-o", run.parent / "series.html").returncode == 0
    for page in (Page(run), Page(run.parent / "series.html")):
        assert MARKUP in page.text
        assert "script" not in page.tags
        assert not any(key == "onerror" for key, _ in page.attributes)
    assert photograph.name in Page(run).text
    refused = rig("resume", run, "--headless", "--specimen-intact")
    assert (refused.returncode, "has failed" in refused.stderr) == (2, True)


def test_a_specimen_found_intact_is_no_point_of_a_life_line_but_stays_in_the_series(run_that, rig):
    run = run_that("failed")
    rig("finding", run, "--intact")
    assert "specimen found intact" in Page(run).text
    assert "found intact" in rig("life", "fit", run, "--slope", 5).stderr
    assert "not on the line" in rig("series", run, "-o", run.parent / "series.html").stdout


def test_a_crack_found_after_a_matched_run_is_no_run_out(run_that, rig):
    run = run_that("matched")
    rig("finding", run, "--failed", "yoke")
    assert "whose outcome is: matched; specimen failed" in Page(run).text
    assert json.loads(rig("life", "fit", run, "--slope", 5, "--json").stdout)["specimens"][0]["failed"]


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda path, patch: path.write_text("<svg onload=alert(1)>"), "is no picture"),
        (lambda path, patch: path.write_bytes(path.read_bytes()[:120]), "is no picture"),
        (lambda path, patch: path.write_bytes(path.read_bytes() + bytes(20_000_000)), "may have 20 MB"),
        (lambda path, patch: patch.setattr(pictures, "LARGEST_PIXELS", 50_000), "million pixels"),
        (lambda path, patch: path.unlink(), "there is no such file"),
    ],
)
def test_a_photograph_that_is_no_image_or_too_large_is_refused(
    run_that, rig, photograph, monkeypatch, spoil, words
):
    run = run_that("unstarted")
    spoil(photograph, monkeypatch)
    done = rig("finding", run, "--intact", "--photo", photograph)
    assert (done.returncode, words in done.stderr, (run / "findings").exists()) == (2, True, False)


def test_a_photograph_that_was_exchanged_is_not_shown(run_that, rig, photograph, page_of):
    run = run_that("unstarted")
    rig("finding", run, "--intact", "--photo", photograph)
    Image.new("RGB", (300, 200), "white").save(run / "findings" / "0001" / "1.png")
    assert "missing, or has been changed" in page_of(run).text


def test_the_laboratory_is_set_once_and_travels_with_the_run(
    run_that, rig, photograph, tmp_path, monkeypatch, page_of
):
    monkeypatch.setenv("HYDRORIG_SETTINGS", str(tmp_path / "settings"))
    assert rig("laboratory", "--name", MARKUP, "--logo", photograph).returncode == 0
    rig("run", run_that("unstarted") / "inputs" / "test.toml", "-o", tmp_path / "new", "--fault", "e-stop@1")
    shutil.rmtree(tmp_path / "settings")
    rig("laboratory", "--name", "The customer's own")
    page = page_of(tmp_path / "new")
    assert MARKUP in page.text
    assert 'alt="Logo"' in page.source


def test_the_worst_case_of_the_damage_follows_from_the_sensors_accuracy():
    assert damage_bounds(Cycles(*np.array([[0.0], [400.0], [10.0]])), 1.0, 8) == pytest.approx(
        (0.995**8, 1.005**8)
    )


def test_a_load_factor_scales_cycles_about_idle_and_leaves_holds_and_warm_ups(tmp_path):
    (test := tmp_path / "test.toml").write_text("""
        name = "x"
        [[stage]]
        until = { channel = "oil_temperature", above = 40 }
        repeat = 2
        load.shaft_torque.blocks = [{ low = -500, high = 500, cycles = 5 }]
        [[stage]]
        load.pump_pressure.blocks = [{ low = 25, high = 425, cycles = 5 }]
        load.motor_pressure.hold = 100
        load.shaft_torque = { blocks = [{ low = -1, high = 1, cycles = 5 }], scale = 1000, offset = 200 }
    """)
    warm_up, main = load_programme(test, load_stand(None), particulars={"load_factor": 0.5}).stages
    assert warm_up.digest(2).extremes() == (-500, 500)
    assert [main.digest(axis).extremes() for axis in range(3)] == [(25, 225), (100, 100), (-400, 600)]
    with pytest.raises(InputError, match="reaches 505 bar"):
        load_programme(test, load_stand(None), particulars={"load_factor": 1.2})


def test_the_verification_of_a_format_1_run_is_not_outdated_by_keys_that_have_come_since():
    channel = {"judged": True, "damage_ratio": 1.0, "placed": 1.0, "overshoot": 0.0, "shortcomings": []}
    stage = {
        "stage": 0,
        "name": "s",
        "passes": 1.0,
        "close": "counts",
        "matched": True,
        "channels": {"a": channel},
    }
    result = json.loads((Path(__file__).parents[2] / "formats" / "run-1" / "result.json").read_text())
    result |= {"stages": [stage]}
    manifest = Manifest(created="", software="", rate=1000, variant=None, inputs=())
    verified = as_verified(manifest, None, Result.of(result, Path()).figures, result)
    assert f'"stages":{json.dumps([stage], separators=(",", ":"))}' in verified
