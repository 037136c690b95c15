"""What a run folder says about its run, apart from the journal and the signals."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from rig._programme import Programme, Test
from rig._records import (
    COMPLETE,
    Amendment,
    Condition,
    Ended,
    Figures,
    Finding,
    Laboratory,
    RunFolder,
    condition_of,
    copy_in,
    history_of,
    order_of,
    parsed,
    read_amendments,
    read_laboratory,
    stand_of,
    standing_finding,
)
from rig._report.format1 import as_verified
from rig._report.manifest import InputFile, Manifest
from rig._report.verification import Verification, read_verification
from rig._stand import Stand
from synth._cycles import Cycles
from synth._errors import InputError

Matrices = Mapping[str, Mapping[str, Cycles]]
"""Cycles on class centres, by channel and then by "target", "measured" or "unplaced"."""


@dataclass(frozen=True, eq=False)
class Record:
    folder: RunFolder
    manifest: Manifest
    ending: Ended | None  # None while the run is live, and if it was cut off
    figures: Figures | None  # None if it was cut off before its first checkpoint
    checkpointed: Figures | None
    matrices: Matrices
    stand: Stand | None  # None if its copy is not the run's, or does not load
    test: Test | None  # likewise
    changed: tuple[InputFile, ...]  # copies that are missing or no longer match their checksums
    problems: tuple[str, ...]  # what could not be read
    findings: tuple[Finding, ...]
    laboratory: Laboratory | None
    condition: Condition
    played: Programme | None = None  # from the run itself: a long replay is slow to prepare again

    @property
    def name(self) -> str:
        return self.folder.path.resolve().name

    @property
    def number(self) -> str:
        """Two laboratories may both have a run "shaft-1"."""
        origin = self.manifest.created + "".join(entry.sha256 for entry in self.manifest.inputs[:2])
        return f"{self.name}-{hashlib.sha256(origin.encode()).hexdigest()[:6]}"

    @property
    def finding(self) -> Finding | None:
        """The one that holds for the specimen as the record ends."""
        return standing_finding(self.findings, self.figures.seconds if self.figures else 0.0)

    @cached_property
    def amendments(self) -> list[Amendment]:
        """One that is lost is among the doubts."""
        try:
            return read_amendments(self.folder)
        except InputError:
            return []

    @cached_property
    def programmes(self) -> list[tuple[Amendment | None, Programme]]:
        """The first, and what each amendment made of it."""
        return history_of(self.folder)

    @cached_property
    def programme(self) -> Programme | None:
        """None if a copy is not the run's, or does not load."""
        if self.played and not self.folder.changed_inputs():
            return self.played
        try:
            return self.programmes[-1][1]
        except InputError:
            return None

    @cached_property
    def verification(self) -> Verification | Literal["damaged"] | None:
        """The latest, even if the run has gone on since. It is read when it is first needed."""
        try:
            return read_verification(self.folder)
        except InputError:
            return "damaged"

    @property
    def complete(self) -> bool:
        return self.ending is not None and self.ending.outcome in COMPLETE

    @property
    def simulated(self) -> bool:
        return self.manifest.variant is not None or self.manifest.simulated

    @property
    def fingerprint(self) -> str:
        """Changes whenever the run goes on, or its result is edited."""
        stored = self.condition.stored_result or self.condition.figures_document
        if self.figures and self.figures.rules > 1:  # as stored: a later release may know more keys
            text = json.dumps((self.folder.manifest(), stored), sort_keys=True)
        else:
            text = as_verified(self.manifest, self.ending, self.figures, stored)
        return hashlib.sha256(text.encode()).hexdigest()


def matrices_of(classes: Mapping[str, Mapping[str, Any]], channels: Iterable[str]) -> Matrices:
    return {
        name: {
            kind: Cycles(*np.array(classes[name][kind], dtype=np.float64).reshape(3, -1))
            for kind in dict.fromkeys(["target", "measured", *classes[name]])
        }
        for name in channels
    }


def read_record(folder: RunFolder, played: Programme | None = None) -> Record:
    """Whatever is damaged, it tells what the rest of the folder still holds."""
    condition, manifest = condition_of(folder), parsed(Manifest, folder.manifest(), folder.manifest_file)
    problems = list(condition.remarks)
    ending, figures, checkpointed = None, None, None
    matrices: Matrices = {}
    # The result as it is stored, so that an edited one is shown to be so.
    if result := condition.stored_result or condition.result_document:
        ending, figures = parsed(Ended, result, folder.result), parsed(Figures, result, folder.result)
    if condition.checkpoint and (checkpointed := condition.saved_figures):
        matrices = matrices_of(condition.checkpoint["classes"], checkpointed.channels)
    else:
        problems.append("Without a checkpoint, the whole run's cycles cannot be drawn.")
    if figures and checkpointed and checkpointed.seconds < figures.seconds:
        problems.append(
            f"The last checkpoint lies {figures.seconds - checkpointed.seconds:.1f} s before the end, "
            "so the whole run's spectra and matrices lack that time."
        )

    copies = folder.changed_inputs()
    changed = tuple(entry for entry in manifest.inputs if folder.path / entry.copy_path in copies)
    stand, test = None, None
    try:
        if folder.stand not in copies:
            stand = stand_of(folder)
    except InputError as error:
        problems.append(f"The stand file no longer loads, so the stand is not described: {error}")
    try:
        if folder.test not in copies:
            test = order_of(folder)
    except InputError as error:
        problems.append(f"The test file no longer loads, so the specimen is not described: {error}")
    try:
        laboratory = read_laboratory(copy_in(folder))
    except InputError as error:
        laboratory = None
        problems.append(f"The laboratory is not named: {error}")
    named = [
        set(part.channels) for part in (figures, checkpointed, *(figures.stages if figures else ())) if part
    ]
    named += [{axis.name for axis in stand.axes}] if stand else []
    if any(names != named[0] for names in named):
        raise InputError(
            f"{folder.path} is damaged: its result, checkpoint and stand differ in their channels."
        )
    return Record(
        folder,
        manifest,
        ending,
        figures or checkpointed,
        checkpointed,
        matrices,
        stand,
        test,
        changed,
        tuple(problems),
        tuple(condition.findings or ()),
        laboratory,
        condition,
        played,
    )
