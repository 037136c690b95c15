"""A damaged run folder is never misreported, and never a dead end."""

import json
import os
import random
import shutil

import pytest

from benchmarks.recount import cycles_of, damage, recorded
from benchmarks.virtual import execute, run_test
from rig._engine.commands import Command
from rig._engine.launch import resumed_run
from rig._live.state import standing
from rig._records.condition import condition_of
from rig._records.extents import extent_of, stem_of
from rig._records.folder import RunFolder
from rig._records.journal import read_journal
from synth._errors import InputError


def stop_at(seconds):
    return lambda engine: engine.seconds >= seconds and engine.submit(Command("stop"))


def resume(folder, *hooks, intact=False):
    with resumed_run(folder, None, lambda programme: None, intact=intact) as run:
        return execute(run, *hooks)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name != ".lock"}


def shorten(path, by):
    os.truncate(path, path.stat().st_size - by)


@pytest.fixture(scope="module")
def runs(pulsation, tmp_path_factory):
    """One test: stopped twice, cut off just after its first piece, complete, and with a failed specimen."""
    home = tmp_path_factory.mktemp("runs")
    test, two = pulsation(home, 40, "acceptance = { damage = 0.5, placed = 0.8 }"), home / "two"
    run_test(test, two, stop_at(5))
    resume(two, stop_at(9))

    def cut_off(engine):
        pieces = (record for record in read_journal(complete / "journal.jsonl") if record.get("passes"))
        if not engine.blocks % 20 and not (home / "cut").exists() and any(r["seconds"] > 15 for r in pieces):
            shutil.copytree(complete, home / "cut", ignore=shutil.ignore_patterns(".*"))

    resume(complete := shutil.copytree(two, home / "complete"), cut_off)
    run_test(test, home / "failed", lambda e: e.seconds > 7 and e.submit(Command("failed", "Crack")))
    return home


@pytest.fixture
def copy_of(runs, tmp_path):
    return lambda name: shutil.copytree(runs / name, tmp_path / "run")


def test_sound_folders_raise_no_doubt(rig, runs):
    found = {name: condition_of(RunFolder(runs / name)) for name in ("two", "cut", "complete", "failed")}
    assert [each.outcome for each in found.values()] == ["stopped", None, "matched", "specimen-failed"]
    assert not any(each.doubts or each.remarks for each in found.values())
    assert "is cut off" in rig("status", runs / "cut").stdout


@pytest.mark.parametrize("left", ["journal.jsonl", "result.json", "checkpoint.npz", "the alarm"])
def test_a_failed_specimen_stays_failed_if_any_one_record_says_so(rig, copy_of, left):
    folder = copy_of("failed")
    if left in ("journal.jsonl", "the alarm"):
        shorten(folder / "journal.jsonl", 30 * (left == "the alarm"))
    else:
        (folder / "journal.jsonl").unlink()
    if left != "result.json":
        (folder / "result.json").unlink()
    if left != "checkpoint.npz":
        for file in list(folder.rglob("checkpoint.npz")):
            file.unlink()
    before, refused = contents(folder), rig("resume", folder)
    assert refused.returncode == 2
    assert "specimen-failed" in refused.stderr
    assert contents(folder) == before


def test_a_lost_journal_and_the_failure_in_it_are_reported_for_good(rig, copy_of):
    (folder := copy_of("failed")).joinpath("journal.jsonl").unlink()
    resume(folder, stop_at(0), intact=True)
    (doubt,) = condition_of(RunFolder(folder)).doubts
    assert "journal is lost" in doubt
    assert "specimen-failed" in doubt
    assert doubt in rig("report", folder).stderr


def test_signal_lost_after_a_crash_is_stated_at_no_less_than_the_journal_shows(copy_of):
    folder = copy_of("cut")
    last, condition = folder / "signals" / "000003.tdms", condition_of(RunFolder(folder))
    played = condition.signals.end / 1000
    shorten(last, last.stat().st_size // 5)
    kept = max(extent_of(last, thorough=True).end, condition.checkpoint["samples"]) / 1000
    gap = resume(folder, stop_at(0))["gaps"][-1]
    assert 1 < gap["least"] == pytest.approx(condition.journal.seconds - kept)
    assert gap["least"] <= played - kept <= gap["lost"]


def test_a_missing_signal_file_is_told_by_resume_status_and_report(rig, copy_of):
    lost = len(recorded(folder := copy_of("two"), "pump_pressure"))
    (folder / "signals" / "000001.tdms").unlink()
    told = f"{(lost - len(recorded(folder, 'pump_pressure'))) / 1000:.1f} s of signal are missing"
    assert told in rig("status", folder).stdout
    assert told in rig("resume", folder).stdout.splitlines()[-1]
    assert told in (folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize("zeroed", [False, True])
def test_a_torn_last_file_resumes_with_a_gap_and_no_byte_is_thrown_away(copy_of, zeroed):
    last = (folder := copy_of("two")) / "signals" / "000002.tdms"
    whole = recorded(folder, "pump_pressure")
    last.write_bytes(torn := last.read_bytes()[:-100] + bytes(100 * zeroed))
    kept = extent_of(last, thorough=True).end
    result = resume(folder, stop_at(0))
    (gap,) = result["gaps"]
    assert (gap["at"], gap["lost"], gap["counted"]) == (kept / 1000, (len(whole) - kept) / 1000, True)
    assert last.read_bytes() + last.with_suffix(".torn").read_bytes() == torn
    assert result["channels"]["pump_pressure"]["damage"] == pytest.approx(damage(cycles_of(whole)), rel=0.01)


@pytest.mark.parametrize(("old", "new"), [('"outcome": "stopped"', '"outcome": "matched"'), ("bar", "psi")])
def test_an_edited_result_is_in_doubt(rig, copy_of, old, new):
    result = (folder := copy_of("two")) / "result.json"
    result.write_text(result.read_text().replace(old, new))
    assert "in doubt: result.json" in rig("status", folder).stdout.splitlines()[-1]
    status = json.loads(rig("status", folder, "--json").stdout)
    assert (status["outcome"], status["channels"]["pump_pressure"]["unit"]) == ("stopped", "bar")


def test_a_stray_file_among_the_signals_is_named_and_left_out(rig, copy_of):
    signals = (folder := copy_of("two")) / "signals"
    shutil.copy(signals / "000001.tdms", signals / "000001 - Kopie.tdms")
    (signals / "000001.tdms_index").touch()
    resume(folder, stop_at(0))
    said = rig("status", folder).stdout
    assert "000001 - Kopie.tdms" in said
    assert "tdms_index" not in said
    assert rig("report", folder, "--verify").returncode == 0


def test_a_read_only_folder_is_not_taken_for_a_running_one(rig, copy_of, monkeypatch):
    folder = copy_of("two")
    monkeypatch.setattr(os, "access", lambda path, mode: mode != os.W_OK)  # chmod does not hold back root
    assert "cannot be written to" in rig("resume", folder).stderr


def test_without_any_checkpoint_it_says_what_can_still_be_done(rig, copy_of):
    for file in (folder := copy_of("two")).rglob("checkpoint.npz"):
        file.write_bytes(b"")
    status, refused = rig("status", folder).stdout, rig("resume", folder)
    assert refused.returncode == 2
    assert refused.stderr in status
    assert "rig resume" not in status
    assert "rig report" in status
    assert rig("report", folder).returncode == 0


def test_a_newer_format_is_refused_and_not_taken_for_damage(rig, copy_of):
    (file := copy_of("two") / "run.json").write_text('{"format": 99}')
    refused = rig("resume", file.parent)
    assert (refused.returncode, str(file) in refused.stderr) == (2, True)


def test_finished_stages_outlast_the_journal(rig, copy_of):
    (folder := copy_of("complete")).joinpath("journal.jsonl").unlink()
    condition = condition_of(RunFolder(folder))
    assert [stage.name for stage in condition.saved_figures.stages] == ["Run-out"]
    assert condition.checkpoint["figures"]["stages"] == []  # or it would grow with them


def test_a_lost_result_is_rebuilt(rig, copy_of):
    result = json.loads((path := (folder := copy_of("complete")) / "result.json").read_text())
    path.unlink()
    assert "matched after" in rig("status", folder).stdout
    assert "complete" in rig("resume", folder).stderr
    assert rig("report", folder, "--verify").returncode == 0
    assert result.items() <= json.loads(path.read_text()).items()


@pytest.mark.parametrize("name", ["cut", "complete", "failed"])
def test_whichever_file_is_cut_zeroed_or_deleted_the_run_is_told_truly_and_can_go_on(copy_of, name):
    folder, draw = RunFolder(copy_of(name)), random.Random(name)
    sound, files = standing(folder), contents(folder.path)
    for path, content in files.items():
        cut = draw.randrange(1, len(content) - 2)
        for damaged in (content[:cut], content[:cut] + bytes(len(content) - cut), bytes(len(content)), None):
            path.unlink() if damaged is None else path.write_bytes(damaged)
            found, where = standing(folder), path.relative_to(folder.path).parts[0]
            for key in ("condition", "outcome", "seconds", "channels"):
                assert found[key] == sound[key], path
            if where in ("inputs", "signals", "journal.jsonl") and not (
                name == "cut" and where == "journal.jsonl"
            ):
                assert found["doubts"], path
            elif where != "journal.jsonl":
                assert not found["doubts"], path
            assert found["resumable"] == (sound["resumable"] and where != "inputs"), path
            assert where != "inputs" or name == "failed" or "Put a copy of the original" in found["refusal"]
        path.write_bytes(draw.choice([content[:cut], bytes(len(content))]))
        if standing(folder)["resumable"]:
            with resumed_run(
                shutil.copytree(folder.path, again := folder.path.with_name("again")), None, print
            ) as run:
                assert run.outer_loop.seconds >= sound["seconds"]
            shutil.rmtree(again)
        else:
            before = contents(folder.path)
            with pytest.raises(InputError):
                resume(folder.path)
            assert contents(folder.path) == before
        path.write_bytes(content)


def test_signal_files_sort_by_name_past_999999():
    names = [f"{stem_of(number)}.tdms" for number in (9, 999_999, 1_000_000, 9_999_999, 10_000_000)]
    assert names == sorted(names)
