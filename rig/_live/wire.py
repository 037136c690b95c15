"""A connection carries one request and one reply, each a line of JSON."""

import json
import socket
import time
from typing import Any

HOST = "127.0.0.1"
VERSION = 1
LONGEST_REQUEST = 32 << 10  # bytes
LONGEST_REPLY = 8 << 20
LONGEST_TEXT = 2000  # characters of a note


class WireError(OSError):
    """What came was no message of this protocol."""


def send(connection: socket.socket, message: dict[str, Any]) -> None:
    connection.sendall(json.dumps({"format": VERSION, **message}, separators=(",", ":")).encode() + b"\n")


def receive(connection: socket.socket, longest: int, seconds: float) -> dict[str, Any]:
    """`seconds` is for the whole message, so a sender cannot hold on by trickling."""
    deadline, line = time.monotonic() + seconds, bytearray()
    while not line.endswith(b"\n"):
        if (left := deadline - time.monotonic()) <= 0:
            raise TimeoutError
        connection.settimeout(left)
        if not (chunk := connection.recv(1 << 16)):
            raise ConnectionError("the connection was closed")
        line += chunk
        if len(line) > longest:
            raise WireError(f"The message is longer than {longest} bytes.")
    try:
        message = json.loads(line)
    except (ValueError, RecursionError):
        raise WireError("The message is not JSON.") from None
    if not isinstance(message, dict) or message.get("format") != VERSION:
        raise WireError("The run and this command come from versions of hydrorig that do not work together.")
    return message
