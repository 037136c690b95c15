"""The door through which samples reach the counting kernel."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from synth._errors import InputError

Samples = NDArray[np.floating[Any]]

_NATIVE = (np.dtype(np.float64), np.dtype(np.float32))


def as_samples(chunk: ArrayLike) -> Samples:
    """`chunk` as the kernel takes it. float64 and float32 of any stride are not copied."""
    if type(chunk) is np.ndarray and chunk.dtype in _NATIVE and chunk.ndim == 1 and chunk.flags.aligned:
        return chunk
    if hasattr(chunk, "mask") and np.ma.is_masked(chunk):
        raise InputError("Some samples are masked. Fill or remove them before counting.")
    try:
        values = np.asarray(chunk)
        if values.dtype.kind not in "biufO":
            raise TypeError(f"they are {values.dtype.name}")
        values = np.require(values, None if values.dtype in _NATIVE else np.float64, "A")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"Samples must be real numbers: {error}.") from None
    if values.ndim != 1:
        raise InputError(f"Samples must be one row of numbers, but their shape is {values.shape}.")
    return values


def checked_gate(gate: float) -> float:
    if not 0 <= gate < math.inf:
        raise InputError(f"The gate must be a number from 0 up, not {gate}.")
    return float(gate)


def bad_sample(index: int, value: float, limits: tuple[float, float] | None = None) -> InputError:
    return _refusal(f"Sample {index} (counting from 0)", value, limits)


def require_finite(values: Samples) -> None:
    for index in np.flatnonzero(~np.isfinite(values))[:1].tolist():
        raise bad_sample(index, values[index])


def require_within(values: Samples, limits: tuple[float, float], before: int) -> None:
    """For a piece of a file, whose samples are numbered from 1; `before` came earlier."""
    for index in np.flatnonzero((values < limits[0]) | (values > limits[1]))[:1].tolist():
        raise _refusal(f"Sample {before + index + 1}", values[index], limits)


def _refusal(sample: str, value: float, limits: tuple[float, float] | None) -> InputError:
    where = f"{sample} is {float(value)}"
    if limits is None or not math.isfinite(value):
        return InputError(f"{where}, which cannot be counted.")
    return InputError(f"{where}, outside the range {limits[0]} to {limits[1]}. Widen the range.")
