"""A run's result, as text and as an exit code."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from rig._cli.exits import Exit
from rig._cli.output import print_table, say
from rig._wording import clock, counted, typed

if TYPE_CHECKING:  # so that rig --help stays quick
    from rig._ledger import Extremes, StageResult, Totals
    from rig._records import Ended, Figures, Result

_MOST_STEPS = 24
_EXITS = {
    "matched": Exit.DONE,
    "unmatched": Exit.UNMATCHED,
    "stopped": Exit.HALTED,
    "tripped": Exit.HALTED,
    "specimen-failed": Exit.SPECIMEN_FAILED,
}


def exit_code(ending: Ended) -> Exit:
    return Exit.INTERNAL_ERROR if ending.cause == "internal-error" else _EXITS[ending.outcome]


def stand_label(name: str, virtual: bool, simulated: bool) -> str:
    mark = "VIRTUAL" if virtual else "SIMULATED" if simulated else None
    return f"{name} ({mark}: no hardware is driven)" if mark else name


def _share(share: float | None) -> str:
    return "-" if share is None else f"{100 * share:.1f} %"


def _channel_row(name: str, figures: Figures, outcome: str) -> list[str]:
    channel = figures.channels[name]
    missed = channel.shortcomings or (
        figures.rules > 1 and any(stage.channels[name].shortcomings for stage in figures.stages)
    )
    verdict = "not judged" if not channel.judged else "unmatched" if missed else "matched"
    return [
        name,
        *(f"{cycles:.0f}" for cycles in channel.applied_of_ordered),
        "-" if channel.damage_ratio is None else f"{channel.damage_ratio:.4f}",
        _share(channel.placed),
        _share(channel.covered),
        f"{100 * channel.overshoot:.2f} %",
        verdict if outcome in ("matched", "unmatched") else "",
    ]


def _between(extremes: Extremes | None) -> str:
    return " to ".join(dict.fromkeys(f"{level:.4g}" for level in extremes or ())) or "-"


def _print_steps(figures: Figures) -> None:
    rows = [
        [
            stage.name,
            name,
            f"{step.low:g} to {step.high:g}",
            *map(str, (step.ordered, step.applied, step.in_tolerance, step.repeated)),
            _between(step.valleys),
            _between(step.peaks),
        ]
        for stage in figures.begun_stages
        for name, channel in stage.channels.items()
        for step in channel.steps
    ]
    if rows:
        header = [
            "stage",
            "channel",
            "step",
            "ordered",
            "applied",
            "in tolerance",
            "repeated",
            "valleys",
            "peaks",
        ]
        print_table(header, rows[:_MOST_STEPS], text_columns=3)
        say(f"and {len(rows) - _MOST_STEPS} more steps: see the report\n" if len(rows) > _MOST_STEPS else "")


def _print_deviations(name: str, channel: Totals) -> None:
    if channel.left_out:
        say(f"{name}: {counted(channel.left_out, 'cycle')} left out to offset unload cycles.")
    if channel.target_damage > 0 and (apart := channel.damage_apart / channel.target_damage) > 0.005:
        say(
            f"{name}: preparation, loading from idle and unloading are not judged. "
            f"They do the damage of {apart * channel.target_cycles:,.1f} equivalent cycles."
        )


def _print_together(stage: StageResult) -> None:
    for name, own in stage.differences.items():
        say(
            f'Stage "{stage.name}", {name}: damage ratio {own.damage_ratio:.4f}, '
            f"{_share(own.placed)} placed, {_share(own.covered)} covered."
        )
    if ratios := [own.damage_ratio for own in stage.directions if own.damage_ratio is not None]:
        say(
            f'Stage "{stage.name}": the damage ratio in {len(ratios)} directions of the replay '
            f"is {min(ratios):.3f} to {max(ratios):.3f}."
        )


def print_verdict(result: Result, run: Path, *, resumable: bool = True) -> None:
    outcome, figures = result.ending.outcome, result.figures
    say()
    _print_steps(figures)
    header = ["channel", "cycles", "ordered", "damage ratio", "placed", "covered", "overshoot", ""]
    print_table(header, [_channel_row(name, figures, outcome) for name in figures.channels])
    say()
    for name, channel in figures.channels.items():
        _print_deviations(name, channel)
    for stage in figures.stages[:_MOST_STEPS]:
        _print_together(stage)
    stages = figures.stages if len(figures.stages) > 1 else []
    if outcome != "unmatched" or figures.rules == 1:  # else the last line says it
        for stage in stages:
            misses = [f"{name}: {text}" for name, c in stage.channels.items() for text in c.shortcomings]
            if misses:
                say(f'Stage "{stage.name}" is unmatched: {"; ".join(misses)}.')
    if stages:
        say(f"{sum(stage.matched for stage in stages)} of {len(stages)} complete stages are matched.")
    if gaps := figures.gaps:
        say(f"Gaps in the recording: {len(gaps)}, together up to {sum(gap.lost for gap in gaps):.1f} s.")
    where = " on the virtual stand" if figures.virtual else ""
    where += " on a SIMULATED stand" if figures.simulated else ""
    say(f"{outcome} after {clock(figures.seconds)}{where}. {result.ending.message}")
    if resumable and outcome in ("stopped", "tripped"):
        say(f"To go on: rig resume {typed(run)}")
