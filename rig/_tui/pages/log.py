"""The events of the run, newest first."""

from functools import lru_cache

from rig._records import JournalRecord
from rig._tui.drawing.ink import BAD, MEASURED, PLAIN, QUIET, STRONG, WARNING
from rig._tui.drawing.lines import Line, fit, span, wrap
from rig._tui.pages.view import View
from rig._tui.session.snapshot import Snapshot
from rig._wording import clock

_LABELS = {
    "note": MEASURED,
    "amendment": MEASURED,
    "end": STRONG,
    "gap": WARNING,
    "damaged": WARNING,
    "inspection": WARNING,
}


def draw(snapshot: Snapshot, view: View) -> list[Line]:
    history = snapshot.history
    lines = [[span(f"{'clock':<12}{'test time':>11}  event", QUIET)]]
    for event in reversed(history.events):
        when = event["time"][5:16].replace("T", " ")
        lines += _entry(f"{when:<12}{clock(event['seconds']):>11}", *_wording(event), view.width)
    if earlier := history.all_events - len(history.events):
        lines.append([span(f"{earlier:,} earlier events are in the journal and the report.", QUIET)])
    return lines


def latest(snapshot: Snapshot, view: View) -> list[Line]:
    lines = [[span("Latest events", QUIET)]]
    for event in reversed(snapshot.history.events[-view.height :]):
        lines += _entry(clock(event["seconds"]), *_wording(event), view.width)
    return [fit(line, view.width) for line in lines[: view.height]]


def _wording(event: JournalRecord) -> tuple[str, str]:
    if event["kind"] == "alarm":
        return event["action"], f"{event['message']} {event['advice']}"
    if event["kind"] == "end":
        return "end", f"{event['outcome']}: {event['message']}"
    return event["kind"] if event["kind"] in _LABELS else "", event["message"]


@lru_cache(maxsize=1200)
def _entry(when: str, label: str, text: str, width: int) -> list[Line]:
    lead = [span(when, QUIET), span("  ")]
    if label:
        lead.append(
            span(f"{label.upper()} ", _LABELS.get(label, BAD if label in ("stop", "trip") else WARNING))
        )
    return wrap(text, width, PLAIN, lead)
