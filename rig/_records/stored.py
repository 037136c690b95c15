"""Reading the documents of a run folder into their types."""

from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError

from synth._errors import InputError

Model = TypeVar("Model")


class Stored(BaseModel):
    """Part of a file that hydrorig wrote. A later version may add keys."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


@cache
def _adapter(model: type) -> TypeAdapter[Any]:
    return TypeAdapter(model)


def parsed(model: type[Model], document: Any, path: Path) -> Model:
    """`model` is `Stored`, or a dataclass where writing has to be quick."""
    kind: type = model
    try:
        found: Model = _adapter(kind).validate_python(document)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        raise InputError(f"{path} is damaged, at {place or 'its top'}: {first['msg'].lower()}.") from None
    return found
