"""What people type is played as they meant it, or refused with the way to say it."""

import random
from collections import Counter

import numpy as np
import pytest

from rig._programme.recordings import read_load
from rig._programme.sources import Sources
from rig._programme.spec import Acceptance, Load
from rig._programme.spectra import read_levels
from synth._errors import InputError

PUMP, TORQUE = 0, 2
LBF_FT, PSI = 1.3558179483314004, 0.06894757293168361  # NIST SP 811
BLOCKS, MATRIX, RECORDING = (
    f'load.shaft_torque.{kind} = "f.csv"' for kind in ("blocks", "matrix", "recording")
)


def wave(heading, top=900, time="time [s]", step=0.5):
    rows = "".join(f"{n * step:g},{top * (-1) ** n:g}\n" for n in range(12))
    return f'{time},"{heading}"\n{rows}'


def played(programme, axis=TORQUE):
    return (*programme.extremes(axis), programme.target(axis).total)


@pytest.mark.parametrize(
    ("heading", "factor"),
    [
        ("Shaft (lbs-ft)", LBF_FT),
        ("Shaft (foot-pounds)", LBF_FT),
        ("Shaft (kgf·cm)", 0.0980665),
        ("Shaft [lbf·ft] rear", LBF_FT),
        ("Shaft (in lbf·ft)", LBF_FT),
        ("Shaft (lbf ft, filtered)", LBF_FT),
        ("Shaft [lbf·ft] (rear)", LBF_FT),
        ("Shaft (lbf·ft) [rear]", LBF_FT),
        ("Shaft <lbf·ft>", LBF_FT),
        ("shaft_lbf_ft_rear", LBF_FT),
        ("ShaftFtLb", LBF_FT),
        ("lbf·ft", LBF_FT),
        ("Torque (rear left)", 1),
        ("Torque (B)", 1),
        ("Torque (A)", 1),
        ("Torque (10 Hz filter)", 1),
        ("Torsion bar torque", 1),
        ("Torque_LB", 1),
        ("Torque at 50 % load", 1),
        ("Sensor 5 kNm [Nm]", 1),
    ],
)
def test_a_unit_is_found_anywhere_in_a_heading_and_a_remark_is_none(programme_of, heading, factor):
    assert programme_of(RECORDING, f=wave(heading)).extremes(TORQUE)[1] == pytest.approx(900 * factor)


@pytest.mark.parametrize(
    "text",
    [
        *map(
            wave, ["M (% FS)", "M (ft/lbs)", "M (mV/V)", "M (counts)", "M (x10) [Nm]", "M/10 [Nm]", "M (hNm)"]
        ),
        *map(wave, ["M_kNm [Nm]", "M (0.1 Nm)", "M (Nm/V)", "M_pct", "M (tonne metres)"]),
        *map(wave, ["M (Mpm)", "M (kJ)", "M (Digit)", "M (per unit)", "M (кНм)"]),
        "# multiply all values by 4\n" + wave("M"),
        "# 1 digit = 0.25 Nm\n" + wave("M"),
        "# flange 2 kNm\n" + wave("M"),
        "Logged in lbf-ft by the supplier\n" + wave("M"),
        "# values in % of the rated torque\n" + wave("M"),
        "# scale: 0.5\n" + wave("M"),
        "# unit: kNm\n" + wave("M [Nm]"),
        "# unit: turns\n" + wave("M"),
    ],
    ids=lambda text: text[:24],
)
def test_what_is_like_a_unit_is_refused_until_the_test_says_which(programme_of, text):
    with pytest.raises(InputError, match=r'f\.csv.*unit = "Nm"'):
        programme_of(RECORDING, f=text)
    programme = programme_of(f'{RECORDING}\nload.shaft_torque.unit = "Nm"', f=text)
    assert programme.extremes(TORQUE) == (-900, 900)
    assert "as the test file says" in programme.load_files[0].text


@pytest.mark.parametrize(
    ("load", "text"),
    [
        (BLOCKS, "# unit: daNm\nmean,amplitude,cycles\n20,100,40\n"),
        (BLOCKS, "All loads in daNm\nmean,amplitude,cycles\n20,100,40\n"),
        (BLOCKS, "mean,amplitude,cycles,unit\n20,100,40,daNm\n"),
        (
            BLOCKS,
            "# rainflow counts of a 7500 kg loader (100%), 2 million cycles\nlow,high,cycles\n-800,1200,40\n",
        ),
        (BLOCKS, "# Unit: Loader\n# flange 5 kNm (80°C)\nlow [Nm],high [Nm],cycles\n-800,1200,40\n"),
        (BLOCKS, "min,max,cycles\n-800,1200,40\n"),
        (BLOCKS, "T_min,T_max,N\n-800,1200,40\n"),
        (BLOCKS, "mean torque,torque range,number of cycles\n200,2000,40\n"),
        (BLOCKS, "Auftrag 12;;\nUnterlast [kNm];Oberlast [kNm];Schwingspiele\n-0,8;1,2;40\n"),
        (BLOCKS, "Mittelwert;Amplitude;Min;Max;Lastspiele\n200;1000;-800;1200;40\n"),
        (BLOCKS, "mean,amplitude,cycles,max pressure [bar],range\n200,1000,40,350,wide\n"),
        (BLOCKS, "step,low,high,cycles\nfirst,-800,1200,10\n#2,-800,1200,30\n##3,0,2000,5\n"),
        (BLOCKS, "low,high,cycles\n-800,1200,40\n#0,2000,5\n"),
        (BLOCKS, "low [kNm],high [kNm],cycles\n-0.800,1.200,40\n"),
        (BLOCKS, "low,high,cycles\n-800.000,1200.000,40.000\n"),
        (BLOCKS, "# decimal: comma\nlow\thigh\tcycles\n-800\t1.200\t40\n"),
        (MATRIX, "# Einheit: daNm\nvon;nach;Anzahl\n-80;120;40\n"),
        (MATRIX, "# units: daNm\nfrom,to,count\n-80,120,40\n"),
        (MATRIX, "from\\to in daNm,-80,120\n-80,0,40\n120,0,0\n"),
        (MATRIX, "from [daNm] \\ to,-80,120,Total\n-80,0,40,40\n120,0,0,0\nTotal,0,40,40\n"),
        (MATRIX, "range,mean,count\n2000,200,40\n"),
        (MATRIX, "Mittelwert [kNm];Amplitude [kNm];Anzahl\n0,2;1;40\n"),
        (MATRIX, "range\\mean,0,200\n1000,0,0\n2000,0,40\n"),
        (MATRIX, "mean\\amplitude [daNm],20,100\n20,0,40\n100,0,0\n"),
        (MATRIX, "Schwingbreite\\Mittelwert;0;200\n1000;0;0\n2000;0;40\n"),
        ('load.shaft_torque = { blocks = [{ low = -0.800, high = 1.200, cycles = 40 }], unit = "kNm" }', ""),
    ],
)
def test_tables_as_people_write_them_give_the_load(programme_of, load, text):
    assert played(programme_of(load, f=text)) == pytest.approx((-800, 1200, 40))


def inline(load):
    return f"[stage.load.shaft_torque]\n{load}"


@pytest.mark.parametrize(
    ("load", "text", "cause"),
    [
        (BLOCKS, "mean;amplitude;cycles [Mio]\n0;900;3\n", 'is in "Mio"'),
        (BLOCKS, "mean,amplitude,cycles (x1000)\n0,900,3\n", 'is in "x1000"'),
        (BLOCKS, "# cycles in thousands\nmean [Nm],amplitude [Nm],cycles\n0,900,3\n", "thousands"),
        (BLOCKS, "low\thigh\tcycles\n-700\t1.400\t300\n", 'line 2, "high".*Write 1.4 or 1400'),
        (BLOCKS, "low,high,cycles\n-700,3.125,300\n", "Write 3.1250 or 3125"),
        (BLOCKS, "low;high;cycles\n-700;1,400;300\n-100;900;50\n", "Write 1,4 or 1400"),
        (BLOCKS, "low,high,cycles\n-700.5,1400,30.000\n", '"cycles".*Write 30 or 30000'),
        (BLOCKS, "low,high,cycles\n-700,800.5,30\n-700,1.400,30\n", "line 3.*thousands mark"),
        (BLOCKS, 'low,high,cycles\n-700,1400,"30,000"\n', "Write 30 or 30000"),
        (BLOCKS, "low,high,cycles,note\n-700,1400,30,500\n0,9,9,low\n", "line 2.*comma inside a number"),
        (BLOCKS, "low,high,cycles\n-700,1400,10^5\n", "Write 1e5"),
        (BLOCKS, "step,low,high,cycles\n1,0,900,5\n#2,0,1900,5\n", "line 3.*comment or a row.*##"),
        (BLOCKS, "step,low,high,cycles\nA,0,900,5\n#B,0,1900,5\n", "line 3.*comment or a row"),
        (BLOCKS, "low,high,cycles\n0,900,5\n# unit: daNm\n0,90,5\n", "line 3 states a unit between"),
        (BLOCKS, "low,high,cycles,unit\n0,900,5,Nm\n0,1.5,5,kNm\n", "Use one unit"),
        (BLOCKS, 'mean,"amplitude (Nm, p-p)",cycles\n0,900,5\n', '"Nm, p-p" is not a known unit'),
        (BLOCKS, "Cycle,max,min\n10,900,0\n20,901,0\n50,900,1\n99,900,0\n", "may number the cycles"),
        (inline("blocks = [{ low = 0, high = 900, cycles = 12.345 }]"), "", "12.3450 or 12345"),
        (BLOCKS, "R,peak load,cycles\n0.1,900,5\n", 'low and high.*Not known: "R"'),
        (BLOCKS, "Mittelwert;Amplitude;Min;Max;Lastspiele\n0;900;-900;1800;4\n", "line 2.*do not agree"),
        (BLOCKS, "Auftrag 7;;\nMittelwert;Amplitude;Dauer\n0;900;4\n", 'Line 2 has "Mittelwert"'),
        (
            f'{BLOCKS}\nload.shaft_torque.unit = "Nm"',
            "low [kNm],high,cycles\n0,1,5\n",
            "is in kNm, but the test",
        ),
        (f"{RECORDING}\nload.shaft_torque.scale = 1.356", wave("M (lbs-ft)"), "would do that again"),
        (MATRIX, "from\tto\tcount\n-300\t1.100\t14.000\n", "thousands mark"),
        (MATRIX, "from\\to\t-500\t1.500\n-500\t0\t4\n1.500\t0\t0\n", "thousands mark"),
        (MATRIX, "Sa\\Sm;100;300\n100;1;2\n300;4;0\n", r"write amplitude\\mean in the corner"),
        (MATRIX, "Ranges\\Means,100,300\n100,1,2\n300,4,0\n", r"write range\\mean"),
        (MATRIX, "étendue\\moyenne,100,300\n100,0,2\n300,4,0\n", "from and to, or range and mean"),
        (MATRIX, ",-100,100\n400,0,2\n800,4,0\n", "from and to, or range and mean"),
        (MATRIX, "Range-mean count\n,100,300\n100,0,2\n300,4,0\n", "from and to, or range and mean"),
        (MATRIX, "range\\mean,400,800\n-100,1,2\n100,4,0\n", "ranges cannot be negative"),
        (RECORDING, wave("M").replace("2.5,", "NaN,"), 'line 7, "time".*Or give rate'),
        (RECORDING, wave("M", time="time [ticks]"), "not a known unit of time"),
        (RECORDING, wave("M", time="time (20 ms)"), '"20 ms" is not a known unit of time'),
        (RECORDING, wave("M", time="Time (samples)"), '"samples" is not a known unit of time'),
        (BLOCKS, "low;high;cycles\n0;900;30 000\n", 'line 2, "cycles": "30 000" is not a number'),
        ("seconds = 5\nset.shaft_speed = 1.200", "", "shaft_speed is 1.200"),
        (RECORDING, wave("M", 1.234), 'line 2, "M".*thousands mark'),
        (RECORDING, wave("M").replace("4,900", "4,1.020"), 'line 10, "M".*thousands mark'),
        (RECORDING, wave("M").replace("3,", "# unit: daNm\n3,"), "line 8.*states a unit among"),
        (inline("blocks = [{ low = -700, high = 1.400, cycles = 9 }]"), "", "high is 1.400.*1.4 or 1400"),
        (inline("peaks = [-700, 2.125]"), "", "entry 2 of peaks is 2.125"),
        (inline("peaks = [-700, 700]\noffset = 1.000"), "", "offset is 1.000"),
        ("seconds = 5\n" + inline("hold = 1.200"), "", "hold is 1.200"),
        ("seconds = 7.200\n" + inline("hold = 300"), "", "seconds is 7.200"),
        (inline('matrix = "f.csv"\ntimes = 5.000'), "", "times is 5.000"),
        (inline("peaks = [-300, 1,400, -100]"), "", 'line 4: "1,400" may be one number or two'),
        (inline("peaks = [\n-300,5,\n900,5,\n]"), "", 'line 5: "-300,5" may be one'),
        (inline("blocks = [{ low = 0, high = 900, cycles = 10^5 }]"), "", "as in 1e6"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_doubt_is_refused_with_the_way_to_settle_it(programme_of, load, text, cause):
    with pytest.raises(InputError, match=cause):
        programme_of(load, f=text)


def test_three_decimals_are_no_doubt_where_thousands_could_not_be_meant(programme_of):
    for heading, top, factor in (("M", 312.125, 1), ("M [kNm]", 1.234, 1000)):
        assert programme_of(RECORDING, f=wave(heading, top)).extremes(TORQUE)[1] == top * factor
    pump = programme_of(
        'load.pump_pressure.blocks = "f.csv"', f="mean,amplitude,cycles\n200.000,90.000,30.000\n"
    )
    assert played(pump, PUMP) == (110, 290, 30)
    assert programme_of(inline("peaks = [-700,1.125,-300.250]\nscale = 1.500")).extremes(TORQUE)[0] == -1050


def test_a_recording_without_its_time_plays_at_a_stated_rate(programme_of):
    text = wave("M").replace("2.5,", "NaN,")
    assert programme_of(f"{RECORDING}\nload.shaft_torque.rate = 1", f=text).seconds == pytest.approx(
        12, abs=0.1
    )


def test_check_tells_how_each_file_was_read(programme_of, rig, tmp_path):
    pump = "Trial 4\nmean (psia),amplitude (psia),cycles\n3000,1000,2\n3000,500,0\n"
    text = "# bench 2\n" + wave("M", time="Time (milliseconds)", step=500) + "End of data\n"
    programme = programme_of(f'{RECORDING}\nload.pump_pressure.blocks = "p.csv"', f=text, p=pump)
    shown = " ".join(rig("check", tmp_path / "test.toml").stdout.split())
    assert 'f.csv, "M": no unit, taken as Nm; 2 Hz; 12 rows used, 2 passed over; -900 to 900 Nm' in shown
    first = programme.load_files[0]
    figures = [first.factor, first.rows, first.passed_over, first.lowest, first.highest]
    assert figures == pytest.approx([PSI, 1, 2, 2000 * PSI, 4000 * PSI])


STEPS = [(-1200, 1800, 20_000), (-400, 1100, 1500), (250, 900, 300)]
UNITS = {"Nm": 1, "N·m": 1, "kNm": 1000, "daNm": 10, "Ncm": 0.01, "lbf·ft": LBF_FT, "ft-lbs": LBF_FT}
UNITS |= {"kg-m": 9.80665, "oz-in": LBF_FT / 192, "kip-in": LBF_FT / 0.012, "% FS": 30, "ft/lbs": LBF_FT}
IN_HEADING = ["{} [{}]", "{} ({})", "{} in {}", "{} [{}] front", "{} ({}) front", "{}_{}", "{}/{}"]
IN_REMARK = ["# unit: {}", "# Einheit: {}", "# all values in {}", "Rear shaft, {}"]
HEADINGS = {
    "blocks": [("low", "high", "cycles"), ("Min", "Max", "N"), ("Unterlast", "Oberlast", "Lastspiele")],
    "matrix": [("from", "to", "count"), ("von", "nach", "Anzahl"), ("range", "mean", "count")],
    "recording": [("time [s]", "torque"), ("Zeit [s]", "Drehmoment")],
}


def typed_file(chance):
    """STEPS in a random way of writing. Returns the load's keys, the file, and how exact its numbers are."""
    kind, (unit, size) = chance.choice(list(HEADINGS)), chance.choice(list(UNITS.items()))
    names, where = (
        list(chance.choice(HEADINGS[kind])),
        chance.choice([*IN_HEADING, *IN_REMARK, "row", "column", "key"]),
    )
    separator, mark = chance.choice(",;\t|"), chance.choice(".,")
    group = chance.choice(["", "", {".": ",", ",": "."}[mark], "'", "\u00a0"])
    decimals, padded = chance.choice([0, 0, 1, 3, 4] if size < 2 else [3, 3, 4]), chance.random() < 0.5

    def number(value, decimals=decimals):
        text = f"{value:,.{decimals}f}"
        text = text if padded or "." not in text else text.rstrip("0").rstrip(".")
        text = text.translate({ord(","): group, ord("."): mark})
        return f'"{text}"' if separator in text and chance.random() < 0.95 else text

    if kind == "recording":
        levels = [level for low, high, _ in STEPS for level in (low, high)]
        rows, loads = [[str(n), number(level / size)] for n, level in enumerate(levels)], [1]
    else:
        pairs = [(h - lo, (lo + h) / 2, n) if names[0] == "range" else (lo, h, n) for lo, h, n in STEPS]
        rows, loads = [[number(a / size), number(b / size), number(n, 0)] for a, b, n in pairs], [0, 1]
    table = [
        [where.format(n, unit) if c in loads and where in IN_HEADING else n for c, n in enumerate(names)]
    ]
    table += [[unit if c in loads else "-" for c in range(len(names))]] * (where == "row") + rows
    if where == "column":
        table = [[*row, unit if n else "unit"] for n, row in enumerate(table)]
    if label := chance.choice(["", "", "S{}", "#{}", "Stufe {}"]):
        first = len(table) - len(rows)
        table = [
            ["" if 0 < n < first else label.format(n) if n else "label", *row] for n, row in enumerate(table)
        ]
    lines = [where.format(unit)] if where in IN_REMARK else []
    lines += map(separator.join, table)
    keys = {kind: "f.csv"} | ({"unit": unit} if where == "key" else {})
    return keys, "\n".join(lines) + "\n", size * 10**-decimals


def test_any_way_of_writing_gives_the_load_or_a_refusal(reference, tmp_path):
    chance, outcomes, axis = random.Random(14), Counter(), reference.axes[TORQUE]
    for _ in range(400):
        keys, text, precision = typed_file(chance)
        (tmp_path / "f.csv").write_text(text, "utf-8")
        load, sources = Load(**keys), Sources(tmp_path, reference, Acceptance(), tmp_path.joinpath)
        try:
            if load.recording:
                levels, counts = read_load(load, axis, sources).values[:], [n for _, _, n in STEPS]
            else:
                cycles = read_levels(load, axis, sources).cycles
                levels, counts = np.column_stack([cycles.low, cycles.high]).ravel(), cycles.count.tolist()
        except InputError:
            outcomes["refused"] += 1
            continue
        outcomes["read"] += 1
        assert levels == pytest.approx([level for step in STEPS for level in step[:2]], abs=precision), text
        assert counts == [n for _, _, n in STEPS], text
    assert outcomes["read"] > outcomes["refused"] > 0
