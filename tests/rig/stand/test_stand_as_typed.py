import pytest

from rig._stand.loading import REFERENCE_STAND, load_stand
from synth._errors import InputError

DIFFERENCE = '[calculated.dp]\ndifference = ["pump_pressure", "motor_pressure"]\n'


@pytest.fixture
def changed(tmp_path):
    def load(old, new):
        text = REFERENCE_STAND.read_text("utf-8").replace(old, new, 1)
        (tmp_path / "stand.toml").write_text(text + DIFFERENCE, "utf-8")
        return load_stand(tmp_path / "stand.toml")

    return load


def test_one_unit_may_be_spelled_in_two_ways(changed):
    assert changed('"bar"', '"Bar"').signals["dp"].range == (-500, 500)
    assert changed('"rpm"', '"1/min"').reading_of("shaft_speed") == "shaft_speed"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"bar"', '"MPa"', "MPa and bar cannot be added"),
        ('"rpm"', '""', "its unit must be that of shaft_speed"),
        ("ramp = 100", "ramp = 1.000", "ramp is 1.000"),
        ("idle = 300", "idle = 0\nusual = 1.500", "usual is 1.500"),
        ("resume = 70", "resume = 1.200", "resume is 1.200"),
    ],
)
def test_other_units_and_thousands_marks_are_refused(changed, old, new, cause):
    with pytest.raises(InputError, match=cause):
        changed(old, new)
