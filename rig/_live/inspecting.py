"""Recording a finding on a run, whether or not an engine has it."""

import getpass
from contextlib import suppress
from dataclasses import replace

from rig._live.client import Client, NotRunningError
from rig._live.state import standing
from rig._live.wire import LONGEST_TEXT
from rig._locks import exclusively
from rig._records import Finding, FindingEntry, RunFolder, add_finding, append_record
from synth._errors import InputError


def record_finding(run: RunFolder, seen: FindingEntry) -> Finding:
    """A failure ends a live run."""
    seconds = float(standing(run).get("seconds", 0.0))
    finding = add_finding(run, seconds, replace(seen, by=seen.by or login()))
    text = finding.summary[:LONGEST_TEXT]
    try:
        Client(run).command("failed" if seen.failed else "note", text)
    except NotRunningError:
        add_to_journal(run, seconds, "note", text)
    except InputError as error:
        raise InputError(f"The finding is stored, but it did not reach the live run. {error}") from error
    return finding


def add_to_journal(run: RunFolder, seconds: float, kind: str, message: str) -> None:
    """Of a run that no engine has."""
    with exclusively(run.path / ".lock", f"{run.path} is in use, or is read-only."):
        append_record(run.journal, seconds, kind, message, {}, sync=True)


def login() -> str:
    with suppress(OSError, KeyError, ImportError):
        return getpass.getuser()
    return ""
