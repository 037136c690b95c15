import json
import shlex
import signal
import subprocess
import sys
import zipfile
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from nptdms import TdmsFile

from rig._hardware import real
from rig._hardware.protocol import HardwareError
from rig._stand.loading import PROFILES, load_stand
from rig._stand.scaling import Scaling

OLD_MODEL = Path(__file__).parents[2] / "formats" / "run-1" / "model.json"
STAND = """
name = "Press"
[channel.stroke]
unit = "mm"
range = [0, 40]
input = { milliamps = [4, 20], offset = 0.5 }

[channel.force]
unit = "kN"
range = [-50, 50]
usable = [-40, 40]
idle = 0
fastest = 400
input = { volts = [-10, 10] }
output = { volts = [-10, 10] }
"""
TEST = """
name = "Pulsation"
[[stage]]
load.force.blocks = [{ mean = 10, amplitude = 15, cycles = 60 }]
"""
TWIN = """
import numpy as np
from scipy.signal import lfilter

class Twin:
    def __init__(self, rate):
        self.keep, self.state, self.samples = np.exp(-1 / (0.02 * rate)), np.zeros(1), 0

    def step(self, set_points, enabled):
        gain = 0.9 * enabled * (1 - self.keep)
        force, self.state = lfilter([gain], [1, -self.keep], set_points[0], zi=self.state)
        self.samples += len(force)
        if self.samples > 1500:
            pass
        return np.array([20 + force / 4, force])
"""


@pytest.fixture
def run_on(rig, tmp_path):
    def run(twin, stand=STAND, test=TEST):
        for name, text in {"stand.toml": stand, "test.toml": test, "press.py": twin}.items():
            (tmp_path / name).write_text(text, encoding="utf-8")
        files = "--stand", tmp_path / "stand.toml", "--twin", tmp_path / "press.py"
        return rig("run", tmp_path / "test.toml", *files, "--out", tmp_path / "run")

    return run


def test_a_run_that_its_twin_broke_goes_on_to_matched_once_the_twin_is_corrected(run_on, rig, tmp_path):
    broken = run_on(TWIN.replace("pass", "1 / 0"))
    assert broken.returncode == 3
    assert (
        "press.py failed at 1.50 s: step raised ZeroDivisionError: division by zero (line 14)"
        in broken.stdout
    )
    refused = rig("resume", tmp_path / "run")
    assert (refused.returncode, "--twin" in refused.stderr) == (2, True)
    (tmp_path / "press.py").write_text(TWIN)
    assert rig("resume", tmp_path / "run", "--twin", tmp_path / "press.py").returncode == 0
    measured = TdmsFile.read(max((tmp_path / "run" / "signals").glob("*.tdms")))["measured"]
    force = measured["force"][:]
    assert (force.min(), force.max()) == pytest.approx((-5, 25), abs=1)
    assert np.abs(measured["stroke"][:] - (20 + force / 4)).max() < 0.01


def test_ctrl_c_ends_a_run_whose_twin_hangs_and_the_hint_can_be_typed(run_on, rig, tmp_path, monkeypatch):
    monkeypatch.setattr("sim._twins.bench._HUNG_SECONDS", 0.01)
    handlers = {number: signal.getsignal(number) for number in signal.valid_signals()}
    hang = "import signal, time; time.sleep(0.05); signal.raise_signal(signal.SIGINT); time.sleep(1)"
    try:
        ran = run_on(TWIN.replace("pass", hang))
    finally:  # a run ignores them for good once it has heard one
        for number, handler in handlers.items():
            if signal.getsignal(number) != handler:
                signal.signal(number, handler)
    assert (ran.returncode, "without an answer (line 14)" in ran.stdout) == (3, True)
    moved = (tmp_path / "run").rename(tmp_path / "shaft 7")
    hint = rig("status", moved).stdout.splitlines()[-1].removeprefix("To go on: ")
    assert shlex.split(hint) == ["rig", "resume", str(moved)]


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("force[3] = np.nan", "returned NaN for stroke"),
        ("return force", "returned the shape (20,), not (2, 20)"),
        ("return None", "returned NoneType"),
        ("raise SystemExit", "raised SystemExit (line 14)"),
    ],
)
def test_a_twin_that_goes_wrong_trips_the_run(run_on, tmp_path, line, said):
    assert run_on(TWIN.replace("pass", line)).returncode == 3
    result = json.loads((tmp_path / "run" / "result.json").read_text())
    assert (result["outcome"], result["cause"]) == ("tripped", "twin")
    assert said in result["message"]


@pytest.mark.parametrize(
    ("twin", "said"),
    [
        ("class Twin(:", "SyntaxError"),
        ("import no_such_library", "no_such_library"),
        ("class Plant: ...", "has no class Twin"),
        ("class Twin: ...", "failed in Twin(rate)"),
        ("class Twin(float): ...", "has no method step"),
    ],
)
def test_a_file_that_is_no_twin_is_refused_before_a_folder_is_made(run_on, tmp_path, twin, said):
    refused = run_on(twin)
    assert (refused.returncode, said in refused.stderr) == (2, True)
    assert not (tmp_path / "run").exists()


def test_a_wired_stand_on_a_twin_is_virtual_and_its_device_is_never_opened(
    run_on, rig, tmp_path, monkeypatch
):
    monkeypatch.setattr(real, "open_real", lambda stand: pytest.fail("the real stand was opened"))
    stand = (PROFILES / "stands" / "x-series.toml").read_text(encoding="utf-8")
    ran = run_on(TWIN, stand, 'name = "Hold"\n[[stage]]\nload.shaft_torque.peaks = [0, 500]')
    assert "VIRTUAL" in ran.stdout
    assert json.loads((tmp_path / "run" / "result.json").read_text())["virtual"]
    assert "VIRTUAL STAND" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    assert rig("resume", tmp_path / "run", "--yes").returncode == 2


def test_any_stand_file_rehearses_without_a_twin(rig, tmp_path):
    (tmp_path / "stand.toml").write_text(STAND)
    (tmp_path / "test.toml").write_text(TEST)
    files = tmp_path / "test.toml", "--stand", tmp_path / "stand.toml", "--out", tmp_path / "run"
    assert "runs on generic actuators" in rig("check", *files).stdout
    assert rig("run", *files).returncode == 0
    assert "already exists" in rig("check", *files).stderr


def test_check_refuses_a_model_in_the_words_of_run(rig, tmp_path):
    (tmp_path / "stand.toml").write_text(STAND)
    (tmp_path / "test.toml").write_text(f"{TEST}[control]\nmodel = '{OLD_MODEL}'")
    files = tmp_path / "test.toml", "--stand", tmp_path / "stand.toml"
    checked, ran = rig("check", *files), rig("run", *files, "--out", tmp_path / "run")
    assert (checked.returncode, checked.stderr) == (2, ran.stderr)


# In newtons and metres, as a modelling tool would export it.
FMU = """
from {package} import {fmi}Causality as Causality, {fmi}Slave, {real} as Real

class Press({fmi}Slave):
    def __init__(self, **options):
        super().__init__(**options)
        self.force_set, self.force, self.stroke, self.time = 0.0, 0.0, 0.02, 0.0
        if "{fmi}" == "Fmi3":
            self.register_variable(Real("time", causality=Causality.independent))
        self.register_variable(Real("force_set", causality=Causality.input))
        self.register_variable(Real("force", causality=Causality.output))
        self.register_variable(Real("stroke", causality=Causality.output))

    def do_step(self, time, seconds):
        self.force += (0.9 * self.force_set - self.force) * seconds / 0.02
        self.stroke = 0.02 + self.force / 4e6
        return time < {until}
"""


def build_fmu(folder, version, until):
    package = "pythonfmu" if version == 2 else "pythonfmu3"
    pytest.importorskip(package)
    script = folder / f"press_{version}.py"
    script.write_text(
        FMU.format(
            package=package, fmi=f"Fmi{version}", real="Real" if version == 2 else "Float64", until=until
        )
    )
    subprocess.run([sys.executable, "-m", package, "build", "-f", script, "-d", folder / "built"], check=True)
    with (
        zipfile.ZipFile(folder / "built" / "Press.fmu") as built,
        zipfile.ZipFile(folder / "press.fmu", "w") as fmu,
    ):
        for name in built.namelist():
            content = built.read(name)
            if name == "modelDescription.xml":  # PythonFMU cannot state units
                root = ElementTree.fromstring(content)
                for variable in root.find("ModelVariables"):
                    if unit := {"force_set": "N", "force": "N", "stroke": "m"}.get(variable.get("name")):
                        (variable[0] if version == 2 else variable).set("unit", unit)
                content = ElementTree.tostring(root)
            fmu.writestr(name, content)
    return folder / "press.fmu"


def run_fmu(folder, fmu):
    """In a process of its own, where the FMU's library can stay loaded."""
    (folder / "stand.toml").write_text("rate = 250" + STAND)
    (folder / "test.toml").write_text(TEST)
    command = ["run", "test.toml", "--stand", "stand.toml", "--twin", fmu.name, "--out", "run"]
    ran = subprocess.run([sys.executable, "-m", "rig", *command], cwd=folder, capture_output=True, text=True)
    assert ran.stderr == ""
    measured = TdmsFile.read(folder / "run" / "signals" / "000001.tdms")["measured"]
    assert np.abs(measured["stroke"][:] - (20 + measured["force"][:] / 4)).max() < 0.01
    return ran, measured["force"][:]


def test_an_fmi_2_unit_in_other_units_ends_matched(tmp_path):
    ran, force = run_fmu(tmp_path, build_fmu(tmp_path, 2, until=1e9))
    assert ran.returncode == 0
    assert (force.min(), force.max()) == pytest.approx((-5, 25), abs=1)


def test_an_fmi_3_unit_is_loaded_until_it_fails_a_step(tmp_path):
    ran, force = run_fmu(tmp_path, build_fmu(tmp_path, 3, until=12))
    assert (ran.returncode, "press.fmu failed at 12.00 s" in ran.stdout) == (3, True)
    assert np.ptp(force) > 2


@pytest.mark.parametrize(
    ("kind", "names", "said"),
    [
        ("ModelExchange", "force_set force stroke", "exported for co-simulation"),
        ("CoSimulation", "force_set force travel", "no output for the channel stroke. Name one"),
        ("CoSimulation", "valve force stroke", 'Name one "force_set". Its inputs are: valve'),
        ("CoSimulation", "force_set force stroke", "cannot be started"),
        ("<", "force_set force stroke", "no FMU that can be read"),
    ],
)
def test_an_fmu_that_does_not_fit_is_refused(rig, tmp_path, kind, names, said):
    fmpy = pytest.importorskip("fmpy")
    variables = "".join(
        f'<ScalarVariable name="{name}" valueReference="{number}" '
        f'causality="{"output" if number else "input"}"><Real/></ScalarVariable>'
        for number, name in enumerate(names.split())
    )
    with zipfile.ZipFile(tmp_path / "press.fmu", "w") as fmu:
        fmu.writestr(f"binaries/{fmpy.platform}/Press{fmpy.sharedLibraryExtension}", "no library")
        fmu.writestr(
            "modelDescription.xml",
            f'<fmiModelDescription fmiVersion="2.0" modelName="Press" guid="1">'
            f'<{kind} modelIdentifier="Press"/>'
            f"<ModelVariables>{variables}</ModelVariables><ModelStructure/></fmiModelDescription>",
        )
    (tmp_path / "stand.toml").write_text(STAND)
    (tmp_path / "test.toml").write_text(TEST)
    files, here = ("--stand", tmp_path / "stand.toml", "--twin", tmp_path / "press.fmu"), Path.cwd()
    refused = rig("run", tmp_path / "test.toml", *files, "--out", tmp_path / "run")
    assert (refused.returncode, Path.cwd()) == (2, here)
    assert said in refused.stderr


def test_a_served_twin_answers_through_nidaqmx_until_it_fails(tmp_path):
    (tmp_path / "stand.toml").write_text(STAND)
    (tmp_path / "press.py").write_text(TWIN.replace("pass", "1 / 0"))
    files = "--stand", "stand.toml", "--twin", "press.py", "--write-stand", "served.toml"
    command = [sys.executable, "-m", "rig", "sim-serve", "--port=0", "--scpi-port=0", "--speed=max", *files]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=tmp_path, **pipes) as server:
        try:
            assert "The twin press.py" in server.stdout.readline()
            stand = load_stand(tmp_path / "served.toml")
            hardware, scaling = real.open_real(stand), Scaling(stand)
            volts = scaling.to_volts(np.full((1, round(hardware.queued * 1000)), 20.0))
            hardware.start(volts)
            hardware.set_enable(True)
            assert scaling.to_physical(hardware.read(200))[:, -1] == pytest.approx([24.5, 18], abs=0.05)
            with pytest.raises(HardwareError):
                for _ in range(10):
                    hardware.write(volts[:, :200])
                    hardware.feed_watchdog()
                    hardware.read(200)
            assert (server.wait(30), "ZeroDivisionError" in server.stderr.read()) == (3, True)
            with suppress(HardwareError):
                hardware.close(scaling.idle_volts)
        finally:
            server.terminate()
