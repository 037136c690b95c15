"""Follows the manual's pages as a reader would: saves each file that they show and runs each command."""

import json
import re
import runpy
import shlex
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1] / "docs"


def follow(page, rig):
    """Returns how many commands it ran."""
    commands = 0
    for language, text in re.findall(r"```(\w+)\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.S):
        if language != "sh":
            Path(text.splitlines()[0].removeprefix("# ")).write_text(text, encoding="utf-8")
            continue
        for line in text.splitlines():
            program, *arguments = shlex.split(line)
            if program == "python":
                runpy.run_path(*arguments)
            else:
                done = rig(*arguments)
                assert (program, done.returncode) == ("rig", 0), f"{line}\n{done.stdout}{done.stderr}"
            commands += 1
    return commands


def test_the_tutorial_ends_in_a_matched_run_and_the_reference_page_goes_on_from_it(
    rig, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    follow("tutorial.md", rig)
    result = json.loads(Path("shaft-1/result.json").read_text(encoding="utf-8"))
    assert result["outcome"] == "matched"
    assert abs(result["channels"]["shaft_torque"]["damage_ratio"] - 1) <= 0.05
    assert "Front cardan shaft, synthetic loads" in Path("shaft-1/report.html").read_text(encoding="utf-8")

    assert follow("spectra.md", rig) > 0
    fitted = rig("life", "fit", "specimens.csv", "shaft-1", "--json")
    assert "virtual stand" in fitted.stderr
    run_out = json.loads(fitted.stdout)["specimens"][-1]
    assert not run_out["failed"]
    assert abs(run_out["cycles"] / result["channels"]["shaft_torque"]["target_cycles"] - 1) <= 0.05
