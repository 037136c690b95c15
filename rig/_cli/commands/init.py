"""`rig init`: tests and stand files to start from."""

from pathlib import Path
from typing import Annotated

import typer

from rig._cli.output import print_table, say
from rig._wording import typed
from synth._errors import InputError

commands = typer.Typer()


@commands.command()
def init(
    folder: Annotated[Path, typer.Argument(help="Where to put them.", metavar="[FOLDER]")] = Path("examples"),
) -> None:
    """Copy out example tests, profiles and stand files.

    There is a commented example of each kind of test. No file is overwritten.
    """
    from rig._stand import PROFILES

    examples = PROFILES / "examples"
    shipped = [path for path in PROFILES.glob("*/*") if path.suffix in (".toml", ".csv")]
    rows = []
    for source in sorted(shipped, key=lambda path: (path.parent != examples, path)):
        copy = folder / source.relative_to(examples if source.parent == examples else PROFILES)
        if copy.exists() or copy.is_symlink():
            rows.append([str(copy), "is there already, and was left as it is"])
            continue
        content = source.read_bytes()
        _write(copy, content)
        if source.suffix == ".toml":
            rows.append([str(copy), content.decode().splitlines()[0].removeprefix("# ")])
    print_table(["file", ""], rows, text_columns=2)
    say(f"\nThe CSV files that they play lie beside them. Next: rig check {typed(folder / 'matrix.toml')}")


def _write(path: Path, content: bytes) -> None:
    from synth._files import atomic

    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path.parent} cannot be made a folder: {error.strerror}.") from None
    with atomic(path) as draft:
        draft.write_bytes(content)
