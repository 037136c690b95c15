"""A slow SCPI instrument, on a thread of its own so that it never delays the stream."""

import math
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import cast

import pyvisa
from pyvisa.constants import StatusCode
from pyvisa.resources import MessageBasedResource

from rig._hardware.protocol import HardwareError
from rig._stand.wiring import Instrument

_SCPI_INFINITY = 9.9e37  # and above it, not-a-number: both mean overload


class _Link:
    """One connection. After any fault it is useless: a late reply would answer the next query."""

    def __init__(self, name: str, settings: Instrument) -> None:
        self._label = f'Instrument "{name}" at {settings.address}'
        self._settings = settings
        milliseconds = round(2000 * settings.timeout)  # twice as long, to tell a late reply from none
        try:
            resource = pyvisa.ResourceManager(f"@{settings.backend}").open_resource(
                settings.address,
                open_timeout=milliseconds,
                timeout=milliseconds,
                read_termination=settings.termination,
                write_termination=settings.termination,
            )
        except Exception as error:  # PyVISA-py raises even the bare base class
            raise self.fault("silent-instrument", f"cannot be opened: {error}") from error
        self._resource = cast(MessageBasedResource, resource)

    def fault(self, cause: str, what: str) -> HardwareError:
        return HardwareError(cause, f"{self._label} {what}.")

    def ask(self, query: str) -> str:
        asked = time.monotonic()
        with self._explained(query):
            reply = self._resource.query(query).strip()
        took, allowed = time.monotonic() - asked, self._settings.timeout
        if took > allowed:
            raise self.fault("late-instrument", f'answered "{query}" after {took:.2f} s, not {allowed:g} s')
        return reply

    def measure(self, query: str) -> float:
        reply = self.ask(query)
        try:
            value = float(reply)
        except ValueError:
            value = math.nan
        if not abs(value) < _SCPI_INFINITY:
            raise self.fault("device-error", f'answered "{query}" with {reply[:40]!r}, which is no reading')
        return value

    def identify(self) -> str:
        identity, expected = self.ask("*IDN?"), self._settings.identity
        if expected is not None and expected not in identity:
            raise self.fault("device-error", f'calls itself {identity[:80]!r}, not "{expected}"')
        return identity

    def send(self, commands: Sequence[str]) -> None:
        for command in commands:
            with self._explained(command):
                self._resource.write(command)
        # A command has no reply, so only a query after it shows that it arrived.
        if self._settings.errors is None:
            self.identify()
        elif (reply := self.ask(self._settings.errors)).partition(",")[0].strip() not in ("0", "+0"):
            raise self.fault("device-error", f'refused "{"; ".join(commands)}" with {reply[:80]!r}')

    def close(self) -> None:
        with suppress(pyvisa.Error, OSError):
            self._resource.close()

    @contextmanager
    def _explained(self, message: str) -> Iterator[None]:
        try:
            yield
        except UnicodeDecodeError as error:
            raise self.fault("device-error", f'answered "{message}" with bytes that are no text') from error
        except (pyvisa.Error, OSError) as error:
            timed_out = getattr(error, "error_code", None) == StatusCode.error_timeout
            why = f" within {2 * self._settings.timeout:g} s" if timed_out else f": {error}"
            raise self.fault("silent-instrument", f'did not answer "{message}"{why}') from error


class PolledInstrument:
    """Holds the latest reading for each row of `queries`. The first fault stands until `close`."""

    def __init__(self, name: str, settings: Instrument, queries: Mapping[int, str]) -> None:
        self.name = name
        self._settings = settings
        self._queries = queries
        self._link = _Link(name, settings)
        self._turn = threading.Lock()  # a query is a write and a read, which nothing may come between
        self._closing = threading.Event()
        self._fault: HardwareError | None = None
        self._started = False
        try:
            self.identity = self._link.identify()
            self._poll()
        except BaseException:
            self._link.close()
            raise
        threading.Thread(target=self._keep_polling, name=f"instrument {name}", daemon=True).start()

    def readings(self) -> Mapping[int, float]:
        if self._fault is not None:
            raise self._fault
        # A VISA library may block past its own time-out.
        age = time.monotonic() - self._polled_at
        if age > self._settings.period + (len(self._queries) + 3) * self._settings.timeout:
            raise self._link.fault("silent-instrument", f"has given no reading for {age:.1f} s")
        return self._readings

    def start(self) -> None:
        """Sends the set-points, waits for them to act, and takes a fresh reading."""
        with self._own_turn():
            self.readings()
            self._started = True
            if self._settings.start:
                self._link.send(self._settings.start)
        time.sleep(self._settings.run_up)
        with self._own_turn():
            self.readings()
            self._poll()

    def close(self) -> None:
        """Sends the closing set-points, if the opening ones may have gone out."""
        self._closing.set()
        with self._own_turn():
            try:
                if self._started and self._settings.end:
                    if self._fault is not None:
                        self._link.close()
                        self._link = _Link(self.name, self._settings)
                    self._link.send(self._settings.end)
            finally:
                self._link.close()

    @contextmanager
    def _own_turn(self) -> Iterator[None]:
        if not self._turn.acquire(timeout=(len(self._queries) + 3) * self._settings.timeout):
            raise self._link.fault("silent-instrument", "is stuck in a query")
        try:
            yield
        except HardwareError as fault:
            self._fault = self._fault or fault
            raise
        finally:
            self._turn.release()

    def _poll(self) -> None:
        if not self._queries:
            self._link.identify()  # one that only takes set-points must stay reachable too
        self._readings = {row: self._link.measure(query) for row, query in self._queries.items()}
        self._polled_at = time.monotonic()

    def _keep_polling(self) -> None:
        with suppress(HardwareError):  # kept for `readings` to raise
            while not self._closing.wait(self._settings.period):
                with self._own_turn():
                    if self._fault is None and not self._closing.is_set():
                        self._poll()
