"""The order and the preparation as text, for `rig check` and for the question before a stand is enabled."""

from __future__ import annotations

from typing import TYPE_CHECKING

from rig._cli.output import print_table, say
from rig._wording import clock, counted, figure_text

if TYPE_CHECKING:
    from rig._programme import CheckResult, OrderRow

_MOST_ROWS = 40


def print_order(findings: CheckResult) -> None:
    rows = [_row(row) for row in findings.order if row.kind != "inspection"]
    if rows:
        header = ["stage", "channel", "load", "wave", "cycles", "real Hz", "tolerance"]
        print_table(header, rows[:_MOST_ROWS], text_columns=4)
    if len(rows) > _MOST_ROWS:
        say(f"and {len(rows) - _MOST_ROWS} more")


def print_preparation(findings: CheckResult) -> None:
    if planned := findings.preparation:
        when = f'after the warm-up "{planned.after_stage}"' if planned.after_stage else "before the test"
        say(f"Identification comes {when}, takes about {clock(planned.seconds)}, and loads the specimen too:")
        for channel in findings.channels:
            say(f"  {channel.name}: {_levels(*planned.loads[channel.name], 3)} {channel.unit}")
    elif seconds := findings.model_check_seconds:
        say(f"The stand is not identified first. It is checked against the saved model for {seconds:g} s.")
    else:
        say("The stand is not identified first.")
    if findings.rehearsals:
        say(
            f"Other speeds or slow outputs need {counted(findings.rehearsals, 'more rehearsal')}, "
            f"about {clock(findings.rehearsal_seconds)} in all."
        )


def _levels(low: float, high: float, digits: int = 6) -> str:
    return " to ".join(
        dict.fromkeys(figure_text(float(f"{level:.{digits}g}") + 0.0) for level in (low, high))
    )


def _row(row: OrderRow) -> list[str]:
    dwell = f", {row.dwell_high:g} s high, {row.dwell_low:g} s low" if row.wave == "trapezoid" else ""
    return [
        row.stage_name,
        row.channel,
        f"{_levels(row.low or 0.0, row.high or 0.0)} {row.unit}",
        (row.wave or row.kind) + dwell,
        f"{row.cycles:,}" if row.cycles else "",
        f"{row.frequency:.3g}" if row.frequency else "",
        f"±{row.tolerance:.3g}",
    ]
