"""`rig demo`, `rig run` and `rig resume`."""

import math
import os
import sys
from contextlib import AbstractContextManager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig._cli import options
from rig._cli.output import say
from synth._errors import InputError

if TYPE_CHECKING:
    from rig._engine import Confirm, Run, Virtual
    from rig._programme import Programme

commands = typer.Typer()

Headless = Annotated[
    bool, typer.Option("--headless", help="Print lines of text; implied without a terminal.")
]
Speed = Annotated[
    str | None,
    typer.Option(
        metavar="N|max",
        help="Virtual stand: run at N times real time. [default: 1, or max when headless]",
        show_default=False,
    ),
]
Faults = Annotated[
    list[str] | None,
    typer.Option(
        "--fault", metavar="NAME@SECONDS", help="Virtual stand: simulate this fault. May be repeated."
    ),
]
Yes = Annotated[bool, typer.Option("--yes", help="Enable the stand and start without asking.")]
Detached = Annotated[bool, typer.Option("--detached", hidden=True)]  # this process is a window's engine

_DEMO_SECONDS = 25.0  # on the wall clock
_PREPARATION_SECONDS = 40.0  # of test time, roughly


def in_terminal() -> bool:
    streams = sys.stdin, sys.stdout, sys.stderr
    return all(stream and stream.isatty() for stream in streams) and os.environ.get("TERM") != "dumb"


@commands.command()
def demo(
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="RUN", help="Run folder. [default: runs/demo-TIME]")
    ] = None,
    headless: Headless = False,
) -> None:
    """Run a three-channel matrix test on the virtual stand."""
    from rig._stand import PROFILES

    test = PROFILES / "demo" / "demo.toml"
    out = out or Path("runs") / f"demo-{datetime.now():%Y%m%d-%H%M%S}"
    if headless or not in_terminal():
        run(test, out, headless=True)
    from rig._cli.attended import attend
    from rig._programme import load_programme
    from rig._stand import load_stand

    speed = (load_programme(test, load_stand(None)).seconds + _PREPARATION_SECONDS) / _DEMO_SECONDS
    arguments = [f"--out={out}", "--", str(test)]
    raise typer.Exit(attend("run", arguments, out, _options(speed=f"{speed:.1f}"), start=True, brief=True))


@commands.command()
def run(
    test: Annotated[Path, typer.Argument(help="Test file.", metavar="TEST")],
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="RUN", help="Run folder; it must not exist yet.")
    ],
    stand: Annotated[
        Path | None, typer.Option("--stand", metavar="STAND", help="Stand file. [default: the virtual stand]")
    ] = None,
    specimen: Annotated[str | None, typer.Option(metavar="NAME", help="In place of the test file's.")] = None,
    operator: Annotated[str | None, typer.Option(metavar="NAME", help="In place of the test file's.")] = None,
    load_factor: options.LoadFactor = None,
    headless: Headless = False,
    speed: Speed = None,
    variant: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Virtual stand: scatter its parameters.")
    ] = None,
    fault: Faults = None,
    twin: options.Twin = None,
    yes: Yes = False,
    detached: Detached = False,
) -> None:
    """Carry out a test, and write its report."""
    particulars = options.given(specimen=specimen, operator=operator, load_factor=load_factor)
    if not headless and in_terminal():
        from rig._cli.attended import attend

        arguments = [*_options(fault, out=out, stand=stand, variant=variant, **particulars), "--", str(test)]
        raise typer.Exit(attend("run", arguments, out, _options(speed=speed, twin=twin), start=yes))
    from rig._engine import new_run

    virtual = virtual_options(
        _watchable(stand, twin) if detached and speed is None else speed, variant, fault, twin
    )
    _execute(new_run(test, stand, out, virtual, confirmation(yes or detached), particulars), detached)


@commands.command()
def resume(
    run: options.Run,
    headless: Headless = False,
    speed: Speed = None,
    fault: Faults = None,
    twin: options.Twin = None,
    yes: Yes = False,
    intact: Annotated[
        bool, typer.Option("--specimen-intact", help="Go on although the run ended as specimen-failed.")
    ] = False,
    detached: Detached = False,
) -> None:
    """Go on with a run that was stopped, tripped or cut off."""
    if not headless and in_terminal():
        from rig._cli.attended import attend

        arguments = [*_options(fault), *(["--specimen-intact"] if intact else []), "--", str(run)]
        raise typer.Exit(attend("resume", arguments, run, _options(speed=speed, twin=twin), start=yes))
    from rig._engine import resumed_run
    from rig._records import RunFolder

    if detached and speed is None:
        speed = _watchable(RunFolder.open(run).stand, twin)
    opening = resumed_run(
        run, virtual_options(speed, None, fault, twin), confirmation(yes or detached), intact=intact
    )
    _execute(opening, detached)


def _execute(opening: "AbstractContextManager[Run]", detached: bool) -> None:
    """A window's engine opens the stand unasked, but enables it only on that window's word."""
    from rig._cli.headless import run_headless
    from rig._live import answer_to_parent

    with opening as opened:
        if detached:
            answer_to_parent(opened)
        raise typer.Exit(run_headless(opened, None if detached else "start"))


def _options(faults: list[str] | None = None, **values: object) -> list[str]:
    given = [*values.items(), *(("fault", fault) for fault in faults or ())]
    return [f"--{name.replace('_', '-')}={value}" for name, value in given if value is not None]


def _watchable(stand: Path | None, twin: Path | None) -> str | None:
    """The speed of a run that somebody is looking at."""
    from rig._stand import load_stand

    return "1" if twin or load_stand(stand).virtual else None


def virtual_options(
    speed: str | None, variant: int | None, faults: list[str] | None, twin: Path | None
) -> "Virtual | None":
    from rig._engine import Virtual

    if speed is None and variant is None and not faults and twin is None:
        return None
    if twin is not None and variant:
        raise InputError("--variant scatters the built-in virtual stand, so it cannot go with --twin.")
    try:
        times = math.inf if speed in (None, "max") else float(speed or "")
    except ValueError:
        times = math.nan
    if not times > 0:
        raise InputError(f'--speed takes a number above 0 or max, not "{speed}".')
    return Virtual(None if math.isinf(times) else times, variant or 0, faults or (), twin)


def confirmation(yes: bool) -> "Confirm":
    def confirm(programme: "Programme") -> None:
        if yes:
            return
        if not sys.stdin.isatty():
            raise InputError(
                "A real stand is enabled only once an operator confirms. Without a terminal, give --yes."
            )
        from rig._cli.load_files import print_load_files
        from rig._cli.order import print_order, print_preparation
        from rig._engine import preview
        from rig._hardware.real import served_by_stand_in

        kind = "SIMULATED" if served_by_stand_in(programme.stand) else "REAL"
        say(f'"{programme.test.name}" will load the {kind} stand "{programme.stand.name}":')
        for row, axis in enumerate(programme.stand.axes):
            low, high = programme.extremes(row)
            say(f"  {axis.name}: {low:g} to {high:g} {axis.unit}")
        print_order(findings := preview(programme))
        print_preparation(findings)
        print_load_files(programme.load_files)
        for note in programme.notes:
            say(f"Note: {note}")
        try:
            answer = input("Is the stand clear and guarded? Type yes to enable it: ")
        except (EOFError, KeyboardInterrupt):
            answer = ""
        if answer.strip().lower() != "yes":
            raise InputError("Not confirmed; nothing has moved.")

    return confirm
