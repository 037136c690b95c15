"""`rig synth`: a matrix as a sequence of turning points."""

from pathlib import Path
from typing import Annotated

import typer

from rig._cli.output import progress, say, warn
from rig._cli.spectra import SLOPE, number

commands = typer.Typer()


@commands.command()
def synth(
    matrix: Annotated[Path, typer.Argument(help="Matrix file.", metavar="MATRIX")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="POINTS.csv", help="File to write.")],
    seed: Annotated[int, typer.Option(min=0, max=2**63 - 1, metavar="N", help="Chooses the order.")] = 1,
    repeat: Annotated[int, typer.Option(min=1, max=10**9, metavar="N", help="Passes of the matrix.")] = 1,
    slope: Annotated[
        float,
        number("Fractional counts are rounded to keep the damage at this slope.", "K", 1, 50, ends=True),
    ] = SLOPE,
) -> None:
    """Write well-mixed turning points whose rainflow count is the matrix."""
    from synth._files.atomic import refuse_overwriting
    from synth._sequences.export import mixture_of, write_points
    from synth._spectra.equivalent import damage_ratio
    from synth._spectra.spectrum import read_spectrum

    refuse_overwriting(output, [matrix])
    spectrum = read_spectrum(matrix).times(repeat)
    mixture = mixture_of(spectrum, repeat, seed, slope)
    with progress("Writing") as report:
        points = write_points(output, mixture, spectrum.unit, report)
    say(
        f"Wrote {points:,} turning points to {output}: "
        f"{mixture.cycles.total:,.0f} cycles, closed by repetition."
    )
    kept, joining = (
        damage_ratio(own, spectrum.cycles, slope=slope) for own in (mixture.cycles, mixture.join)
    )
    if len(join := mixture.join):
        warn(
            f"No cycle spans all the others, so one from {join.low[0]:g} to {join.high[0]:g} was added "
            f"to join them. It adds {100 * joining:.3g} % to the damage at slope {slope:g}."
        )
    if abs(kept - joining - 1) > 1e-9:
        warn(
            f"Fractional counts were rounded, to {100 * (kept - joining):.2f} % of their damage "
            f"at slope {slope:g}."
        )
