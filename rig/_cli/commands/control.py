"""Commands for a run that is going on: `rig stop`, `abort`, `hold`, `unload` and `continue`."""

import time
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from rig._cli import options
from rig._cli.exits import Exit
from rig._cli.output import say, warn
from rig._wording import typed

if TYPE_CHECKING:
    from rig._live import Client

commands = typer.Typer()


_POLL_SECONDS = 0.05
_CLOSING_SECONDS = 30.0
_NO_WORD = "The stand is not known to be disabled. Look at it, and use its emergency stop if in doubt."


@commands.command()
def stop(run: options.Run) -> None:
    """Ramp a run to idle and disable the stand. It can be resumed."""
    _end(run, "stop")


@commands.command()
def abort(run: options.Run) -> None:
    """Drop a run's enable line at once, without a ramp."""
    _end(run, "abort")


@commands.command()
def hold(run: options.Run) -> None:
    """Hold a run at its next turning point, under load."""
    _client(run).command("hold")
    say(f"Holding, under load. To go on: rig continue {typed(run)}")


@commands.command()
def unload(run: options.Run) -> None:
    """Ramp a run to idle. The stand stays enabled."""
    client = _client(run)
    state = client.command("unload")["state"]
    while state == "unloading":
        time.sleep(_POLL_SECONDS)
        state = client.status()["state"]
    if state != "unloaded":
        warn(f"The stand did not come to rest at idle: it is now {state}. See: rig status {typed(run)}")
        raise typer.Exit(Exit.HALTED)
    say(f"The stand is unloaded, and still enabled. To go on: rig continue {typed(run)}")


@commands.command("continue")
def go_on(run: options.Run) -> None:
    """Go on after a hold, an unload or a stop for inspection."""
    _client(run).command("continue")
    say("The test goes on.")


def _client(run: Path) -> "Client":
    from rig._live import Client
    from rig._records import RunFolder

    return Client(RunFolder.open(run))


def _end(run: Path, how: str) -> None:
    from rig._live import NoAnswerError

    client = _client(run)
    try:
        state = client.command(how)["state"]
    except NoAnswerError as error:
        warn(f"{error} {_NO_WORD}")
        raise typer.Exit(Exit.INTERNAL_ERROR) from None
    wait_until_disabled(client, state)


def wait_until_disabled(client: "Client", state: str) -> None:
    from rig._live import NoAnswerError, NotRunningError, is_live

    try:
        while state != "ended":
            time.sleep(_POLL_SECONDS)
            state = client.status()["state"]
    except (NotRunningError, NoAnswerError):
        if not client.folder.result.exists():
            warn(f"The controller of {client.folder.path} stopped answering before its end. {_NO_WORD}")
            raise typer.Exit(Exit.INTERNAL_ERROR) from None
    say("The stand is disabled.")
    deadline = (
        time.monotonic() + _CLOSING_SECONDS
    )  # so that the next command finds the result, and a free folder
    while is_live(client.folder) and time.monotonic() < deadline:
        time.sleep(_POLL_SECONDS)
