"""`rig amend`: change the order or the limits of a run that has begun."""

from pathlib import Path
from typing import Annotated

import typer

from rig._cli import options
from rig._cli.output import say, warn
from rig._wording import typed

commands = typer.Typer()


@commands.command()
def amend(
    run: options.Run,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why. The report states it.")],
    test: Annotated[
        Path | None, typer.Option("--test", metavar="TEST", help="The changed test file.")
    ] = None,
    stand: Annotated[
        Path | None, typer.Option("--stand", metavar="STAND", help="The changed stand file.")
    ] = None,
    by: Annotated[str, typer.Option(metavar="NAME", help="Who decided it. [default: your login]")] = "",
    check: Annotated[bool, typer.Option("--check", help="Only show what would change.")] = False,
) -> None:
    """Change what is still to be played, or a limit, on a live, stopped or finished run."""
    from rig._cli.headless import leave_report
    from rig._live import AmendmentRequest, amend_run, is_live
    from rig._records import RunFolder, condition_of

    folder = RunFolder.open(run)
    amendment = amend_run(folder, AmendmentRequest(test, stand, reason, by), only_check=check)
    for change in amendment.changes:
        say(f"  {change.sentence}")
    for warning in amendment.warnings:
        warn(f"Warning: {warning}")
    if check:
        say("This amendment is possible. Nothing has been changed.")
    elif is_live(folder):
        say(f"Amendment {amendment.number} is in force. The test goes on.")
    else:
        say(f"Amendment {amendment.number} is recorded.")
        leave_report(folder)
        if condition_of(folder).resumable:
            say(f"To go on: rig resume {typed(run)}")
