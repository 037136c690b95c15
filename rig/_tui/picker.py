"""What bare `rig` opens: choose a test and a stand, or a run to watch or resume."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from pathlib import Path

from rich.padding import Padding
from rich.text import Text
from textual import events
from textual.app import App, ComposeResult
from textual.containers import Vertical
from textual.widgets import OptionList
from textual.widgets.option_list import Option

from rig._records import RunFolder
from rig._tui.drawing.ink import BAD, PLAIN, QUIET, STRONG, THEME, WARNING
from rig._tui.drawing.lines import harmless, span, wrap
from rig._tui.keys import hints
from rig._tui.panel import Panel
from rig._tui.session.checking import TestCheck, check_test, read_test
from rig._tui.session.surroundings import Found, Surroundings
from rig._tui.typing_in import Typed, edit, text_field, typed_path
from synth._errors import InputError

_LIST_KEYS = {
    "up": "cursor_up",
    "down": "cursor_down",
    "home": "first",
    "end": "last",
    "pageup": "page_up",
    "pagedown": "page_down",
}
_MOST_LINES = 16  # above a question, so that it fits 24 rows


@dataclass(frozen=True)
class Choice:
    command: str  # demo, run, resume or watch
    path: Path = Path()  # the test, or the run
    stand: Path | None = None
    out: Path = Path()
    specimen: str | None = None
    operator: str | None = None


Entry = tuple[Found, Callable[[], None]]


class Picker(Vertical):
    """Holds the list and the text field, of which one shows at a time."""


class PickerWindow(App[Choice]):
    CSS_PATH = "window.tcss"
    ENABLE_COMMAND_PALETTE = False

    def __init__(self, surroundings: Surroundings, problem: str = "") -> None:
        """`problem` is why the last choice was refused."""
        super().__init__()
        self._found = surroundings
        self._problem = problem
        self._title = ""
        self._sections: dict[str, Sequence[Entry]] = {}
        self._on_text: Callable[[str], None] | None = None
        self._check: TestCheck | None = None
        self._actions: dict[Option, Callable[[], None]] = {}
        self._steps: list[Callable[[], None]] = []
        self._head, self._notice, self._keys = Panel("head"), Panel("notice"), Panel("keys")
        self._list, self._input = OptionList(), text_field()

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

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, Typed):
            await self._take(event)
        else:
            await super().on_event(event)

    async def _take(self, typed: Typed) -> None:
        """Each key has had its effect before the next is looked at."""
        key, on_text = getattr(typed, "key", ""), self._on_text
        if key in ("ctrl+c", "ctrl+q") or (key == "q" and not on_text):
            self.exit()
        elif key == "escape" and len(self._steps) > 1:
            self._steps.pop()
            self._go(self._steps.pop())
        elif on_text and key == "enter":
            self._try(lambda: on_text(self._input.value.strip()))
        elif on_text:
            await edit(self._input, typed)
        elif key == "enter" and (option := self._list.highlighted_option) in self._actions:
            self._try(self._actions[option])
        elif key in _LIST_KEYS:
            await self._list.run_action(_LIST_KEYS[key])

    def _first(self) -> None:
        def test(path: Path) -> None:
            choice = Choice("run", _file(path))
            read_test(path)  # what is wrong on any stand is said at once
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
            check = check_test(chosen.path, chosen.stand)
            self._go(lambda: self._particulars(chosen, check))

        stands: list[Entry] = [(found, partial(stand, found.path)) for found in self._found.stands]
        virtual = Found("Reference stand", "built in, VIRTUAL")
        entries = [(virtual, lambda: stand(None)), *stands, self._other("stand file", stand)]
        self._offer(f"On which stand shall {choice.path} run?", {"Stands": entries})

    def _particulars(self, choice: Choice, check: TestCheck) -> None:
        def specimen(text: str) -> None:
            named = replace(choice, specimen=text or None)
            self._go(lambda: self._ask("Who runs the test?", check.operator, partial(operator, named)))

        def operator(named: Choice, text: str) -> None:
            out = Path("runs") / f"{choice.path.stem.replace(' ', '-')}-{datetime.now():%Y%m%d-%H%M%S}"
            title = "The folder for this run. Nothing moves until you enable the stand."
            done = partial(folder, replace(named, operator=text or None))
            self._go(lambda: self._ask(title, str(out), done))

        def folder(named: Choice, text: str) -> None:
            RunFolder(out := _path(text)).refuse_if_used()
            self.exit(replace(named, out=out))

        self._ask("Which specimen is it?", check.specimen, specimen, check)

    def _other(self, what: str, then: Callable[[Path], None]) -> Entry:
        return Found(f"Another {what}…"), lambda: self._go(
            lambda: self._ask(f"The path of the {what}.", "", lambda text: then(_path(text)))
        )

    def _offer(self, title: str, sections: dict[str, Sequence[Entry]]) -> None:
        self._title, self._sections, self._on_text, self._check = title, sections, None, None
        self._list.clear_options()
        self.paint()
        self._list.highlighted = 1
        self._list.focus()

    def _ask(
        self, title: str, text: str, then: Callable[[str], None], check: TestCheck | None = None
    ) -> None:
        self._title, self._on_text, self._input.value, self._check = title, then, text, check
        self._input.cursor_position = len(text)
        self.paint()
        self._input.focus()

    def on_panel_resized(self) -> None:
        self.paint()

    def paint(self) -> None:
        width, typing = self.size.width - 2, self._on_text is not None
        self._list.display, self._input.display = not typing, typing
        self._head.show(
            [[span("hydrorig", STRONG), span("  fatigue tests, controlled by the rainflow count", QUIET)]]
        )
        lines = wrap(self._problem, width, BAD, [span("! ", BAD)]) if self._problem else []
        for text in self._check.lines if self._check else ():
            lines += wrap(text, width)
        for text in self._check.warnings if self._check else ():
            lines += wrap(text, width, PLAIN, [span("Warning ", WARNING)])
        if len(lines) > _MOST_LINES:
            lines[_MOST_LINES - 1 :] = [[span("There is more. rig check shows all of it.", WARNING)]]
        above = [*lines, []] if lines else []
        self._notice.show([[], *above, *wrap(self._title, width, STRONG), *([[]] if typing else [])])
        back = {"Esc": "back"} if len(self._steps) > 1 else {}
        keys = (
            {"Enter": "go on", **back} if typing else {"↑↓": "choose", "Enter": "go on", **back, "q": "close"}
        )
        self._keys.show([hints(keys)])
        highlighted, options, self._actions = self._list.highlighted, [], {}
        for title, entries in self._sections.items():
            own = {Option(_row(found)): action for found, action in entries}
            options += [Option(Text(f"\n{title}"), disabled=True), *own]
            self._actions |= own
        self._list.set_options(options).highlighted = highlighted

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        if action := self._actions.get(event.option):  # a late click may be for a list that has gone
            self._try(action)

    def _try(self, step: Callable[[], None]) -> None:
        try:
            step()
        except (InputError, OSError, RuntimeError) as error:
            self._problem = str(error)
            self.paint()


def _path(text: str) -> Path:
    if not (path := typed_path(text)):
        raise InputError("Type a path, or press Esc.")
    return path


def _file(path: Path) -> Path:
    if not path.is_file():
        raise InputError(f"There is no file {path}.")
    return path


def _row(found: Found) -> Padding:
    """Names often differ only at their end, so a long one takes more lines and is never cut."""
    facts = [str(found.path)] * (found.path != Path()) + [found.remark] * bool(found.remark)
    row = Text(harmless(found.name))
    row.append(f"  {harmless('  '.join(facts))}", "dim")
    return Padding(row, (0, 0, 0, 2))
