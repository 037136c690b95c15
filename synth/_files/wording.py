"""Pieces that messages about files share."""

import difflib
from collections.abc import Iterable, Sequence


def quoted(text: str) -> str:
    text = " ".join(text.split())
    return f'"{text}"' if len(text) <= 70 else f'"{text[:67]}..."'


def listed(names: Sequence[str], most: int = 20) -> str:
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + rest


def too_new(stated: object, known: int) -> str:
    """What follows the name of a file from a later version."""
    return f"has format {stated}, which is newer than format {known}, the last one known. Update hydrorig."


def suggestion(typed: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, with a space before it; empty if none is near."""
    by_case = {choice.casefold(): choice for choice in choices}
    near = difflib.get_close_matches(typed.casefold()[:200], by_case, n=1, cutoff=0.65)
    return f" Did you mean {quoted(by_case[near[0]])}?" if near else ""
