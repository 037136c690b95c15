"""The options and the output that `rig spectrum` and `rig life` share."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from rig._cli.output import print_json, print_table
from synth._errors import InputError

SLOPE = 8.0
CYCLES = 1e6
_HUGE = 1e18


def number(help: str, metavar: str, low: float = 0, high: float = _HUGE, *, ends: bool = False) -> Any:
    """An option for a number between `low` and `high`, which are themselves allowed only with `ends`."""

    def check(option: typer.CallbackParam, value: float | None) -> float | None:
        if value is None:
            return None
        if not (low <= value <= high if ends else low + 1 / _HUGE < value < high):
            span = f"from {low:g} to {high:g}" if ends else f"above {low:g} and below {high:g}"
            raise InputError(f"{option.opts[0]} must be {span}, not {value:g}.")
        return value

    return typer.Option(help=help, metavar=metavar, callback=check)


Matrix = Annotated[Path, typer.Argument(metavar="MATRIX", help="A matrix file, as `rig count -o` writes it.")]
Output = Annotated[Path | None, typer.Option("-o", "--output", metavar="MATRIX", help="Write a matrix file.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Draw into a .png, .svg or .pdf file.")]
Slope = Annotated[float, number("Slope k of the S-N line.", "K", 1, 50, ends=True)]
ReferenceCycles = Annotated[float, number("Cycles at which amplitudes are stated.", "N")]
Hours = Annotated[float | None, number("First scale the counts to this many hours of service.", "H")]
MeanStress = Annotated[
    float | None, number("Transform to zero mean with this mean-stress sensitivity.", "M", 0, 0.99, ends=True)
]


def one_of(**options: object) -> None:
    """Refuses options that say the same thing in two ways."""
    given = [f"--{name.replace('_', '-')}" for name, value in options.items() if value is not None]
    if len(given) > 1:
        raise InputError(f"Give {' or '.join(given)}, not both.")


def figure_text(value: float | None) -> str:
    """Four significant digits, and whole numbers up to a billion in full."""
    if value is None:
        return "-"
    if value == math.inf:
        return "unlimited"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}"


def titled(title: str, unit: str | None) -> str:
    return f"{title} [{unit}]" if unit else title


def print_rows(rows: list[dict[str, Any]], unit: str | None) -> None:
    """The rows of the JSON as a table. Columns in which no row has a value are left out."""

    def title(key: str) -> str:
        words = titled(key.capitalize().replace("_", " "), unit if "amplitude" in key else None)
        return words.replace(" ", "\n")  # so that the table fits 80 columns

    def cell(key: str, value: Any) -> str:
        if key.endswith("_share"):
            return f"{100 * value:.1f} %"
        return value if isinstance(value, str) else figure_text(value)

    keys = [key for key in rows[0] if any(row[key] is not None for row in rows)]
    print_table([title(key) for key in keys], ([cell(key, row[key]) for key in keys] for row in rows))


def answer(document: dict[str, Any], as_json: bool, table: Callable[[], None]) -> None:
    """JSON has no infinity: there, an unlimited life is null."""

    def finite(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: finite(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [finite(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    if as_json:
        print_json(finite(document))
    else:
        table()
