"""TOML files, read into validated models."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from synth._errors import InputError
from synth._files.text.numbers import doubtful_mark
from synth._files.toml_errors import Keys, Problem, describe, keys_of, place_and_subject, problems_of, shown
from synth._files.toml_text import TypedFloat, parse_toml
from synth._files.wording import too_new
from synth._rules import format_1

_MOST_SHOWN = 6
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{2}0")
_COUNTING_KEY = re.compile(r"cycles|hours|life|count|revolutions")
# Keys that often hold a thousand or more. A test's levels are judged by their channel's span instead.
_LARGE_KEY = re.compile(
    r"times|seconds|start|end|rate|fastest|ramp|pulses"
    r"|range|usable|idle|usual|above|below|resume|by|within|deviation"
)
_BROKEN_PATH = re.compile(r"[\b\t\n\f\r][^\b\t\n\f\r]*\.[A-Za-z][A-Za-z0-9]{1,3}\Z")


class Table(BaseModel):
    """A TOML table: frozen, with no unknown keys and no numbers that are not finite."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


Model = TypeVar("Model", bound=Table)


def read_toml(path: Path, model: type[Model]) -> Model:
    return read_as_typed(path, model)[0]


def read_as_typed(path: Path, model: type[Model]) -> tuple[Model, dict[str, Any]]:
    """Also the bare tables, whose numbers remember how they were `written`."""
    tables, typed = parse_toml(path)
    _refuse_newer(path, tables, model)
    while True:
        try:
            parsed = model.model_validate(tables)
            break
        except ValidationError as error:
            problems = problems_of(error.errors()[:200], model, tables)
            mended = [problem for problem in problems if _mend_case(problem, tables, typed)]
            if not mended:
                raise _refusal(path, [describe(problem, tables) for problem in problems]) from None
    if slips := list(_slips(typed, parsed, (), tables)):
        raise _refusal(path, slips)
    return parsed, typed


def written(typed: object) -> str:
    return typed.text if isinstance(typed, TypedFloat) else str(typed)


def two_numbers(text: str) -> str:
    """Follows the key of a number such as 1.500."""
    decimal = f"{float(text):g}" if text.endswith("0") else f"{text}0"
    return f"is {text}, which may mean {decimal} or {text.replace('.', '')}. Write one of those"


def _refusal(path: Path, causes: list[str]) -> InputError:
    lines = [f"{path}{cause}" for cause in dict.fromkeys(causes)]
    more = ["There are more mistakes after these."] if len(lines) > _MOST_SHOWN else []
    return InputError("\n".join(lines[:_MOST_SHOWN] + more))


def _refuse_newer(path: Path, tables: dict[str, Any], model: type[Table]) -> None:
    """Before anything else, because the other complaints about a newer file would mislead."""
    field, stated = model.model_fields.get("format"), tables.get("format")
    known = [version for version in get_args(field.annotation) if isinstance(version, int)] if field else []
    if known and type(stated) is int and stated > max(known):
        raise InputError(f"{path} {too_new(stated, max(known))}")


def _mend_case(problem: Problem, *copies: dict[str, Any]) -> bool:
    """Takes `Repeat` for `repeat` and `"Counts"` for `"counts"`. True if that changed anything."""
    kind, given = problem.error["type"], problem.error["input"]
    if kind not in ("extra_forbidden", "literal_error") or not problem.keys:
        return False
    *above, last = problem.keys
    holders: list[Any] = list(copies)
    for part in above:
        holders = [holder[part] for holder in holders]
    if kind == "extra_forbidden":
        right = str(last).lower()
        if right not in problem.known or right in holders[0]:
            return False
        for holder in holders:
            holder[right] = holder.pop(last)
        return True
    right = given.strip().lower() if isinstance(given, str) else given
    if right == given or repr(right) not in problem.error["ctx"]["expected"]:
        return False
    for holder in holders:
        holder[last] = right
    return True


def _slips(typed: object, parsed: object, keys: Keys, tables: dict[str, Any]) -> Iterator[str]:
    """Values that are valid, yet not what was meant."""
    if isinstance(parsed, BaseModel):
        parsed = {key: getattr(parsed, name) for key, name in keys_of(type(parsed)).items()}
    if isinstance(typed, dict) and isinstance(parsed, dict):
        for key in filter(parsed.__contains__, typed):
            yield from _slips(typed[key], parsed[key], (*keys, key), tables)
    elif isinstance(typed, list) and isinstance(parsed, list | tuple):
        for index, pair in enumerate(zip(typed, parsed, strict=False)):
            yield from _slips(*pair, (*keys, index), tables)
    elif keys and (cause := _slip(typed, parsed, next(key for key in keys[::-1] if isinstance(key, str)))):
        where, subject = place_and_subject(keys, tables)
        yield f"{where}: {subject} {cause}."


def _slip(typed: object, parsed: object, key: str) -> str | None:
    if isinstance(typed, bool) and not isinstance(parsed, bool):
        return f"must be a number, but is {shown(typed)}"
    text = typed.text if isinstance(typed, TypedFloat) else typed if isinstance(typed, str) else ""
    large = _COUNTING_KEY.search(key) or (_LARGE_KEY.fullmatch(key) and not format_1())
    if (isinstance(parsed, int) or (isinstance(parsed, float) and large)) and _THOUSANDS.fullmatch(text):
        return two_numbers(text)
    if _COUNTING_KEY.search(key) and isinstance(parsed, float) and doubtful_mark(text) and not format_1():
        return two_numbers(text)
    if _BROKEN_PATH.search(text[-300:]):
        return f"is {shown(typed)}, where \\ starts an escape. In a path, write / for \\"
    return None
