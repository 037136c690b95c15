"""A test file, read for a stand: only a channel's span tells whether 1.800 can be meant as it stands."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from rig._programme.sources import may_be_thousands, scaling
from rig._programme.spec import Load, StageTable, Test
from rig._stand import Axis, Stand
from synth._errors import InputError
from synth._files import Evidence, Keys, place_and_subject, read_as_typed, two_numbers, written
from synth._rules import refuse

_LEVEL_KEYS = ("mean", "amplitude", "low", "high", "peaks")  # in the load's own unit
_CHANNEL_KEYS = ("hold", "offset", "omit_below", "truncate_above")


def read_test(path: Path, stand: Stand) -> Test:
    test, typed = read_as_typed(path, Test)
    axes = {axis.name: axis for axis in stand.axes}

    def judge(numbers: Iterable[tuple[Keys, str]], scale: float, span: float) -> None:
        levels = Evidence()
        for own, text in numbers:
            levels.add(text, ".", partial(_place, own, typed))
        if levels.doubtful and levels.open_after([]) and may_be_thousands(levels.largest * scale, span):
            place, text = levels.doubtful
            refuse(f"{path}{place} {two_numbers(text)}.")

    for keys, stage, as_typed in _stages(test.stage, typed, ()):
        for name, load in stage.load.items():
            if axis := axes.get(name):
                groups = [(_LEVEL_KEYS, _scale(load, axis)), *(((key,), 1.0) for key in _CHANNEL_KEYS)]
                for names, scale in groups:
                    judge(_numbers(as_typed["load"][name], (*keys, "load", name), names), scale, axis.span)
        for name in filter(stand.output.__contains__, stage.set):
            least, most = stand.output[name].usable
            judge([((*keys, "set", name), written(as_typed["set"][name]))], 1.0, most - least)
    return test


def _place(keys: Keys, typed: dict[str, Any]) -> str:
    return ": ".join(place_and_subject(keys, typed))


def _scale(load: Load, axis: Axis) -> float:
    try:
        return scaling(load, axis)[0]
    except InputError:  # it is refused later, with its stage
        return float("inf")


def _stages(stages: Sequence[StageTable], typed: Any, keys: Keys) -> Iterator[tuple[Keys, StageTable, Any]]:
    for number, stage in enumerate(stages):
        own, as_typed = (*keys, "stage", number), typed["stage"][number]
        yield from _stages(stage.stage, as_typed, own)
        yield own, stage, as_typed


def _numbers(typed: Any, keys: Keys, names: Sequence[str]) -> Iterator[tuple[Keys, str]]:
    """The text of each number under one of `names`."""
    if isinstance(typed, dict | list):
        for key, inner in typed.items() if isinstance(typed, dict) else enumerate(typed):
            yield from _numbers(inner, (*keys, key), names)
    elif keys[-1 - isinstance(keys[-1], int)] in names:
        yield keys, written(typed)
