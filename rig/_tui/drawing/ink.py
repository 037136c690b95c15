"""The few styles there are. Colour only ever repeats what a word or a shape already says."""

from rich.style import Style
from textual.theme import Theme

_PAPER, _PANEL, _TEXT = "#12161c", "#262c36", "#d5dae0"
_BLUE, _AMBER, _GREEN, _RED = "#5fc3f0", "#e6b450", "#7fd08c", "#ff8585"

THEME = Theme(
    "hydrorig",
    primary=_BLUE,
    warning=_AMBER,
    error=_RED,
    success=_GREEN,
    foreground=_TEXT,
    background=_PAPER,
    surface=_PAPER,
    panel=_PANEL,
)

PLAIN = Style()
STRONG = Style(color="#ffffff", bold=True)
QUIET = Style(color="#939dab")
FAINT = Style(color="#566070")
KEY = Style(color=_BLUE, bold=True)
MEASURED = Style(color=_BLUE)
WANTED = Style(color=_AMBER)
GOOD = Style(color=_GREEN)
WARNING = Style(color=_AMBER, bold=True)
BAD = Style(color=_RED, bold=True)


def badge(style: Style) -> Style:
    return style + Style(reverse=True, bold=True)
