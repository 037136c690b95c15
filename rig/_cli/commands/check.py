"""`rig check`: what a test will do, before anything moves."""

from __future__ import annotations

from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig._cli.load_files import print_load_files
from rig._cli.options import Json, LoadFactor, given
from rig._cli.order import print_order, print_preparation
from rig._cli.output import answer, print_table, say
from rig._wording import clock, figure_text

if TYPE_CHECKING:
    from rig._programme import CheckResult, LimitFacts, Programme, StageFacts

commands = typer.Typer()

_MOST_STAGES_SHOWN = 30


@commands.command()
def check(
    test: Annotated[Path, typer.Argument(help="Test file.", metavar="TEST")],
    stand: Annotated[
        Path | None, typer.Option("--stand", metavar="STAND", help="Stand file. [default: the virtual stand]")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", metavar="RUN", help="Check this run folder and its disk too."),
    ] = None,
    load_factor: LoadFactor = None,
    as_json: Json = False,
) -> None:
    """Show a test's duration, cycles, damage and peak loads. Nothing moves."""
    from rig._engine import checked_test, preview
    from rig._hardware.simulations import unlike_reference
    from rig._stand import load_stand

    programme, _ = checked_test(test, load_stand(stand), out, given(load_factor=load_factor))
    findings = preview(programme)
    if findings.virtual and (reason := unlike_reference(programme.stand)):
        note = f"The reference stand {reason}, so without --twin the test runs on generic actuators."
        findings = replace(findings, notes=(*findings.notes, note))
    answer(asdict(findings), as_json, lambda: _show(findings, programme))


def _show(findings: CheckResult, programme: Programme) -> None:
    say(f"Test:  {findings.test}")
    say(f"Stand: {findings.stand}{' (VIRTUAL: nothing real is loaded)' * findings.virtual}")
    preparation = f"{clock(seconds)} of preparation and " if (seconds := findings.preparation_seconds) else ""
    say(f"Time:  about {_duration(findings.seconds)}, plus {preparation}any waits, inspections and top-up")
    say(f"Disk:  {_disk(findings.disk_bytes)}")
    say()
    shown = enumerate(findings.stages[:_MOST_STAGES_SHOWN])
    rows = [_stage(stage, _closing(programme, number)) for number, stage in shown]
    print_table(["stage", "", "passes", "time"], rows, text_columns=2)
    if (more := len(findings.stages) - len(rows)) > 0:
        say(f"and {more} more stages")
    say()
    print_order(findings)
    say()
    print_preparation(findings)
    say()
    header = [
        "channel",
        "unit",
        "cycles",
        f"damage, slope {findings.slope:g}",
        "in small cycles",
        "loads",
        "usable",
    ]
    rows = [
        [
            channel.name,
            channel.unit,
            f"{channel.cycles:,.0f}",
            f"{channel.damage:.4g}",
            f"{100 * channel.small_damage:.2f} %",
            " to ".join(dict.fromkeys(map(figure_text, (channel.lowest, channel.highest)))),
            " to ".join(map(figure_text, channel.usable)),
        ]
        for channel in findings.channels
    ]
    print_table(header, rows, text_columns=2)
    if findings.limits:
        say()
        print_table(["limit on", "", "the test reaches"], map(_limit, findings.limits), text_columns=3)
    print_load_files(findings.load_files)
    if findings.changes:
        say("\nEdited:")
    for change in findings.changes:
        kept = "" if change.damage_kept is None else f"; {100 * change.damage_kept:.2f} % of the damage kept"
        say(f'  Stage "{change.stage}", {change.channel}: {change.what}{kept}')
    say()
    for note in findings.notes:
        say(f"Note: {note}")
    for warning in findings.warnings:
        say(f"Warning: {warning}")
    say("The test keeps the stand's limits.")


def _closing(programme: Programme, number: int) -> str:
    """Each load of a stage closes in its own way."""
    stage, axes = programme.stages[number], programme.stand.axes
    closes = {axes[row].name: close for row, close in sorted(stage.closes.items())}
    for load in stage.signed:  # a difference stands for its two channels
        for row in load.lines:
            closes.pop(axes[row].name, None)
        closes[load.axis.name] = load.close
    on_damage = [name for name, close in closes.items() if close == "damage"]
    if 0 < len(on_damage) < len(closes):
        return f"closes on damage for {' and '.join(on_damage)}, else on counts"
    return f"closes on {stage.close}"


def _stage(stage: StageFacts, closing: str) -> list[str]:
    if stage.kind == "inspection":
        return [stage.name, "stop for inspection", "", ""]
    how = "warm-up, at most" if stage.kind == "warm-up" else closing
    at = f"at {stage.conditions}; " if stage.conditions else ""
    return [stage.name, at + how, f"{stage.passes:,}", _duration(stage.seconds)]


def _limit(limit: LimitFacts) -> list[str]:
    peak = f"{figure_text(limit.peak)} {limit.unit}"
    return [
        limit.label,
        f"{limit.action} {limit.side} {figure_text(limit.level)} {limit.unit}",
        f"{peak}, kept so by timing" if limit.retimed else peak,
    ]


def _duration(seconds: float) -> str:
    return clock(seconds) + (f" ({seconds / 86400:,.1f} days)" if seconds >= 2 * 86400 else "")


def _disk(size: int | None) -> str:
    import shutil

    from rich.filesize import decimal

    if size is None:
        return "little; signals are kept only around events"
    free = shutil.disk_usage(Path.cwd()).free
    advice = ' That is NOT ENOUGH: use another disk, or set keep = "peaks" under [recording].'
    return f"about {decimal(size)} of signals; {decimal(free)} are free here.{advice * (size > free)}"
