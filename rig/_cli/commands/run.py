"""`rig demo`, `rig run` and `rig resume`."""

import math
import sys
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig._cli.output import say
from synth._errors import InputError

if TYPE_CHECKING:
    from rig._engine.launch import Confirm, Virtual
    from rig._programme.programme import Programme

commands = typer.Typer()

Headless = Annotated[
    bool, typer.Option("--headless", help="Print lines of text; implied without a terminal.")
]
Speed = Annotated[
    str | None,
    typer.Option(metavar="N|max", help="Virtual stand: run at N times real time.", show_default=False),
]
Faults = Annotated[
    list[str] | None,
    typer.Option(
        "--fault", metavar="NAME@SECONDS", help="Virtual stand: let this fault strike. May be repeated."
    ),
]
Yes = Annotated[bool, typer.Option("--yes", help="Enable a real stand without asking.")]


@commands.command()
def demo(
    out: Annotated[
        Path | None, typer.Option(metavar="RUN", help="Run folder. [default: runs/demo-TIME]")
    ] = None,
    headless: Headless = False,
) -> None:
    """Run a three-channel matrix test on the virtual stand."""
    from rig._stand.loading import PROFILES

    out = out or Path("runs") / f"demo-{datetime.now():%Y%m%d-%H%M%S}"
    run(PROFILES / "demo" / "demo.toml", out, headless=headless)


@commands.command()
def run(
    test: Annotated[Path, typer.Argument(help="Test file.", metavar="TEST")],
    out: Annotated[Path, typer.Option(metavar="RUN", help="Run folder; it must not exist yet.")],
    stand: Annotated[
        Path | None, typer.Option("--stand", metavar="STAND", help="Stand file. [default: the virtual stand]")
    ] = None,
    headless: Headless = False,
    speed: Speed = None,
    variant: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Virtual stand: scatter its parameters.")
    ] = None,
    fault: Faults = None,
    yes: Yes = False,
) -> None:
    """Run a test until the ledger matches its target."""
    from rig._cli.headless import run_headless
    from rig._engine.launch import new_run

    with new_run(test, stand, out, _virtual(speed, variant, fault), _confirmation(yes)) as opened:
        raise typer.Exit(run_headless(opened))


@commands.command()
def resume(
    run: Annotated[Path, typer.Argument(help="Run folder.", metavar="RUN")],
    headless: Headless = False,
    speed: Speed = None,
    fault: Faults = None,
    yes: Yes = False,
    intact: Annotated[
        bool, typer.Option("--specimen-intact", help="Go on although the run ended as specimen-failed.")
    ] = False,
) -> None:
    """Go on with a run that was stopped, tripped or cut off."""
    from rig._cli.headless import run_headless
    from rig._engine.launch import resumed_run

    with resumed_run(run, _virtual(speed, None, fault), _confirmation(yes), intact=intact) as opened:
        raise typer.Exit(run_headless(opened))


def _virtual(speed: str | None, variant: int | None, faults: list[str] | None) -> "Virtual | None":
    from rig._engine.launch import Virtual

    if speed is None and variant is None and not faults:
        return None
    try:
        times = math.inf if speed in (None, "max") else float(speed or "")
    except ValueError:
        times = math.nan
    if not times > 0:
        raise InputError(f'--speed takes a number above 0 or max, not "{speed}".')
    return Virtual(None if math.isinf(times) else times, variant or 0, faults or ())


def _confirmation(yes: bool) -> "Confirm":
    def confirm(programme: "Programme") -> None:
        if yes:
            return
        if not sys.stdin.isatty():
            raise InputError(
                "A real stand is enabled only once an operator confirms. Without a terminal, give --yes."
            )
        say(f'"{programme.test.name}" will load the REAL stand "{programme.stand.name}":')
        for row, axis in enumerate(programme.stand.axes):
            low, high = programme.extremes(row)
            say(f"  {axis.name}: {low:g} to {high:g} {axis.unit}")
        try:
            answer = input("Is the stand clear and guarded? Type yes to enable it: ")
        except (EOFError, KeyboardInterrupt):
            answer = ""
        if answer.strip().lower() != "yes":
            raise InputError("Not confirmed; nothing has moved.")

    return confirm
