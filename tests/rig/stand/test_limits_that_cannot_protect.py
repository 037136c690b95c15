import pytest

from rig._stand.loading import REFERENCE_STAND, load_stand
from synth._errors import InputError


@pytest.mark.parametrize(
    ("limit", "cause"),
    [
        (
            'sum = ["pump_pressure", "shaft_torque"]\nabove = 900\naction = "trip"',
            "Nm and bar cannot",
        ),
        ('sum = ["pump_pressure", "pump_pressure"]\nabove = 900\naction = "trip"', "each channel once"),
        ('channel = "oil_temperature"\nabove = 80\naction = "hold"\nresume = -5', "-5 lies outside"),
        ('channel = "pump_pressure"\nabove = 600\naction = "trip"', "600 lies outside"),
        ('channel = "pump_pressure"\nabove = 20\naction = "trip"', "already broken at idle"),
    ],
)
def test_a_limit_that_cannot_protect_refuses_the_stand(tmp_path, limit, cause):
    stand = tmp_path / "stand.toml"
    stand.write_text(f"{REFERENCE_STAND.read_text('utf-8')}\n[[limit]]\n{limit}\n", "utf-8")
    with pytest.raises(InputError, match=cause):
        load_stand(stand)
