"""`rig laboratory`: the details at the head of every report."""

from pathlib import Path
from typing import Annotated

import typer

from rig._cli.output import say
from rig._wording import typed
from synth._errors import InputError

commands = typer.Typer()

_LOGO_PIXELS = 600


@commands.command()
def laboratory(
    name: Annotated[str | None, typer.Option(metavar="TEXT", help="The laboratory's name.")] = None,
    address: Annotated[str | None, typer.Option(metavar="TEXT", help="Where it tests.")] = None,
    logo: Annotated[Path | None, typer.Option(metavar="PICTURE", help="A JPEG or PNG file.")] = None,
    no_logo: Annotated[bool, typer.Option("--no-logo", help="Remove the logo.")] = False,
    run: Annotated[
        Path | None, typer.Option("--run", metavar="RUN", help="Also put the details into this earlier run.")
    ] = None,
) -> None:
    """Set or show the laboratory's name, address and logo, for the reports of new runs."""
    from rig._records import (
        Laboratory,
        RunFolder,
        read_laboratory,
        read_picture,
        settings_file,
        stamp,
        write_laboratory,
    )

    folder, path = run and RunFolder.open(run), settings_file()
    picture = "" if no_logo else logo and read_picture(logo, _LOGO_PIXELS).preview
    given = {
        key: text
        for key, text in (("name", name), ("address", address), ("logo", picture))
        if text is not None
    }
    known = read_laboratory(path)
    details = (known.model_dump() if known else {}) | given
    if not details.get("name"):
        raise InputError('The laboratory has no name yet. Give it one: rig laboratory --name "NAME"')
    known = Laboratory.model_validate(details)
    if given:
        write_laboratory(path, known)
    say(f"Name:    {known.name}\nAddress: {known.address or 'not stated'}")
    say(f"Logo:    {'set' if known.logo else 'none'}\nKept in: {path}")
    if folder:
        stamp(folder)
        say(f"{folder.path} now has these details. To see them: rig report {typed(folder.path)}")
