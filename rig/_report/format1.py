"""The fingerprint of a run of format 1, so that a verification of that release stays current."""

from typing import Any

from pydantic import TypeAdapter

from rig._records import Document, Ended, Figures
from rig._report.manifest import Manifest

# What that release did not read, and what has come since.
_UNSEEN: Any = {
    "simulated": True,
    "unmatched_stages": True,
    "channels": {"__all__": {"target_largest_range"}},
    "calculated": {"__all__": {"damage"}},
}


def as_verified(manifest: Manifest, ending: Ended | None, figures: Figures | None, stored: Document) -> str:
    """`stored` is the document from which `figures` were read."""
    text = manifest.model_dump_json(exclude_unset=True)
    text += ending.model_dump_json(exclude={"seconds"}) if ending else ""
    if figures:
        text += TypeAdapter(Figures).dump_json(figures, include=_keys(stored), exclude=_UNSEEN).decode()
    return text


def _keys(stored: object) -> Any:
    """Those that it has, at every depth."""
    if stored and isinstance(stored, dict | list):
        parts = stored.items() if isinstance(stored, dict) else enumerate(stored)
        return {key: _keys(part) for key, part in parts}
    return True
