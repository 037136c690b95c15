"""The `rig` command: gathers the commands and turns errors into exit codes."""

import importlib
import sys
from typing import Annotated

import typer

from rig._cli import commands
from rig._cli.commands.run import in_terminal
from rig._cli.commands.watch import pick
from rig._cli.exits import Exit
from rig._cli.output import say, tolerate_any_character, warn
from synth._errors import InputError

app = typer.Typer(
    help="Fatigue tests on a hydrostatic drivetrain stand, controlled by the rainflow count.\n\n"
    "In a terminal, rig without a command lets you pick a test or a run.",
    add_completion=False,
    rich_markup_mode=None,  # plain help starts faster, and users' text is never markup
    pretty_exceptions_enable=False,
)
# In the order of the help: plan a test, run it, report it, analyse loads, commission a stand.
_MODULES = (
    "init check run watch status control amend finding report series export "
    "info count spectrum life gear cardan synth convert doctor identify sim_serve laboratory alerts"
)
for _module in _MODULES.split():
    app.add_typer(importlib.import_module(f"{commands.__name__}.{_module}").commands)


@app.callback(invoke_without_command=True)
def _without_command(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version and exit.")] = False,
) -> None:
    if version:
        from importlib import metadata

        say(f"hydrorig {metadata.version('hydrorig')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        if in_terminal():
            pick()
        else:
            say(context.get_help())


def main() -> None:
    tolerate_any_character()
    try:
        app(prog_name="rig")
    except InputError as error:
        warn(str(error))
        sys.exit(Exit.REFUSED)
