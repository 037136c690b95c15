"""The operator's end of the channel."""

import socket
import time
from collections.abc import Mapping
from typing import Any

from rig._live import wire
from rig._live.address import Address, is_live, look_up
from rig._records import RunFolder
from rig._wording import typed
from synth._errors import InputError

_PATIENCE_SECONDS = 5.0
_READING_SECONDS = 600.0  # for the engine to read an amendment's files
_START_SECONDS = 30.0  # a stop must not be lost on a run that is still being opened


class NotRunningError(InputError):
    """No engine has the run."""


class NoAnswerError(InputError):
    """An engine has the run, but it is starting, closing or frozen."""


class Client:
    """Safe from any thread. It keeps no connection, so it carries on when the run is resumed."""

    def __init__(self, folder: RunFolder) -> None:
        self.folder = folder
        self._address: Address | None = None

    def status(self) -> dict[str, Any]:
        request = {"ask": "status"}
        try:
            return dict(self._ask(request, _PATIENCE_SECONDS, _PATIENCE_SECONDS)["status"])
        except NoAnswerError as error:
            if not isinstance(error.__cause__, ConnectionError):
                raise
        # The engine hung up, as it does when it closes. A second look tells whether it has gone.
        return dict(self._ask(request, _PATIENCE_SECONDS, _PATIENCE_SECONDS)["status"])

    def status_and_trace(self, since: float, patience: float) -> tuple[dict[str, Any], dict[str, Any] | None]:
        """The trace is the signal after test time `since`, as far as the engine still has it."""
        reply = self._ask({"ask": "status", "since": since}, patience, patience)
        return reply["status"], reply["trace"]

    def command(
        self, name: str, text: str = "", levels: Mapping[str, float] | None = None, *, confirmed: bool = False
    ) -> dict[str, Any]:
        """Returns the status once the engine has taken the command. A refusal is an `InputError`."""
        request: dict[str, Any] = {"ask": "command", "name": name, "text": text, "levels": dict(levels or {})}
        request |= {"confirmed": True} if confirmed else {}
        return dict(self._ask(request, _START_SECONDS, _PATIENCE_SECONDS)["status"])

    def amend(self, draft: str) -> dict[str, Any]:
        """Says whether it was "adopted", and gives the "status"."""
        return self._ask({"ask": "amend", "draft": draft}, _START_SECONDS, _READING_SECONDS)

    def _ask(self, request: dict[str, Any], to_connect: float, to_reply: float) -> dict[str, Any]:
        """Both are the seconds that it waits."""
        try:
            connection, address = self._connect(to_connect)
            with connection:
                wire.send(connection, {"key": address.key, **request})
                reply = wire.receive(connection, wire.LONGEST_REPLY, to_reply)
        except wire.WireError as error:
            self._address = None
            raise InputError(f"{self.folder.path}: {error}") from None
        except OSError as error:
            self._address = None
            self._require_engine()
            raise NoAnswerError(f"The controller of {self.folder.path} does not answer.") from error
        if "refused" in reply:
            self._address = None
            raise InputError(reply["refused"])
        return reply

    def _connect(self, patience: float) -> tuple[socket.socket, Address]:
        """Only this is tried again: a command that may have arrived is never sent twice."""
        deadline = time.monotonic() + patience
        while True:
            if not (address := self._address):
                self._require_engine()  # or the port may be anybody's by now
                address = self._address = look_up(self.folder)
            try:
                if address:
                    return socket.create_connection((wire.HOST, address.port), _PATIENCE_SECONDS), address
            except ConnectionError:
                self._address = None
                self._require_engine()
            if time.monotonic() > deadline:
                raise TimeoutError
            time.sleep(0.02)

    def _require_engine(self) -> None:
        if not is_live(self.folder):
            path = self.folder.path
            raise NotRunningError(f"{path} is not running. See: rig status {typed(path)}")
