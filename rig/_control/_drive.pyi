from synth._arrays import Floats, Integers

class DriveTerms:
    def __init__(
        self,
        edges: Integers,
        step: int,
        usable: Floats,
        fading: Floats,
        hinges: Floats,
        widths: Floats,
        edge: Floats,
    ) -> None: ...
    def run(
        self,
        load: Floats,
        weights: Floats,
        memory: Floats,
        trace: Floats,
        means: Floats | None = None,
        each: int = 1,
    ) -> None: ...

def join_knots(
    knots: Floats, step: int, last: Floats, blend: float, scales: Floats, relative: Floats, physical: Floats
) -> bool: ...
def respond(
    drive: Floats,
    hysteresis: float,
    dead_band: float,
    delay: float,
    lag_rising: float,
    lag_falling: float,
    stroke_rising: float,
    stroke_falling: float,
    mode: float,
    damping: float,
    out: Floats,
) -> tuple[float, float]: ...
