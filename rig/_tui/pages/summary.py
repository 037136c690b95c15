"""The test at a glance: the verdict once there is one, the readings, and what the check has found."""

from rich.filesize import decimal
from rich.segment import Segment

from rig._ledger import Totals
from rig._records import Result
from rig._tui.drawing.ink import BAD, GOOD, MEASURED, PLAIN, QUIET, STRONG, WARNING, badge
from rig._tui.drawing.lines import Line, beside, extent, length, span, table, wrap
from rig._tui.pages import preview, spectra
from rig._tui.pages.figures import damage_ratio, placed
from rig._tui.pages.view import View
from rig._tui.session.outlook import Outlook
from rig._tui.session.snapshot import Snapshot
from rig._wording import clock, reading

_TEXT_WIDTH, _GAP = 84, 3
_MOST_STAGES = 100


def draw(snapshot: Snapshot, view: View) -> list[Line]:
    """Where there is room, what is to come or what has been counted stands beside it."""
    rest = view.width - _TEXT_WIDTH - _GAP
    if rest < 50:
        return _text(snapshot, view.width)
    picture = (spectra if snapshot.seconds else preview).draw(snapshot, view.sized(rest, view.height - 1))
    return beside([_text(snapshot, _TEXT_WIDTH), [[], *picture]], (_TEXT_WIDTH, rest), _GAP)


def _text(snapshot: Snapshot, width: int) -> list[Line]:
    outlook = snapshot.outlook
    parts = [_verdict(snapshot, snapshot.result, width)] if snapshot.result else []
    if outlook:
        parts += [
            _check(snapshot, outlook, width),
            _channels(snapshot, outlook),
            _stages(snapshot, outlook, width),
            _order(outlook),
            _peaks(outlook),
        ]
    elif not snapshot.trouble:
        parts.append([[span("The test is being read.", QUIET)]])
    particulars = {**(outlook.particulars if outlook else {}), "Run": str(snapshot.path)}
    parts.append([])
    for label, text in particulars.items():
        parts[-1] += wrap(text, width, PLAIN, [span(f"{label:<10}", QUIET)])
    return [line for part in parts if part for line in ([], *part)]


def _verdict(snapshot: Snapshot, result: Result, width: int) -> list[Line]:
    figures, outcome = result.figures, snapshot.state
    complete = outcome in ("matched", "unmatched")
    acceptance = figures.acceptance if complete else None
    style = GOOD if outcome == "matched" else WARNING if outcome == "stopped" else BAD
    lead = [span(f" {outcome.replace('-', ' ').upper()} ", badge(style)), span(" ")]
    lines = wrap(f"After {clock(figures.seconds)}. {result.ending.message}", width, STRONG, lead)

    def row(name: str, channel: Totals) -> list[Segment]:
        judged = acceptance if snapshot.closes_on_damage(name) else None
        return [
            span(name),
            span("{:,.0f} of {:,.0f}".format(*channel.applied_of_ordered)),
            damage_ratio(judged, channel.damage_ratio),
            placed(acceptance, channel.placed),
            span(f"{100 * channel.overshoot:.2f} %"),
        ]

    header = [
        "channel" if complete else "of the whole order",
        "cycles",
        "damage ratio ",
        "placed ",
        "overshoot",
    ]
    if rows := [row(name, own) for name, own in figures.channels.items() if own.applied_of_ordered[1]]:
        lines += [[], *table(header, rows, "<>>>>")]
    if gaps := figures.gaps:
        lost = sum(gap.lost for gap in gaps)
        lines += wrap(f"Gaps in the recording: {len(gaps)}, together up to {lost:.1f} s.", width, WARNING)
    if outcome == "specimen-failed":
        lines += wrap(
            "If you find the specimen sound, record that with f. Then r resumes the run.", width, QUIET
        )
    return lines


def _check(snapshot: Snapshot, outlook: Outlook, width: int) -> list[Line]:
    findings, warnings = outlook.findings, list(outlook.findings.warnings)
    size = findings.disk_bytes
    if size and snapshot.state == "ready":
        needed = round(size * (1 - snapshot.status["progress"]))
        if needed > outlook.free_bytes:
            warnings.append(
                f"The signals need {decimal(needed)}, but {decimal(outlook.free_bytes)} are free."
            )
    disk = f"{decimal(size)} of signals" if size else "signals kept only around events"
    text = f"Within the stand's limits. About {clock(findings.seconds)}, {disk}."
    lines = wrap(text, width, PLAIN, [span("Check   ", STRONG)])
    for warning in warnings:
        lines += wrap(warning, width, PLAIN, [span("Warning ", WARNING)])
    for text in outlook.before_enabling if not snapshot.over else ():
        lines += wrap(text, width, PLAIN, [span(" " * 8)])
    for change in findings.changes:
        kept = "" if change.damage_kept is None else f"; {100 * change.damage_kept:.2f} % of the damage kept"
        text = f'Stage "{change.stage}", {change.channel}: {change.what}{kept}'
        lines += wrap(text, width, PLAIN, [span("Edited  ", QUIET)])
    return lines


def _channels(snapshot: Snapshot, outlook: Outlook) -> list[Line]:
    readings, rows = snapshot.status.get("readings", {}), []
    planned = {
        each.name: (
            extent(each.lowest, each.highest),
            extent(*each.usable),
            f"{each.cycles:,.0f}",
            f"{each.damage:.3g}",
        )
        for each in outlook.findings.channels
    }
    for name, channel in snapshot.stand.signals.items():
        now = reading(readings.get(name), channel.span) if readings else "–"
        plan = map(span, planned[name]) if name in planned else (span("monitored", QUIET), *[span("")] * 3)
        rows.append([span(name), span(f"{now:>6}", MEASURED), span(channel.unit, QUIET), *plan])
    return table(["channel", "now", "", "test loads", "usable", "cycles", "damage"], rows, "<><>>>>")


def _order(outlook: Outlook) -> list[Line]:
    rows = [
        [
            span(f"{row.stage + 1}", QUIET),
            span(row.channel),
            span(f"{extent(row.low or 0.0, row.high or 0.0)} {row.unit}"),
            span(row.wave or row.kind),
            span(f"{row.cycles:,}" if row.cycles else ""),
            span(f"{row.frequency:.3g}" if row.frequency else ""),
        ]
        for row in outlook.findings.order[:_MOST_STAGES]
        if row.kind != "inspection"
    ]
    return table(["stage", "channel", "load", "wave", "cycles", "Hz"], rows, "><><>>") if rows else []


def _peaks(outlook: Outlook) -> list[Line]:
    rows = [
        [
            span(limit.label),
            span(f"{limit.action} {limit.side} {limit.level:g} {limit.unit}"),
            span(f"{limit.peak:.5g}"),
            span("kept so by timing" * limit.retimed, QUIET),
        ]
        for limit in outlook.findings.limits
    ]
    return table(["limit on", "", "peak", ""], rows, "<<><") if rows else []


def _stages(snapshot: Snapshot, outlook: Outlook, width: int) -> list[Line]:
    done = snapshot.history.stages
    names, rows = [[span("stage", QUIET)]], []
    for number, stage in enumerate(outlook.findings.stages[:_MOST_STAGES]):
        names.append([span(f"{number + 1} ", QUIET), span(stage.name)])
        verdict = (
            span("")
            if number not in done
            else span("matched", GOOD)
            if done[number]
            else span("unmatched", BAD)
        )
        if stage.kind != "inspection":
            rows.append([span(f"{stage.passes:,}"), span(clock(stage.seconds)), verdict])
        else:
            rows.append([span(""), span(""), span("inspection", QUIET)])
    figures = table(["passes", "time", ""], rows, ">><")
    widths = min(max(map(length, names)), width - length(figures[0]) - 2), length(figures[0])
    further = len(outlook.findings.stages) - _MOST_STAGES
    return beside([names, figures], widths, 2) + [[span(f"and {further:,} more", QUIET)]] * (further > 0)
