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
from rig._records.versions import read_document, write_document
from synth._errors import InputError

_RESERVE_BYTES = 8 << 20  # enough to record a ramp-down and its cause on a disk that has run full


def now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@dataclass(frozen=True)
class RunFolder:
    path: Path

    @classmethod
    def open(cls, path: Path) -> "RunFolder":
        if not (path / "run.json").is_file():
            raise InputError(f"{path} is not a run folder: it has no run.json.")
        return cls(path)

    @property
    def test(self) -> Path:
        return self.path / "inputs" / "test.toml"

    @property
    def stand(self) -> Path:
        return self.path / "inputs" / "stand.toml"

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
        return read_document(self.path / "run.json")

    def refuse_if_used(self) -> None:
        if self.path.exists() and (not self.path.is_dir() or any(self.path.iterdir())):
            hint = f" To go on with that run: rig resume {self.path}" if self.checkpoint.exists() else ""
            raise InputError(f"{self.path} already exists, and a run folder is never overwritten.{hint}")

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
                    "sha256": sha256(shutil.copyfile(source, copy)),
                }
                for role, name, source, copy in copies
            ]
        except OSError as error:
            raise InputError(f"The run folder {self.path} cannot be made: {error.strerror}.") from error
        manifest = {"created": now(), "software": version("hydrorig"), **facts, "inputs": inputs}
        write_document(self.path / "run.json", manifest)

    def targets(self) -> dict[str, Path]:
        """The copies of the test's targets. Refuses a folder whose test or targets have been changed."""
        inputs = self.manifest()["inputs"]
        for entry in inputs:
            copy = self.path / entry["copy"]
            if not copy.is_file() or sha256(copy) != entry["sha256"]:
                raise InputError(f"{copy} is missing, or is no longer the file that the run began with.")
        return {entry["name"]: self.path / entry["copy"] for entry in inputs if entry["role"] == "target"}

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Keeps a second engine out, and keeps some disk space back while the run lasts."""
        with exclusively(self.path / ".lock", f"{self.path} is running. See: rig status {self.path}"):
            try:
                (self.path / ".reserve").write_bytes(os.urandom(_RESERVE_BYTES))  # zeros might be compressed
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
