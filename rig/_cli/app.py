"""The `rig` command: gathers the commands and turns errors into exit codes."""

import importlib
import pkgutil
import sys

import typer

from rig._cli import commands
from rig._cli.commands.run import in_terminal
from rig._cli.commands.watch import pick
from rig._cli.exits import Exit
from rig._cli.output import say, warn
from synth._errors import InputError

app = typer.Typer(
    help="Fatigue tests on a hydrostatic drivetrain stand, closed on the rainflow count.\n\n"
    "In a terminal, rig without a command lets you pick a test or a run.",
    add_completion=False,
    rich_markup_mode=None,  # plain help starts faster, and users' text is never markup
    pretty_exceptions_enable=False,
)
for _module in pkgutil.iter_modules(commands.__path__):
    app.add_typer(importlib.import_module(f"{commands.__name__}.{_module.name}").commands)


@app.callback(invoke_without_command=True)
def _without_command(context: typer.Context) -> None:
    if context.invoked_subcommand is None:
        if in_terminal():
            pick()
        else:
            say(context.get_help())


def main() -> None:
    try:
        app(prog_name="rig")
    except InputError as error:
        warn(str(error))
        sys.exit(Exit.REFUSED)
