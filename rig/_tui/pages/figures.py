"""The figures by which a channel is judged, marked where they lie outside the test's acceptance."""

from rich.segment import Segment

from rig._live import last_turns
from rig._records import Tolerances
from rig._stand import Axis
from rig._tui.drawing.ink import PLAIN, QUIET, WARNING
from rig._tui.drawing.lines import Line, span
from rig._tui.session.snapshot import Snapshot
from rig._wording import reading


def _marked(text: str, outside: bool) -> Segment:
    return span(f"{text}!", WARNING) if outside else span(f"{text} ", PLAIN)


def damage_ratio(acceptance: Tolerances | None, ratio: float | None) -> Segment:
    if ratio is None:
        return span("– ", QUIET)
    return _marked(f"{ratio:.3f}", bool(acceptance and abs(ratio - 1) > acceptance.damage))


def placed(acceptance: Tolerances | None, share: float | None) -> Segment:
    if share is None:
        return span("– ", QUIET)
    return _marked(f"{100 * share:5.1f} %", bool(acceptance and share < acceptance.placed))


def last_cycle(snapshot: Snapshot, axis: Axis) -> list[Line]:
    """One line, or none for a load without steps."""
    counter, line = snapshot.counters.get(axis.name), []
    for turn in last_turns(counter) if counter else ():
        value = _marked(f"{reading(turn.value, axis.span):>6}", turn.outside)
        line += [span(f"last {turn.name} ", QUIET), value, span(f"({turn.allowed})   ", QUIET)]
    return [line] if counter and counter.step is not None else []


def so_far(snapshot: Snapshot, channel: str) -> Line:
    if not snapshot.closes_on_damage(channel):
        own = snapshot.counters.get(channel)
        return (
            [span("cycle ", QUIET), span(f"{own.applied_cycles:,} of {own.ordered_cycles:,}")] if own else []
        )
    ratio, share = snapshot.so_far(channel)
    if ratio is None:
        return []
    acceptance = snapshot.acceptance
    return [
        span("damage ratio ", QUIET),
        damage_ratio(acceptance, ratio),
        span(" placed ", QUIET),
        placed(acceptance, share),
    ]
