"""What bare `rig` opens: choose a test and a stand, or a run to watch or resume."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import ClassVar

from rich.text import Text
from textual.app import App, ComposeResult
from textual.binding import Binding
from textual.containers import Vertical
from textual.widgets import Input, OptionList
from textual.widgets.option_list import Option

from rig._records.folder import RunFolder
from rig._tui.drawing.ink import BAD, PLAIN, QUIET, STRONG, THEME
from rig._tui.drawing.lines import fit, span, spread, wrap
from rig._tui.keys import hints
from rig._tui.session.finding import Found, Surroundings
from rig._tui.sheet import Sheet
from synth._errors import InputError


@dataclass(frozen=True)
class Choice:
    command: str  # demo, run, resume or watch
    path: Path = Path()  # the test, or the run
    stand: Path | None = None
    out: Path = Path()


Entry = tuple[Found, Callable[[], None]]


class Picker(Vertical):
    """Holds the list and the text field, of which one shows at a time."""


class PickerWindow(App[Choice]):
    CSS_PATH = "window.tcss"
    ENABLE_COMMAND_PALETTE = False
    BINDINGS: ClassVar = [
        Binding("escape", "step_back"),
        Binding("q", "quit"),
        Binding("ctrl+c", "quit", priority=True),
    ]

    def __init__(self, surroundings: Surroundings, problem: str = "") -> None:
        """`problem` is why the last choice was refused."""
        super().__init__()
        self._found = surroundings
        self._problem = problem
        self._title = ""
        self._sections: dict[str, Sequence[Entry]] = {}
        self._on_text: Callable[[Path], None] | None = None
        self._actions: dict[Option, Callable[[], None]] = {}
        self._steps: list[Callable[[], None]] = []
        self._head, self._notice, self._keys = Sheet("head"), Sheet("notice"), Sheet("keys")
        self._list, self._input = OptionList(), Input(compact=True, select_on_focus=False)

    def compose(self) -> ComposeResult:
        yield from (self._head, self._notice, Picker(self._list, self._input), self._keys)

    def on_mount(self) -> None:
        self.register_theme(THEME)
        self.theme = THEME.name
        self._steps.append(self._first)
        self._first()

    def _go(self, step: Callable[[], None]) -> None:
        self._problem = ""
        self._steps.append(step)
        step()

    def action_step_back(self) -> None:
        if len(self._steps) > 1:
            self._steps.pop()
            self._go(self._steps.pop())

    def _first(self) -> None:
        def test(path: Path) -> None:
            choice = Choice("run", _file(path))
            self._go(lambda: self._stands(choice))

        def run(found: Found) -> Entry:
            return found, lambda: self.exit(Choice("resume" if found.resumable else "watch", found.path))

        def other_run(path: Path) -> None:
            self.exit(Choice("watch", RunFolder.open(path).path))

        tests: list[Entry] = [(found, partial(test, found.path)) for found in self._found.tests]
        demo = Found("Demo", "three channels on the virtual stand, half a minute")
        self._offer(
            "What would you like to do?",
            {
                "Start a test": [
                    *tests,
                    (demo, lambda: self.exit(Choice("demo"))),
                    self._other("test file", test),
                ],
                "Go to a run": [*map(run, self._found.runs), self._other("run folder", other_run)],
            },
        )

    def _stands(self, choice: Choice) -> None:
        def stand(path: Path | None) -> None:
            chosen = replace(choice, stand=path and _file(path))
            out = Path("runs") / f"{choice.path.stem.replace(' ', '-')}-{datetime.now():%Y%m%d-%H%M%S}"
            title = "The folder for this run. Nothing moves until you enable the stand."
            self._go(lambda: self._ask(title, str(out), lambda path: self.exit(replace(chosen, out=path))))

        stands: list[Entry] = [(found, partial(stand, found.path)) for found in self._found.stands]
        virtual = Found("Reference stand", "built in, VIRTUAL")
        entries = [(virtual, lambda: stand(None)), *stands, self._other("stand file", stand)]
        self._offer(f"On which stand shall {choice.path} run?", {"Stands": entries})

    def _other(self, what: str, then: Callable[[Path], None]) -> Entry:
        return Found(f"Another {what}…"), lambda: self._go(
            lambda: self._ask(f"The path of the {what}.", "", then)
        )

    def _offer(self, title: str, sections: dict[str, Sequence[Entry]]) -> None:
        self._title, self._sections, self._on_text = title, sections, None
        self._list.clear_options()
        self.paint()
        self._list.highlighted = 1
        self._list.focus()

    def _ask(self, title: str, text: str, then: Callable[[Path], None]) -> None:
        self._title, self._on_text, self._input.value = title, then, text
        self._input.cursor_position = len(text)
        self.paint()
        self._input.focus()

    def on_sheet_resized(self) -> None:
        self.paint()

    def paint(self) -> None:
        width, typing = self.size.width - 2, self._on_text is not None
        self._list.display, self._input.display = not typing, typing
        self._head.show(
            [[span("hydrorig", STRONG), span("  fatigue tests, closed on the rainflow count", QUIET)]]
        )
        problem = [*wrap(self._problem, width, BAD, [span("! ", BAD)])[:10], []] if self._problem else []
        self._notice.show([[], *problem, *wrap(self._title, width, STRONG), *([[]] if typing else [])])
        back = {"Esc": "back"} if len(self._steps) > 1 else {}
        keys = (
            {"Enter": "go on", **back} if typing else {"↑↓": "choose", "Enter": "go on", **back, "q": "close"}
        )
        self._keys.show([hints(keys)])
        highlighted, options, self._actions = self._list.highlighted, [], {}
        for title, entries in self._sections.items():
            own = {Option(_row(found, width - 2)): action for found, action in entries}
            options += [Option(Text(f"\n{title}"), disabled=True), *own]
            self._actions |= own
        self._list.set_options(options).highlighted = highlighted

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        if action := self._actions.get(event.option):  # a key typed ahead may be for a list that has gone
            self._try(action)

    def on_input_submitted(self, event: Input.Submitted) -> None:
        # Explorer's "Copy as path" puts quotes around it.
        if (then := self._on_text) and (text := event.value.strip().strip("\"'")):
            self._try(lambda: then(Path(text).expanduser()))

    def _try(self, step: Callable[[], None]) -> None:
        try:
            step()
        except (InputError, OSError, RuntimeError) as error:
            self._problem = str(error)
            self.paint()


def _file(path: Path) -> Path:
    if not path.is_file():
        raise InputError(f"There is no file {path}.")
    return path


def _row(found: Found, width: int) -> Text:
    name = fit([span(f"  {found.name}", PLAIN)], min(48, width * 2 // 5))
    where = [span(f"  {found.path}", QUIET)] if found.path != Path() else []
    remark = [span(found.remark, QUIET)]
    line = spread(name + where, remark, width) if where else fit([*name, span("  "), *remark], width)
    return Text("".join(segment.text for segment in line), no_wrap=True)
