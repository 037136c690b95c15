"""What a model found wrong with a TOML file, in the words of whoever typed it."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, get_args

from pydantic import BaseModel
from pydantic_core import ErrorDetails

from synth._files.wording import listed, quoted, suggestion

Keys = tuple[str | int, ...]

_MUST = {
    "float_type float_parsing": "be a number",
    "int_type int_parsing int_from_float": "be a whole number",
    "finite_number": "be a finite number",
    "string_type path_type": 'be text in "quotes"',
    "bool_type bool_parsing": "be true or false",
    "dict_type model_type model_attributes_type": "be a table",
    "list_type tuple_type set_type frozen_set_type": "be a list in [brackets]",
    "greater_than": "be more than {gt}",
    "greater_than_equal": "be at least {ge}",
    "less_than": "be less than {lt}",
    "less_than_equal": "be at most {le}",
    "literal_error enum": "be {expected}",
    "too_short": "hold at least {min_length}",
    "too_long": "hold at most {max_length}",
    "string_too_short": "not be empty",
}
_WANTED = {kind: wanted for kinds, wanted in _MUST.items() for kind in kinds.split()}


@dataclass(frozen=True)
class Problem:
    keys: Keys  # the way to it through the file's tables
    error: ErrorDetails
    known: tuple[str, ...]  # the keys of the table that it is in


def problems_of(
    errors: Sequence[ErrorDetails], model: type[BaseModel], tables: dict[str, Any]
) -> list[Problem]:
    """Without those that only follow from another."""
    problems, branches = [], []
    for error in errors:
        keys, branch = _follow(error, tables)
        problems.append(Problem(keys, error, _known_keys(model, error["loc"][:-1])))
        branches.append(branch)

    def nearest(branch: Keys) -> Keys:
        """Of the forms that a value may take, the one that it comes closest to."""
        rivals = [n for n, other in enumerate(branches) if other and other[:-1] == branch[:-1]]
        return branches[min(rivals, key=lambda n: (-len(problems[n].keys), branches.count(branches[n])))]

    problems = [
        p for p, branch in zip(problems, branches, strict=True) if not branch or branch == nearest(branch)
    ]
    return [problem for problem in problems if not any(_explains(other, problem) for other in problems)]


def _explains(cause: Problem, effect: Problem) -> bool:
    if effect.error["type"] == "too_short":
        return cause.keys[: len(effect.keys)] == effect.keys != cause.keys
    misspelt = (cause.error["type"], effect.error["type"]) == ("extra_forbidden", "missing")
    return (
        misspelt
        and cause.keys[:-1] == effect.keys[:-1]
        and quoted(str(effect.keys[-1])) in suggestion(str(cause.keys[-1]), cause.known)
    )


def _follow(error: ErrorDetails, tables: dict[str, Any]) -> tuple[Keys, Keys]:
    """The error's place without the labels of a union's forms, and its place up to the first such label."""
    keys: list[str | int] = []
    branch: Keys = ()
    value: Any = tables
    for depth, part in enumerate(error["loc"], 1):
        last = depth == len(error["loc"])
        held = part in (
            value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
        )
        # A form's label may be the name of one of its keys, but nothing lies below a plain value.
        if held and (last or isinstance(value[part], dict | list) or value[part] is error["input"]):
            keys.append(part)
            value = value[part]
        elif last and error["type"] == "missing":
            keys.append(part)
        else:
            branch = branch or error["loc"][:depth]
    return tuple(keys), branch


def _models_in(annotation: object) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and not get_args(annotation) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def keys_of(model: type[BaseModel]) -> dict[str, str]:
    """Each key of the file, and the attribute that takes it."""
    return {field.alias or name: name for name, field in model.model_fields.items()}


def _known_keys(model: type[BaseModel], location: Keys) -> tuple[str, ...]:
    models = [model]
    for part in location:
        fields = [
            m.model_fields[keys_of(m)[part]] for m in models if isinstance(part, str) and part in keys_of(m)
        ]
        inner = [found for field in fields for found in _models_in(field.annotation)]
        tagged = [m for m in models if any(part in get_args(f.annotation) for f in m.model_fields.values())]
        models = inner or [m for m in models if m.__name__ in str(part)] or tagged or models
    return tuple(dict.fromkeys(key for m in models for key in keys_of(m)))


def place(keys: Keys, tables: dict[str, Any]) -> str:
    """Such as `, stage "Pushing", load.pump_pressure`, to follow the file's name."""
    text, joint = "", ", "
    value: Any = tables
    for part in keys:
        value = value[part]
        if isinstance(part, str):
            text, joint = text + joint + part[:70], "."
        else:
            name = value.get("name") if isinstance(value, dict) else None
            text, joint = f"{text} {quoted(name) if name and isinstance(name, str) else part + 1}", ", "
    return text


def shown(value: object) -> str:
    if isinstance(value, dict):
        return "a table"
    if isinstance(value, list) and any(isinstance(entry, dict) for entry in value):
        return f"a list of {len(value)} table{'s' * (len(value) > 1)}"
    text = repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= 70 else f"{text[:67]}..."


def describe(problem: Problem, tables: dict[str, Any]) -> str:
    """The place and the cause, to follow the file's name."""
    keys, kind, given = problem.keys, problem.error["type"], problem.error["input"]
    context = problem.error.get("ctx", {})
    if kind in ("value_error", "assertion_error"):
        cause = str(context["error"])
        return f"{place(keys, tables)}: {cause}{'' if cause.endswith(('.', '?')) else '.'}"
    if kind == "union_tag_not_found":
        return f"{place(keys, tables)}: {context['discriminator'].strip(chr(39))} is missing."
    if kind == "union_tag_invalid":
        word, choices = context["discriminator"].strip("'"), context["expected_tags"].replace("'", '"')
        return f"{place(keys, tables)}: {word} must be one of {choices}, but is {quoted(context['tag'])}."
    if not keys or (isinstance(given, dict) and kind not in (*_WANTED, "missing", "extra_forbidden")):
        return f"{place(keys, tables)}: {problem.error['msg'].rstrip('.')}."
    where, subject = place_and_subject(keys, tables)
    if kind == "missing":
        return f"{where}: {subject} is missing."
    if kind == "extra_forbidden":
        advice = suggestion(subject, problem.known) or f" The keys here are {listed(problem.known, 30)}."
        return f"{where}: the key {quoted(subject)} is not known.{advice}"
    if kind not in _WANTED:
        return f"{where}: {subject} cannot be {shown(given)} ({problem.error['msg']})."
    limits = {
        name: f"{v:g}" if isinstance(v, float) else str(v).replace("'", '"') for name, v in context.items()
    }
    wanted = _WANTED[kind].format_map(limits)
    if isinstance(given, dict) and wanted.startswith("be a list"):
        wanted = "be a list of tables, each under [[double brackets]]"
    return f"{where}: {subject} must {wanted}, but is {shown(given)}."


def place_and_subject(keys: Keys, tables: dict[str, Any]) -> tuple[str, str]:
    if isinstance(keys[-1], int) and len(keys) > 1:
        return place(keys[:-2], tables), f"entry {keys[-1] + 1} of {keys[-2]}"
    return place(keys[:-1], tables), str(keys[-1])
