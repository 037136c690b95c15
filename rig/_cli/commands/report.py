"""`rig report`: rebuild a run's report, and check its record."""

from typing import TYPE_CHECKING, Annotated

import typer

from rig._cli.exits import Exit
from rig._cli.options import Run
from rig._cli.output import print_table, progress, say, warn

if TYPE_CHECKING:
    from rig._report import Record

commands = typer.Typer()

_EXITS = {"agrees": Exit.DONE, "mismatch": Exit.UNMATCHED, "not checked": Exit.REFUSED}


@commands.command()
def report(
    run: Run,
    verify: Annotated[
        bool,
        typer.Option(
            "--verify",
            help="Recount the recorded signals against the ledger. "
            "Exits with 4 on a mismatch, and with 2 if not everything can be checked.",
        ),
    ] = False,
) -> None:
    """Write a run's report.html again."""
    from rig._live import is_live
    from rig._records import RunFolder, condition_of
    from rig._report import read_record, write_report

    folder = RunFolder.open(run)
    condition = condition_of(folder)
    if not is_live(folder):
        condition.restore_result()
    record = read_record(folder)
    code = _verify(record) if verify else Exit.DONE
    write_report(record)
    say(f"Wrote {folder.report}")
    for doubt in condition.doubts:
        warn(f"Record in doubt: {doubt}")
    raise typer.Exit(code)


def _verify(record: "Record") -> Exit:
    from rig._report import read_history, verify, write_verification

    with progress("Recounting") as advance:
        verification = verify(record, read_history(record), advance)
    rows = [(check.subject, check.finding, check.detail) for check in verification.checks]
    print_table(["check", "finding", "detail"], rows, text_columns=3)
    say(f"\n{verification.summary}")
    write_verification(record.folder, verification)
    return _EXITS[verification.finding]
