"""`rig watch`, and bare `rig`."""

from pathlib import Path

import typer

from rig._cli import options
from rig._cli.commands.run import demo, in_terminal, resume, run
from rig._wording import typed
from synth._errors import InputError

commands = typer.Typer()


@commands.command()
def watch(run: options.Run) -> None:
    """Open the terminal UI on a live run, or browse a finished one."""
    if not in_terminal():
        raise InputError(
            f"rig watch needs a terminal (over SSH: ssh -t). Without one: rig status {typed(run)}"
        )
    from rig._cli import attended

    raise typer.Exit(attended.watch(run))


def pick() -> None:
    """A choice that is refused leads back to the list, with the reason."""
    from rig._cli.attended import draw_in_utf8
    from rig._tui import PickerWindow, look_around

    draw_in_utf8()
    problem = ""
    while choice := PickerWindow(look_around(Path()), problem).run():
        try:
            match choice.command:
                case "demo":
                    demo()
                case "run":
                    run(choice.path, choice.out, choice.stand, choice.specimen, choice.operator)
                case "resume":
                    resume(choice.path)
                case _:
                    watch(choice.path)
        except InputError as refusal:
            problem = str(refusal)
