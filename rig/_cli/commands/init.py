"""`rig init`: example tests to start from."""

from pathlib import Path
from typing import Annotated

import typer

from rig._cli.output import print_table, say
from synth._errors import InputError

commands = typer.Typer()


@commands.command()
def init(
    folder: Annotated[Path, typer.Argument(help="Where to put them.", metavar="[FOLDER]")] = Path("examples"),
) -> None:
    """Copy out a commented example of each kind of test. No file is overwritten."""
    from rig._stand.loading import PROFILES
    from synth._files.atomic import atomic

    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder} cannot be made a folder: {error.strerror}.") from None
    rows = []
    for example in (path for kind in ("toml", "csv") for path in sorted(PROFILES.glob(f"examples/*.{kind}"))):
        content, copy = example.read_bytes(), folder / example.name
        if copy.exists() or copy.is_symlink():
            rows.append([str(copy), "is there already, and was left as it is"])
            continue
        with atomic(copy) as draft:
            draft.write_bytes(content)
        summary = content.decode().splitlines()[0].removeprefix("# ")
        rows.append([str(copy), summary if example.suffix == ".toml" else "Synthetic data for the examples."])
    print_table(["file", ""], rows, text_columns=2)
    say(f"\nNext: rig check {folder / 'matrix.toml'}")
