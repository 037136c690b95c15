"""`rig identify`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig._cli import options
from rig._cli.commands.run import Speed, Yes, confirmation, virtual_options
from rig._cli.exits import Exit
from rig._cli.output import print_table, say, warn
from synth._errors import InputError

if TYPE_CHECKING:
    from rig._engine import Commissioned

commands = typer.Typer()


@commands.command()
def identify(
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="FOLDER", help="For the results; it must be new or empty.")
    ],
    stand: Annotated[
        Path | None, typer.Option("--stand", metavar="STAND", help="Stand file. [default: the virtual stand]")
    ] = None,
    up_to: Annotated[
        int, typer.Option(min=10, max=100, metavar="PERCENT", help="Of the usable range, for a weak dummy.")
    ] = 100,
    twin: options.Twin = None,
    speed: Speed = None,
    variant: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Virtual stand: scatter its parameters.")
    ] = None,
    yes: Yes = False,
) -> None:
    """Measure a stand on a DUMMY: its model, its responses, and how fast it can go."""
    from rig._cli.headless import run_headless
    from rig._engine import commissioned, commissioning_run
    from rig._report import write_identification, write_stand_file
    from synth._files import atomic

    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise InputError(f"{out} is already in use. Name a new folder with --out.")
    virtual, ask = virtual_options(speed, variant, None, twin), confirmation(yes)
    say("Mount a dummy, never a specimen: it gets thousands of cycles, up to the full load.")
    say("The search takes 2 to 10 minutes, and ends with one cycle over the whole range.\n")
    with commissioning_run(stand, out / "run", up_to / 100, virtual, ask) as run:
        run_headless(run, verdict=False)
    if not (found := commissioned(run)) or not run.folder.model.exists():
        warn("The stand has not been identified. Fix the cause, and run rig identify again in a new folder.")
        raise typer.Exit(Exit.HALTED)
    with atomic(out / "model.json") as draft:
        draft.write_bytes(run.folder.model.read_bytes())
    write_identification(out, found)
    _print(found)
    if write_stand_file(out / "stand.toml", run.folder.stand, found):
        say(f"Stand file with these values: {out / 'stand.toml'}")
    else:
        say("Enter fastest and shortest in the stand file.")
    say(f"Model, for [control] model in a test file: {out / 'model.json'}")
    say(f"Responses: {out / 'identification.html'}")


def _print(found: "Commissioned") -> None:
    rows = {
        "dead time": [f"{1000 * own.dead_time:.0f} ms" for own in found.dynamics],
        "lag up, down": [
            f"{1000 * own.lag_rising:.0f}, {1000 * own.lag_falling:.0f} ms" for own in found.dynamics
        ],
        "bandwidth": [f"{own.bandwidth:.2g} Hz" for own in found.dynamics],
        "dead band": [f"{100 * own.dead_band:.1f} %" for own in found.dynamics],
        "hysteresis": [f"{100 * own.hysteresis:.1f} %" for own in found.dynamics],
    }
    measured = [own.measured for own in found.dynamics]
    table = [
        [name, *(cell if known else "-" for cell, known in zip(cells, measured, strict=True))]
        for name, cells in rows.items()
    ]
    paces = list(zip(found.stand.axes, found.paces, strict=True))
    table.append(["fastest", *(f"{pace.fastest:.12g} {axis.unit}/s" for axis, pace in paces)])
    table.append(["shortest", *(f"{pace.shortest:g} s" for _, pace in paces)])
    say()
    print_table(["", *(axis.name for axis in found.stand.axes)], table)
