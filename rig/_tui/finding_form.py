"""The questions that make up a finding."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from rig._records import MOST_PHOTOGRAPHS, FindingEntry, read_picture
from rig._tui.prompt import Question
from rig._tui.typing_in import typed_path
from rig._wording import counted
from synth._errors import InputError

Save = Callable[[FindingEntry], None]


def ask_finding(save: Save) -> Question:
    def answer(choice: int, note: str) -> Question:
        seen = FindingEntry(failed=bool(choice), note=note)
        return _where(save, seen) if seen.failed else _photograph(save, seen)

    choices = "The specimen is intact", "The specimen has failed: no more load is applied"
    return Question("What did you find?", answer, "next", (), lambda: choices, "what you saw (may be empty)")


def _where(save: Save, seen: FindingEntry) -> Question:
    def answer(_: int, where: str) -> str | Question:
        return _photograph(save, replace(seen, where=where)) if where else "Type the place, or press Esc."

    return Question("Where has it failed?", answer, "next", placeholder="such as: weld of the front yoke")


def _photograph(save: Save, seen: FindingEntry) -> Question:
    so_far = f"{counted(len(seen.photographs), 'photograph')} so far."
    advice = "The finding is not saved yet. To save it, leave this empty and press Enter."
    answer = partial(_add_photograph, save, seen)
    return Question(
        "Add a photograph?", answer, "go on", [so_far, advice], placeholder="the path of a JPEG or PNG file"
    )


def _add_photograph(save: Save, seen: FindingEntry, _: int, text: str) -> str | Question:
    if not (path := typed_path(text)):
        save(seen)
        return ""
    if len(seen.photographs) == MOST_PHOTOGRAPHS:
        return f"A finding takes {MOST_PHOTOGRAPHS} photographs at most."
    try:
        read_picture(path)  # now, so that a wrong file does not cost what has been typed
    except InputError as error:
        return str(error)
    return _photograph(save, replace(seen, photographs=(*seen.photographs, path)))
