"""`rig status`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from rig._cli import options
from rig._cli.output import print_json, print_table, say
from rig._cli.verdict import print_verdict, stand_label
from rig._wording import clock, day_and_time, typed

commands = typer.Typer()


@commands.command()
def status(
    run: options.Run,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Say how a run stands: live, finished or cut off."""
    from rig._live import standing
    from rig._records import RunFolder, read_result

    found = standing(RunFolder.open(run))
    if as_json:
        print_json(found)
        return
    say(
        f"Run:   {run} is {found['condition'].replace('-', ' ')}"
        + ", and in doubt" * bool(found.get("doubts"))
    )
    if "test" in found:
        say(f"Test:  {found['test']}")
        say(f"Stand: {stand_label(found['stand'], found['virtual'], found.get('simulated', False))}")
    if found["condition"] == "finished" and "channels" in found:
        print_verdict(read_result(run), run, resumable=found["resumable"])
    elif "progress" in found:
        _print_live(found, run)
    else:
        if "stage" in found:
            say(
                f"Saved: stage {found['stage'] + 1}, pass {found['passes']:.4g}, at {clock(found['seconds'])}"
            )
        say(f"{found['outcome']}. {found['message']}" if found["outcome"] else found["message"])
        if found.get("resumable"):
            say(f"To go on: rig resume {typed(run)}")
    if found.get("refusal") and found["outcome"] not in ("matched", "unmatched"):
        say(found["refusal"])
    for remark in found.get("remarks", ()):
        say(f"Note: {remark}")
    for doubt in found.get("doubts", ()):
        say(f"Record in doubt: {doubt}")


def _print_live(live: dict[str, Any], run: Path) -> None:
    from rig._live import count_text, counters_in, last_turns

    say(f"State: {live['state']}" + (f" ({live['activity']})" if live["state"] == "running" else ""))
    say(
        f'Stage: {live["stage"] + 1} of {live["stages"]}, "{live["stage_name"]}", '
        f"{live['passes']:.1f} of {live['stage_passes']} passes"
    )
    for name, counter in counters_in(live).items():
        say(f"Count: {name}: {count_text(counter)}")
        if turns := last_turns(counter):
            told = (f"last {t.name} {t.value:z.4g}{'!' * t.outside} ({t.allowed})" for t in turns)
            say(f"       {', '.join(told)} {live['units'][name]}")
    if live.get("can_match") is False:
        say("       This run can no longer match.")
    ends = "" if live.get("ends_in") is None else f", ends {day_and_time(live['ends_in'])}"
    say(
        f"Time:  {clock(live['seconds'])} gone, about {clock(live['seconds_left'])} left "
        f"({int(100 * live['progress'])} % done){ends}\n"
    )
    print_table(
        ["channel", "unit", "reading", "wanted", "damage ratio so far", "placed"],
        [_row(name, live) for name in live["readings"]],
        text_columns=2,
    )
    if live.get("resuming"):
        say(f"\n{live['resuming']}")
    if live["waiting_for"]:
        say(f"\nStop for inspection: {live['waiting_for']}\nTo go on: rig continue {typed(run)}")
    for alarm in live["alarms"]:
        say(f"\n{alarm['action'].upper()}: {alarm['message']} {alarm['advice']}")


def _row(name: str, live: dict[str, Any]) -> list[str]:
    figures = live["channels"].get(name, {})
    cells = (
        (live["readings"][name], ".5g"),
        (live["wanted"].get(name), ".5g"),
        (figures.get("damage_ratio"), ".3f"),
        (figures.get("placed"), ".1%"),
    )
    return [
        name,
        live["units"][name],
        *("" if value is None else format(value, form).replace("%", " %") for value, form in cells),
    ]
