"""The two figures by which a channel is judged, marked where they lie outside the test's acceptance."""

from rich.segment import Segment

from rig._tui.drawing.ink import PLAIN, QUIET, WARNING
from rig._tui.drawing.lines import Line, span
from rig._tui.session.snapshot import Snapshot


def _marked(text: str, outside: bool) -> Segment:
    return span(f"{text}!", WARNING) if outside else span(f"{text} ", PLAIN)


def damage_ratio(acceptance: dict[str, float] | None, ratio: float | None) -> Segment:
    if ratio is None:
        return span("– ", QUIET)
    return _marked(f"{ratio:.3f}", bool(acceptance and abs(ratio - 1) > acceptance["damage"]))


def placed(acceptance: dict[str, float] | None, share: float | None) -> Segment:
    if share is None:
        return span("– ", QUIET)
    return _marked(f"{100 * share:5.1f} %", bool(acceptance and share < acceptance["placed"]))


def so_far(snapshot: Snapshot, channel: str) -> Line:
    ratio, share = snapshot.so_far(channel)
    if ratio is None:
        return []
    acceptance = snapshot.figures.get("acceptance")
    return [
        span("damage ratio ", QUIET),
        damage_ratio(acceptance, ratio),
        span(" placed ", QUIET),
        placed(acceptance, share),
    ]
