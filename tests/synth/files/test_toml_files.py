from typing import Annotated, Literal

import pytest
from pydantic import Field

from synth._errors import InputError
from synth._files.toml import Table, read_toml


class Block(Table):
    amplitude: Annotated[float, Field(gt=0)]
    cycles: float


class Hold(Table):
    hold: float


class Blocks(Table):
    blocks: Annotated[tuple[Block, ...], Field(min_length=1)]


class Stage(Table):
    name: str = ""
    repeat: int = 1
    close: Literal["damage", "counts"] = "damage"
    load: dict[str, Hold | Blocks] = Field(default_factory=dict)


class Plan(Table):
    format: Literal[1] = 1
    name: str
    range: tuple[float, float] = (0, 1)
    strict: bool = False
    stage: tuple[Stage, ...] = ()


CLEAN = """name = "Prüfung, 1,5"
strict = true
range = [-1, 5]
[[stage]]
name = "Pushing"
repeat = 4
close = "counts"
[stage.load.torque]
blocks = [{ amplitude = 1.5, cycles = 20 }]
"""


@pytest.fixture
def read(tmp_path):
    def parse(content):
        (tmp_path / "t.toml").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_toml(tmp_path / "t.toml", Plan)

    return parse


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace('"Pushing"', "„Pushing“").replace('"counts"', "“counts”"),
        CLEAN.replace("1.5", "1,5"),
        CLEAN.replace("-1", "−1").replace(" = ", "\u00a0= "),
        CLEAN.replace("true", "True").replace("repeat", "Repeat").replace("counts", "Counts"),
        CLEAN.replace("stage", "Stage").replace("amplitude", "AMPLITUDE"),
    ],
    ids=range(8),
)
def test_slips_with_one_meaning_read_like_a_clean_file(read, content):
    assert read(content) == read(CLEAN)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("repeat", "repeats", ', stage "Pushing": the key "repeats" is not known. Did you mean "repeat"?'),
        (
            "amplitude",
            "amplitud",
            ', stage "Pushing", load.torque.blocks 1: the key "amplitud" is not known. '
            'Did you mean "amplitude"?',
        ),
        ("1.5", "-2", ', stage "Pushing", load.torque.blocks 1: amplitude must be more than 0, but is -2.'),
        ("= 4", "= true", ', stage "Pushing": repeat must be a number, but is true.'),
        ("= 4", "= 2.5", ', stage "Pushing": repeat must be a whole number, but is 2.5.'),
        ('"counts"', '"count"', ', stage "Pushing": close must be "damage" or "counts", but is "count".'),
        ("5]", "nan]", ": entry 2 of range must be a finite number, but is nan."),
        ("5]", "false]", ": entry 2 of range must be a number, but is false."),
        ('name = "Prüfung, 1,5"', "", ": name is missing."),
    ],
)
def test_one_mistake_gets_one_sentence_with_place_and_value(read, tmp_path, old, new, message):
    with pytest.raises(InputError) as refusal:
        read(CLEAN.replace(old, new))
    assert str(refusal.value) == f"{tmp_path / 't.toml'}{message}"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("strict = true", "format = 2\nnovelty = 1", "format 2, which is newer"),
        ("= 20", "= 20.000", "may mean 20 or 20000"),
        ("= 4", "= 4,000", "line 6.*thousands"),
        ("= 4", "= 4 times", "line 6.*without a unit"),
        ('"Pushing"', "Pushing", 'line 5.*in "quotes"'),
        ('"Pushing"', '"C:\\data\\x.csv"', "line 5.*write / for"),
        ('"Pushing"', '"data\\field.csv"', "starts an escape"),
        ("[[stage]]", "[stage]", r"\[\[double brackets\]\]"),
        ("repeat = 4", "repeat = 4\nrepeat = 5", "line 7.*second time"),
        ("20 }]", "20 }", "left open"),
        ("[-1, 5]", "[" * 2000 + "]" * 2000, "limit of 32 levels"),
        ("strict", "a." * 50 + "b", "limit of 32 levels"),
    ],
    ids=lambda text: text[:20],
)
def test_slips_that_leave_a_doubt_are_explained(read, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(CLEAN.replace(old, new))


def test_another_alphabets_code_page_is_not_guessed(read):
    with pytest.raises(InputError, match=r"line 1.*UTF-8"):
        read('name = "Испытание"'.encode("cp1251"))
