import subprocess
import sys

import numpy as np

from rig._hardware.real import open_real
from rig._stand.loading import load_stand

ANY_PORTS = ["--port", "0", "--scpi-port", "0"]


def test_the_written_stand_file_reaches_the_served_stand_and_its_fault(tmp_path):
    stand = tmp_path / "stand.toml"
    options = ["--family", "cdaq", "--speed", "max", "--fault", "e-stop@0.01", "--write-stand", stand]
    command = [sys.executable, "-m", "rig", "sim-serve", *ANY_PORTS, *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert "stand-in cdaq" in server.stdout.readline()
            hardware = open_real(load_stand(stand))
            assert not hardware.emergency_stop()
            hardware.start(np.zeros((3, 280)))
            hardware.read(40)
            assert hardware.emergency_stop()
            hardware.close(np.zeros(3))
        finally:
            server.terminate()
    assert load_stand(stand).name.startswith("Virtual stand")


def test_a_real_stand_file_is_never_overwritten(rig, tmp_path):
    stand = tmp_path / "stand.toml"
    stand.write_text("mine", encoding="utf-8")
    done = rig("sim-serve", *ANY_PORTS, "--write-stand", stand)
    assert done.returncode == 2
    assert stand.read_text(encoding="utf-8") == "mine"
