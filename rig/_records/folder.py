"""The layout of a run folder, and the copies that make it complete in itself."""

import hashlib
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from rig._locks import exclusively
from rig._records.versions import encoded, read_document, read_or_spare, spare_of, write_with_spare
from rig._wording import typed
from synth._errors import InputError
from synth._files import once_unlocked

AMENDMENT = "amendment.json"
_SCAN_SECONDS = 20.0
_RESERVE_BYTES = 8 << 20  # enough to record a ramp-down and its cause on a disk that has run full


def now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def copied(source: Path, copy: Path) -> str:
    """Returns the checksum of the copy. A virus scanner locks a new file first of all."""
    once_unlocked(lambda: shutil.copyfile(source, copy))
    return once_unlocked(lambda: sha256(copy), _SCAN_SECONDS)


def _intact(copy: Path, checksum: str) -> bool:
    try:
        return copy.is_file() and once_unlocked(lambda: sha256(copy)) == checksum
    except OSError:
        return False


@dataclass(frozen=True)
class RunFolder:
    path: Path
    as_of: int | None = None  # its test and stand after so many amendments; None is after all

    @classmethod
    def open(cls, path: Path) -> "RunFolder":
        manifest = cls(path).manifest_file
        if not (manifest.is_file() or spare_of(manifest).is_file()):
            raise InputError(f"{path} is not a run folder: it has no run.json.")
        return cls(path)

    @property
    def manifest_file(self) -> Path:
        return self.path / "run.json"

    @property
    def amendments(self) -> int:
        if self.as_of is not None:
            return self.as_of
        names = (path.name for path in (self.path / "amendments").glob("*"))
        return max((int(name) for name in names if name.isascii() and name.isdigit()), default=0)

    def home_of(self, amendment: int) -> Path:
        """Of the files that were in force after so many amendments."""
        return self.path / "amendments" / f"{amendment:04d}" if amendment else self.path / "inputs"

    @property
    def test(self) -> Path:
        return self.home_of(self.amendments) / "test.toml"

    @property
    def stand(self) -> Path:
        return self.home_of(self.amendments) / "stand.toml"

    @property
    def signals(self) -> Path:
        return self.path / "signals"

    @property
    def journal(self) -> Path:
        return self.path / "journal.jsonl"

    @property
    def checkpoint(self) -> Path:
        return self.path / "checkpoint.npz"

    @property
    def result(self) -> Path:
        return self.path / "result.json"

    @property
    def model(self) -> Path:
        return self.path / "model.json"

    @property
    def report(self) -> Path:
        return self.path / "report.html"

    def manifest(self) -> dict[str, Any]:
        """What never changes: when and with what the run was set up, and its inputs with their checksums."""
        return read_or_spare(self.manifest_file, read_document)

    def refuse_if_used(self) -> None:
        if self.path.exists() and (not self.path.is_dir() or any(self.path.iterdir())):
            hint = (
                f" Or, to go on with that run: rig resume {typed(self.path)}"
                if self.checkpoint.exists()
                else ""
            )
            raise InputError(
                f"{self.path} already exists, and is never overwritten. Choose another folder.{hint}"
            )

    def create(self, test: Path, stand: Path, files: Mapping[str, Path], facts: Mapping[str, Any]) -> None:
        """`files` are the test's targets, by the names that the test file gives them."""
        self.refuse_if_used()
        copies = [("test", test.name, test, self.test), ("stand", stand.name, stand, self.stand)]
        copies += [
            ("target", written, source, self.test.with_name(f"{number}-{source.name}"))
            for number, (written, source) in enumerate(files.items(), 1)
        ]
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            self.signals.mkdir()  # fails if another run has just taken the folder
            self.test.parent.mkdir()
            inputs = [
                {
                    "role": role,
                    "name": name,
                    "copy": copy.relative_to(self.path).as_posix(),
                    "sha256": copied(source, copy),
                }
                for role, name, source, copy in copies
            ]
        except OSError as error:
            raise InputError(f"The run folder {self.path} cannot be made: {error.strerror}.") from error
        manifest = {"created": now(), "software": version("hydrorig"), **facts, "inputs": inputs}
        write_with_spare(self.manifest_file, encoded(manifest))

    def mend_manifest(self) -> None:
        """Makes run.json and its spare the same again, byte for byte."""
        try:
            read_document(sound := self.manifest_file)
        except InputError:
            sound = spare_of(self.manifest_file)
        write_with_spare(self.manifest_file, once_unlocked(sound.read_bytes))

    def inputs(self) -> list[dict[str, str]]:
        """Role, name, copy and checksum of each file that is in force."""
        number = self.amendments
        listing = (
            read_or_spare(self.home_of(number) / AMENDMENT, read_document) if number else self.manifest()
        )
        return list(listing["inputs"])

    def changed_inputs(self) -> dict[Path, str]:
        """The copies that are missing or no longer match their checksums, with the originals' names."""
        entries: dict[Path, dict[str, str]] = {}
        changed = {}
        for number in range(self.amendments + 1):
            try:
                entries |= {
                    self.path / entry["copy"]: entry for entry in RunFolder(self.path, number).inputs()
                }
            except InputError:
                changed[self.home_of(number) / AMENDMENT] = AMENDMENT
        return changed | {
            copy: own["name"] for copy, own in entries.items() if not _intact(copy, own["sha256"])
        }

    def targets(self) -> dict[str, Path]:
        """The copies of the test's targets. Refuses a folder whose test or targets have been changed."""
        for copy in self.changed_inputs():
            raise InputError(f"{copy} is missing, or is no longer the file that the run began with.")
        return {
            entry["name"]: self.path / entry["copy"] for entry in self.inputs() if entry["role"] == "target"
        }

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Keeps a second engine out, and keeps some disk space back while the run lasts."""
        for path in (self.path, self.signals, self.journal):
            if path.exists() and not os.access(path, os.W_OK):
                raise InputError(f"{path} cannot be written to. Change that, or use a copy of the run.")
        with exclusively(self.path / ".lock", f"{self.path} is running. See: rig status {typed(self.path)}"):
            try:
                filling = os.urandom(_RESERVE_BYTES)  # zeros might be compressed
                once_unlocked(lambda: (self.path / ".reserve").write_bytes(filling))
            except OSError as error:
                self.release_reserve()
                raise InputError(f"{self.path} cannot be written to: {error.strerror}.") from error
            try:
                yield
            finally:
                self.release_reserve()

    def release_reserve(self) -> None:
        with suppress(OSError):
            (self.path / ".reserve").unlink()
