"""A question to the operator. It opens above the keys, so the state and the stop key stay in sight."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding
from textual.widget import Widget
from textual.widgets import Input

from rig._live.wire import LONGEST_TEXT
from rig._tui.drawing.ink import BAD, KEY, PLAIN, QUIET, STRONG
from rig._tui.drawing.lines import Line, span, wrap
from rig._tui.sheet import Sheet

_MOST_CHOICES = 6  # at a time


@dataclass(frozen=True)
class Question:
    """`answer` gets the number of the choice and the text. It returns what is wrong with them, or ""."""

    title: str
    answer: Callable[[int, str], str]
    enter: str  # what the Enter key does
    details: Sequence[str] = ()
    choices: Callable[[], Sequence[str]] = tuple
    placeholder: str = ""  # without one, no text is asked for
    states: tuple[str, ...] = ()  # it is withdrawn in any other


class Prompt(Widget):
    BINDINGS: ClassVar = [Binding("up", "choose(-1)"), Binding("down", "choose(1)")]

    def __init__(self) -> None:
        super().__init__()
        self.question: Question | None = None
        self._choice = 0
        self._problem = ""
        self._sheet = Sheet("question")
        self._input = Input(compact=True, max_length=LONGEST_TEXT, select_on_focus=False)
        self._input.cursor_blink = False

    def compose(self) -> ComposeResult:
        yield self._sheet
        yield self._input

    def ask(self, question: Question) -> None:
        self.question, self._choice, self._problem = question, 0, ""
        self._input.value, self._input.placeholder = "", question.placeholder
        self._input.styles.height = 1 if question.placeholder else 0  # unseen, it still takes the keys
        self.display = self._input.can_focus = True
        self.screen.set_focus(self._input)  # at once, so that the next key is already text
        self.paint()

    def close(self) -> None:
        self.question = None
        self.display = self._input.can_focus = False
        self.screen.set_focus(None)

    def paint(self) -> None:
        if not (question := self.question):
            return
        width = self.app.size.width - 2
        lines: list[Line] = wrap(question.title, width, STRONG)
        for detail in question.details:
            lines += wrap(detail, width)
        choices = list(enumerate(question.choices()))
        for number, choice in choices[max(0, self._choice + 1 - _MOST_CHOICES) :][:_MOST_CHOICES]:
            chosen = number == self._choice
            lines.append([span("▶ " if chosen else "  ", KEY), span(choice, PLAIN if chosen else QUIET)])
        self._sheet.show(lines + (wrap(self._problem, width, BAD) if self._problem else []))

    def action_choose(self, step: int) -> None:
        if self.question and (choices := self.question.choices()):
            self._choice = (self._choice + step) % len(choices)
            self.paint()

    def on_input_submitted(self, event: Input.Submitted) -> None:
        if self.question:
            self._problem = self.question.answer(self._choice, event.value.strip())
            if self._problem:
                self.paint()
            else:
                self.close()
