"""The run window. It shows what the feed knows, and turns keys into commands."""

import time
from functools import partial
from typing import ClassVar

from textual import events
from textual.app import App, ComposeResult
from textual.binding import Binding
from textual.driver import Driver
from textual.message import Message

from rig._tui import frame, keys, questions
from rig._tui.amendment_form import ask_amendment
from rig._tui.drawing.ink import BAD, THEME, WARNING
from rig._tui.drawing.lines import Line, span, wrap
from rig._tui.finding_form import ask_finding
from rig._tui.page_panel import PagePanel
from rig._tui.pages import keys_help
from rig._tui.pages.book import LIVE, PAGES, SUMMARY, Page, tabs
from rig._tui.panel import Panel
from rig._tui.prompt import Prompt
from rig._tui.session.feed import Feed
from rig._tui.session.sitting import Sitting
from rig._tui.shortcut import with_shortcut
from rig._tui.typing_in import Typed

_HELP = Page("Help", keys_help.draw)
_REFUSAL_SECONDS = 12.0
_LINGER_SECONDS = 5.0
_KEYS = {
    **{key: f"halt('{how}')" for key, how in keys.HALTS.items()},
    "ctrl+c": "interrupt",
    "ctrl+q": "do('leave')",
    "escape": "step_back",
    "b": "switch_dots",
    **{letter.replace("?", "question_mark"): f"do('{name}')" for name, letter in keys.LETTERS.items()},
    **{str(number + 1): f"page({number})" for number in range(len(PAGES))},
    **{key: f"next_page({step})" for key, step in (("tab", 1), ("shift+tab", -1))},
    **{key: f"turn({step})" for key, step in (("right", 1), ("left", -1))},
    **{key: f"zoom({step})" for key, step in (("plus,equals_sign", 1), ("minus", -1))},
    **{key: f"slide({step})" for key, step in (("down", 1), ("up", -1), ("pagedown", 12), ("pageup", -12))},
}
_ALWAYS = (*keys.HALTS, "ctrl+c", "escape")  # also while a question is open


class News(Message):
    """From the feed."""


class Replied(Message):
    def __init__(self, refusal: str) -> None:
        super().__init__()
        self.refusal = refusal


class RunWindow(App[None]):
    """With `start` it needs no confirmation, and closes after the run unless somebody has used it."""

    CSS_PATH = "window.tcss"
    ENABLE_COMMAND_PALETTE = False
    AUTO_FOCUS = None
    # All have priority, so they are taken in the order typed: what follows an n is the note, never a command.
    BINDINGS: ClassVar = [Binding(key, action, priority=True) for key, action in _KEYS.items()]

    def __init__(self, sitting: Sitting, *, start: bool = False, brief: bool = False) -> None:
        """A `brief` window does not even wait for an alarm to be acknowledged."""
        super().__init__()
        self.sitting = sitting
        self.feed = Feed(sitting.client, lambda: self.post_message(News()))
        self._start = self._unattended = start
        self._brief = brief
        self._close_at: float | None = None
        self._interrupted = False
        self._refusal = "", 0.0  # and until when it is shown
        self._phase = "connecting"
        self._bars = {name: Panel(name) for name in ("head", "alarm", "notice", "tabs", "keys")}
        self._page_panel = PagePanel(
            colour=not self.no_color and self.console.color_system in ("256", "truecolor")
        )
        self._prompt = Prompt()

    def get_driver_class(self) -> type[Driver]:
        return with_shortcut(super().get_driver_class(), self._halt_at_once)

    def _halt_at_once(self, key: str) -> bool:
        if key in keys.HALTS:
            self._unattended, self._close_at = False, None
            self.action_halt(keys.HALTS[key])
        elif key == "ctrl+c" and self.sitting.engine and not self.feed.snapshot.over:
            self._stop_and_close()
        else:
            return False
        return True

    def _stop_and_close(self) -> None:
        self._interrupted = True
        self._send("stop")

    def compose(self) -> ComposeResult:
        *above, below = self._bars.values()
        yield from (*above, self._page_panel, self._prompt, below)

    def on_mount(self) -> None:
        self.register_theme(THEME)
        self.theme = THEME.name
        self.feed.start()
        self.set_interval(1.0, self._paint_if_stale)
        if self._start:
            self._send("start")

    def on_unmount(self) -> None:
        self.feed.close()

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Key | events.MouseDown):
            self._unattended, self._close_at = False, None
        if isinstance(event, Typed) and self._prompt.question and getattr(event, "key", "") not in _ALWAYS:
            await self._prompt.take(event)
        else:
            await super().on_event(event)

    def on_news(self) -> None:
        snapshot = self.feed.snapshot
        phase = (
            "over" if snapshot.over else snapshot.state if snapshot.state in ("connecting", "ready") else "on"
        )
        if phase != self._phase:
            if phase == "on" and self._page_panel.page in (SUMMARY, PAGES[1]):
                self._page_panel.open(LIVE)
            elif phase == "ready" or (phase == "over" and snapshot.state in ("matched", "unmatched")):
                self._page_panel.open(SUMMARY)
            if phase == "over" and self._unattended and (self._brief or not snapshot.alarms):
                self._close_at = time.monotonic() + _LINGER_SECONDS
            self._phase = phase
        if (question := self._prompt.question) and question.states and snapshot.state not in question.states:
            self._prompt.close()
        if (snapshot.over and self._interrupted) or (self._close_at and time.monotonic() > self._close_at):
            self.exit()
        self.paint()

    def on_replied(self, message: Replied) -> None:
        if message.refusal:
            self._refuse(message.refusal)
        self.feed.hurry()

    def on_panel_resized(self) -> None:
        self.paint()

    def on_mouse_scroll_down(self) -> None:
        self.action_slide(3)

    def on_mouse_scroll_up(self) -> None:
        self.action_slide(-3)

    def _paint_if_stale(self) -> None:
        """A feed that hangs sends no news, and the age of the data must still be seen to grow."""
        if self.feed.snapshot.age > 1:
            self.paint()

    def paint(self) -> None:
        snapshot, width, bars = self.feed.snapshot, self.size.width - 2, self._bars
        bars["head"].show(frame.head(snapshot, width))
        bars["alarm"].show(frame.alarms(snapshot, width))
        bars["alarm"].set_class(all(alarm.action in ("warn", "hold") for alarm in snapshot.alarms), "mild")
        bars["notice"].show(self._notice(width))
        bars["tabs"].show([tabs(self._page_panel.page)])
        bars["keys"].show([keys.key_bar(snapshot, self._prompt.question, width)])
        self._prompt.paint()
        try:
            self._page_panel.paint(snapshot)
        except Exception as error:  # whatever a page makes of odd data, the stop key must stay
            self._page_panel.show(wrap(f"This page cannot be drawn: {error!r}", width, BAD))

    def _notice(self, width: int) -> list[Line]:
        snapshot, (refusal, until) = self.feed.snapshot, self._refusal
        if problem := (refusal if time.monotonic() < until else snapshot.trouble):
            return wrap(problem, width, BAD, [span("! ", BAD)])[:4]
        text = "Opening the run again." if self.sitting.resuming else frame.guidance(snapshot)
        if self._close_at:
            left = max(0.0, self._close_at - time.monotonic())
            text = f"This window closes in {left:.0f} s. Any key keeps it open."
        return (
            wrap(text, width, WARNING)[:4]
            if text and not (self._prompt.question and snapshot.state == "ready")
            else []
        )

    def _refuse(self, reason: str) -> None:
        self._refusal = reason, time.monotonic() + _REFUSAL_SECONDS
        self.paint()

    def _reply(self, refusal: str) -> None:
        self.post_message(Replied(refusal))

    def _send(
        self, name: str, text: str = "", levels: dict[str, float] | None = None, *, confirmed: bool = False
    ) -> None:
        self.sitting.command(self._reply, name, text, levels, confirmed=confirmed)

    def _record(self, name: str, text: str) -> None:
        self.sitting.record(self._reply, name, text, self.feed.snapshot.seconds)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        """For clicks: keys do not get here while a question is open."""
        return action in ("halt", "interrupt", "step_back") or self._prompt.question is None

    def action_halt(self, how: str) -> None:
        self._send(how)

    def action_interrupt(self) -> None:
        """Whoever only watches means to leave; whoever started the run means to stop it."""
        if self.sitting.engine is None or self.feed.snapshot.over:
            self.exit()
        else:
            self._stop_and_close()

    def action_do(self, name: str) -> None:
        snapshot, ask, self._refusal = self.feed.snapshot, self._prompt.ask, ("", 0.0)
        if name in ("hold", "continue", "unload"):
            self._send(name)  # the engine knows its state better, and says why if it refuses
        elif name == "acknowledge":
            if snapshot.alarms:
                self._record(name, snapshot.alarms[0].message)
        elif name not in keys.offered(snapshot):
            self._refuse(f"That key does nothing while the run is {snapshot.state}. Press ? for help.")
        elif name in ("start", "manual") and not snapshot.outlook:
            self._refuse(snapshot.trouble or "The test is still being read. Try again once its check shows.")
        elif name in ("start", "manual") and snapshot.state == "ready":
            ask(questions.enabling(snapshot, self._send, manual=name == "manual"))
        elif name == "manual":
            ask(questions.set_point(lambda: self.feed.snapshot, self._send))
        elif name == "zero":
            ask(questions.zeroing(lambda: self.feed.snapshot, self._send))
        elif name == "note":
            ask(questions.note(partial(self._record, "note")))
        elif name == "finding":
            ask(ask_finding(partial(self.sitting.add_finding, self._reply)))
        elif name == "amend":
            ask(ask_amendment(self.sitting, self._reply))
        elif name == "help":
            self._page_panel.open(_HELP)
        elif name == "resume":
            self._resume()
        elif snapshot.state == "manual" or (
            self.sitting.engine and snapshot.live and snapshot.state not in ("ready", "stopping", "ended")
        ):
            ask(questions.leaving(snapshot, self.exit))
        else:
            self.exit()
        self.paint()

    def _resume(self) -> None:
        if self.feed.snapshot.alarms:
            self._refuse("Acknowledge the alarm first, with a.")
        elif not self.sitting.resuming:
            self.sitting.resume(self._reply)

    def action_step_back(self) -> None:
        self._refusal = "", 0.0
        self._prompt.close()
        if self._page_panel.page is _HELP:
            self._page_panel.open(LIVE if self._phase == "on" else SUMMARY)
        self.paint()

    def action_page(self, number: int) -> None:
        self._page_panel.open(PAGES[number % len(PAGES)])
        self.paint()

    def action_next_page(self, step: int) -> None:
        self.action_page(PAGES.index(self._page_panel.page) + step if self._page_panel.page in PAGES else 0)

    def action_turn(self, step: int) -> None:
        self._page_panel.turn(step)
        self.paint()

    def action_zoom(self, step: int) -> None:
        self._page_panel.zoom(step)
        self.paint()

    def action_switch_dots(self) -> None:
        self._page_panel.switch_dots()
        self.paint()

    def action_slide(self, lines: int) -> None:
        self._page_panel.slide(lines)
        self.paint()
