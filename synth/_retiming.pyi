import numpy as np
from numpy.typing import NDArray

from synth._arrays import Floats

_Bytes = NDArray[np.uint8]

def quickest(
    first: Floats, second: Floats, bounds: Floats, first_rests: _Bytes, second_rests: _Bytes, together: bool
) -> _Bytes | None: ...
def abreast(
    first: Floats, second: Floats, bounds: Floats, first_times: Floats, second_times: Floats
) -> _Bytes | None: ...
