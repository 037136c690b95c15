"""The `rig` command: gathers the commands and turns errors into exit codes."""

import importlib
import pkgutil
import sys

import typer

from rig._cli import commands
from rig._cli.exits import Exit
from rig._cli.output import warn
from synth._errors import InputError

app = typer.Typer(
    help="Fatigue tests on a hydrostatic drivetrain stand, closed on the rainflow count.",
    add_completion=False,
    rich_markup_mode=None,  # plain help starts faster, and users' text is never markup
    pretty_exceptions_enable=False,
)
for _module in pkgutil.iter_modules(commands.__path__):
    app.add_typer(importlib.import_module(f"{commands.__name__}.{_module.name}").commands)


def main() -> None:
    try:
        app(prog_name="rig")
    except InputError as error:
        warn(str(error))
        sys.exit(Exit.REFUSED)
