import pytest

from synth._errors import InputError

FILES = {
    "m": "from,to,count\n30,472,1\n",
    "force": "# unit: kN\nfrom,to,count\n30,40,1\n",
    "r": "time,a,b\n0,100,100\n1,400,400\n2,100,100\n",
    "b": "mean,amplitude,cycles\n200,50,3\n200,-5,3\n",
}
HIGH = "blocks = [{ low = 100, high = 400, cycles = 5 }]"
PUMP, MOTOR = "[stage.load.pump_pressure]\n", "\n[stage.load.motor_pressure]\n"


@pytest.mark.parametrize(
    ("stage", "cause"),
    [
        (
            f'name = "Pushing"\n{PUMP}matrix = "m.csv"',
            'stage "Pushing": pump_pressure reaches 472 bar, but the stand allows 450 bar.\n'
            "Scale the matrix by 0.95 or truncate it.",
        ),
        (f"seconds = 1\n{PUMP}hold = 10", "no less than 25 bar"),
        (f"{PUMP}peaks = [-100, 100]", "with scale and offset"),
        ("load.pump_presure.hold = 40", 'Did you mean "pump_pressure"?'),
        ("load.oil_temperature.hold = 40", "only monitored"),
        (f"{PUMP}hold = 40", "give seconds"),
        ('name = "Empty"', "nothing to do"),
        ('inspection = "Look"', "only stops for inspection"),
        (f'{PUMP}matrix = "gone.csv"', "there is no file"),
        (f'{PUMP}matrix = "force.csv"', "unit of force"),
        (f'{PUMP}matrix = "m.csv"\nhold = 30', "exactly one of"),
        (f'{PUMP}matrix = "m.csv"\nfrequency = 1', "needs a block programme"),
        (f'{PUMP}matrix = "m.csv"\nscale = 0.9\ntimes = 0.1', "only 0.1 cycles"),
        (f'{PUMP}matrix = "m.csv"\nscale = 0.9\ntimes = 1e15', "the limit is"),
        (f'{PUMP}blocks = "b.csv"', "b.csv, line 3: amplitude"),
        (f"{PUMP}blocks = [{{ mean = 200, high = 300, cycles = 1 }}]", "mean and amplitude, or else"),
        (f"{PUMP}blocks = [{{ low = 30, high = 300, cycles = 1, every = 2 }}]", "never run"),
        (f"{PUMP}{HIGH}\nfrequency = 2", "the stand allows 1.273 Hz"),
        (f'{PUMP}{HIGH}\nwave = "trapezoid"', "belong together"),
        (f'{PUMP}{HIGH}\norder = "mixed"\nlock = "pump_pressure"', "needs a block programme"),
        (f'{PUMP}{HIGH}\nlock = "pump_pressure"', "must be another channel"),
        (f'{PUMP}{HIGH}{MOTOR}{HIGH.replace("5", "6")}\nlock = "pump_pressure"', "the same cycles: 5"),
        (f"{PUMP}{HIGH}{MOTOR}hold = 360", "reaches 760 bar however it is timed, but the stand stops at 750"),
        (f'{PUMP}{HIGH}{MOTOR}{HIGH}\nlock = "pump_pressure"', "no timing keeps"),
        (
            f'{PUMP}recording = "r.csv"\ncolumn = "a"{MOTOR}recording = "r.csv"\ncolumn = "b"',
            "no timing keeps",
        ),
        (f'{PUMP}recording = "r.csv"\ncolumn = "a"{MOTOR}{HIGH}', "beside a recording"),
        (f'{PUMP}recording = "r.csv"\ncolumn = "a"\nlowpass = 5', "under half the rate"),
        (f'end = 9\n{PUMP}recording = "r.csv"\ncolumn = "a"', "within the 2 s"),
        (f"keep_damage = 0.9\n{PUMP}{HIGH}", "needs a recording"),
        (f'until = {{ channel = "oil_temperature", above = 50 }}\n{PUMP}{HIGH}', "needs repeat"),
        (f'repeat = 9\nuntil = {{ channel = "oil_temperature", above = 85 }}\n{PUMP}{HIGH}', "holds at 80"),
        (f'repeat = 9\nuntil = {{ channel = "oil_temp", above = 50 }}\n{PUMP}{HIGH}', "Did you mean"),
        ("repeat = 1000000\n[[stage.stage]]\nseconds = 1", "1,000,000 stages"),
    ],
)
def test_a_bad_test_is_refused_with_its_file_and_cause(programme_of, stage, cause):
    with pytest.raises(InputError) as refusal:
        programme_of(stage, **FILES)
    assert "test.toml" in str(refusal.value)
    assert cause in str(refusal.value)


@pytest.mark.parametrize("action", ["warn", "stop"])
def test_a_limit_within_the_usable_range_refuses_the_test_unless_it_only_warns(
    programme_of, reference, action
):
    limit = reference.limit[0].model_copy(update={"above": 390.0, "action": action})
    stand = reference.model_copy(update={"limit": (limit,)})
    if action == "warn":
        assert "the stand warns at 390 bar" in programme_of(PUMP + HIGH, stand).warnings[0]
    else:
        with pytest.raises(InputError, match="reaches 400 bar, but the stand stops at 390 bar"):
            programme_of(PUMP + HIGH, stand)


def test_pressures_a_quarter_cycle_apart_keep_the_sum_where_they_are_cut(programme_of, play):
    long = HIGH.replace("5", "61")
    played = play(programme_of(f'{PUMP}{long}{MOTOR}{long}\nlock = "pump_pressure"\nphase = 90'))
    assert played.signal[:2].sum(axis=0).max() == pytest.approx(500 + 150 * 2**0.5, abs=1)


def test_pressures_in_opposite_phase_may_both_be_high(programme_of, play):
    played = play(programme_of(f'{PUMP}{HIGH}{MOTOR}{HIGH}\nlock = "pump_pressure"\nphase = 180'))
    assert played.signal[:2].sum(axis=0) == pytest.approx(500)
