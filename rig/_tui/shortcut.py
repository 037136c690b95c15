"""Hears keys on the thread that reads the terminal, before the window's own queue.

That queue waits for painting, and painting waits for the terminal: over a slow link, for seconds.
"""

from collections.abc import Callable

from textual.driver import Driver
from textual.events import Key
from textual.message import Message


def with_shortcut(driver: type[Driver], take: Callable[[str], bool]) -> type[Driver]:
    """A key for which `take` returns True goes no further."""

    class WithShortcut(driver):  # type: ignore[misc, valid-type]
        def process_message(self, message: Message) -> None:
            if not (isinstance(message, Key) and take(message.key)):
                super().process_message(message)

    return WithShortcut
