"""What stands above every page: state and progress, alarms, and what to do next."""

from rig._live import count_text
from rig._supervisor import Alarm
from rig._tui.drawing.ink import BAD, FAINT, GOOD, KEY, MEASURED, PLAIN, QUIET, STRONG, WARNING, badge
from rig._tui.drawing.lines import Line, fit, length, span, spread, wrap
from rig._tui.session.snapshot import Snapshot
from rig._wording import clock, day_and_time

_STATE_STYLES = {
    "running": GOOD,
    "matched": GOOD,
    "ready": MEASURED,
    "connecting": QUIET,
    "ended": QUIET,
    "tripped": BAD,
    "specimen-failed": BAD,
    "unmatched": BAD,
    "cut-off": BAD,
}
_SEVERITY = ("warn", "hold", "stop", "trip")
_ALARM_LINES = 4  # for each; the log has the rest


def head(snapshot: Snapshot, width: int) -> list[Line]:
    state, stand = snapshot.state, snapshot.stand
    word, style = state.replace("-", " ").upper(), _STATE_STYLES.get(state, WARNING)
    if snapshot.stale:
        word, style = "NO DATA", BAD
    test = snapshot.status.get("test") or (snapshot.figures.test if snapshot.figures else "")
    left = [span(f" {word} ", badge(style)), span(f" {test}", STRONG)]
    right = [span(snapshot.reality, WARNING if snapshot.reality == "REAL" else KEY)]
    if length(left) + len(stand.name) + 26 < width:
        right.append(span(f" {stand.name}", QUIET))
    if snapshot.over:
        right.append(span("  not live", QUIET))
    else:
        age = f"{snapshot.age:.1f} s" if snapshot.age < 100 else clock(snapshot.age)
        right.append(span(f"  data {age} old", BAD if snapshot.stale else QUIET))
    return [spread(left, right, width), _progress(snapshot, width), *_counter(snapshot, width)]


def _progress(snapshot: Snapshot, width: int) -> Line:
    if not (place := snapshot.place):
        return []
    passes = min(place["stage_passes"], int(place["passes"]) + 1)
    stage = [span(f"Stage {place['stage'] + 1}/{place['stages']} ", QUIET), span(place["stage_name"])]
    detail: Line = []
    if place["stage_passes"] > 1 or not snapshot.counters:
        detail += [span("  pass ", QUIET), span(f"{passes:,}/{place['stage_passes']:,}")]
    if snapshot.state == "running" and place["activity"] != "playing":
        detail.append(span(f"  {place['activity']}", QUIET))
    times = [
        span(f" {int(100 * place['progress'] + 1e-6):3} %  "),
        span(clock(place["seconds_left"])),
        span(" left", QUIET),
    ]
    if width >= 110:
        times[1:1] = [span(clock(snapshot.seconds)), span(" gone  ", QUIET)]
    stage = fit(stage, max(12, min(length(stage), width - length(detail + times) - 8)))
    room = max(0, min(width // 3, width - length(stage + detail + times) - 2))
    done = int(room * place["progress"] + 1e-6)
    return spread(
        stage + detail, [span("━" * done, MEASURED), span("─" * (room - done), FAINT), *times], width
    )


def _counter(snapshot: Snapshot, width: int) -> list[Line]:
    counters, status, left, right = snapshot.counters, snapshot.status, [], []
    if counters:
        name, first = next(iter(counters.items()))
        left = [span(count_text(first), STRONG), span(f"  {name}" * (len(counters) > 1), QUIET)]
    if status.get("can_match") is False:
        right.append(span("cannot match  ", BAD))
    if snapshot.state == "running" and status.get("ends_in") is not None:
        right += [span("ends ", QUIET), span(day_and_time(status["ends_in"]))]
    return [spread(left, right, width)] if left or status else []


def alarms(snapshot: Snapshot, width: int) -> list[Line]:
    """The oldest, which is the one that is acknowledged next. It never hides a graver one."""
    if not (waiting := snapshot.alarms):
        return []
    gravest = max(waiting, key=lambda alarm: _SEVERITY.index(alarm.action))
    lines = _alarm(waiting[0], width)
    count = f" (1 of {len(waiting)})" if len(waiting) > 1 else ""
    key = [span("a", KEY), span(f" acknowledge{count}")]
    if length(lines[-1] + key) + 2 > width:
        lines.append([])
    lines[-1] = spread(lines[-1], key, width)
    return lines if gravest is waiting[0] else lines + _alarm(gravest, width)


def _alarm(alarm: Alarm, width: int) -> list[Line]:
    style = WARNING if alarm.action in _SEVERITY[:2] else BAD
    lead = [span(f" {alarm.action.upper()} ", badge(style)), span(" ")]
    lines = wrap(alarm.message, width, STRONG, lead)
    if alarm.advice:
        lines += wrap(alarm.advice, width, PLAIN, [span(" " * length(lead))])
    return lines[:_ALARM_LINES]


def guidance(snapshot: Snapshot) -> str:
    """What the state means, and the way on from it."""
    state, status = snapshot.state, snapshot.status
    if snapshot.stale:
        return "The controller does not answer. Look at the stand; if in doubt use its emergency stop."
    if snapshot.doubts:
        return f"The record is in doubt: {snapshot.doubts[0]}"
    if state == "specimen-failed" and not snapshot.alarms:
        return "Look at the specimen, then press f to record what you find."
    if resuming := status.get("resuming"):
        return str(resuming)
    if status.get("waiting_for") and state in ("unloading", "unloaded", "manual"):
        return f"Stop for inspection: {status['waiting_for']} Press f to record what you find, c to go on."
    if snapshot.result and state in ("stopped", "tripped") and not snapshot.alarms:
        return snapshot.result.ending.message + " Press r to resume." * snapshot.resumable
    if state == "holding":
        reason = next((e["message"] for e in reversed(snapshot.history.events) if e["kind"] == "state"), "")
        return f"{reason} The specimen is under load." if reason.startswith(("Held", "Holding")) else ""
    return {
        "ready": "The stand is disabled. Look at check and preview, then press e to enable it.",
        "unloaded": "Enabled, at idle. Press c to run the test, or m for a manual set-point.",
        "manual": "The stand is at manual set-points, which the ledger counts.",
        "stopping": "Ramping to idle; then the stand is disabled.",
        "ended": "The stand is disabled. The report is being written.",
        "cut-off": "The controller ended without a result. Check the stand, then press r to resume.",
    }.get(state, "")
