"""What a report takes from run.json."""

from pydantic import ConfigDict

from rig._records import Stored


class InputFile(Stored):
    role: str
    name: str
    copy_path: str
    sha256: str

    model_config = ConfigDict(alias_generator=lambda name: name.removesuffix("_path"))


class Manifest(Stored):
    created: str
    software: str
    rate: float
    variant: int | None
    inputs: tuple[InputFile, ...]
    twin: str | None = None
    generic: bool = False  # generic actuators stood in for the stand
    simulated: bool = False  # a real stand's file, against rig sim-serve
