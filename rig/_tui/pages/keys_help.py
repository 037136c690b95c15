"""What the keys do, and what the figures mean."""

from rig._tui.drawing.ink import KEY, PLAIN, STRONG
from rig._tui.drawing.lines import Line, span, wrap
from rig._tui.keys import ABORT, STOP
from rig._tui.pages.view import View
from rig._tui.session.snapshot import Snapshot

_KEYS = {
    STOP.upper(): "Stop: ramp to idle, then disable. The run can be resumed.",
    ABORT.upper(): "Abort: drop the enable line at once, without a ramp.",
    "Ctrl-C": "Stop, if this window started the run. Else close the window.",
    "h  u  c": "Hold under load · unload to idle · continue from either.",
    "e  z": "Enable and start · zero a sensor before that.",
    "m": "Manual set-points, before the start or once unloaded.",
    "a  n": "Acknowledge the oldest alarm · write a note.",
    "f  o": "Record a finding, once unloaded or ended · amend the order.",
    "r": "Resume a run that was stopped, tripped or cut off. Then e.",
    "q": "Close the window. A test that has started goes on.",
    "1-8 Tab": "Choose a page.",
    "← → ↑ ↓": "Other channels, or stages in the preview · scroll.",
    "+  −": "More or less detail in time.",
    "b": "Coarse or fine plots. Press it if plots show as boxes.",
}
_WORDS = {
    "damage ratio": "Measured damage over the target's, so far. 1 is exact.",
    "placed": "Share of target cycles that have a measured one close by.",
    "!": "Outside what the test accepts, or beyond a limit.",
    "W H S T": "Where a limit warns, holds, stops or trips.",
}


def draw(snapshot: Snapshot, view: View) -> list[Line]:
    lines: list[Line] = []
    for entries, style in ((_KEYS, KEY), (_WORDS, STRONG)):
        lines.append([])
        for term, meaning in entries.items():
            lines += wrap(meaning, view.width, PLAIN, [span(f"{term:<14}", style)])
    return lines
