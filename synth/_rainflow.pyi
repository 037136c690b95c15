from synth._arrays import Floats, Integers

class Counter:
    gate: float
    samples: int
    def __init__(self, gate: float) -> None: ...
    def state(self) -> tuple[list[float], int, float, float, float, float, int]: ...
    def restore(
        self,
        points: list[float],
        direction: int,
        lowest: float,
        highest: float,
        extreme: float,
        last: float,
        samples: int,
    ) -> None: ...
    def cycles(self, x: Floats) -> tuple[Floats, Floats]: ...

def turning_points(x: Floats, gate: float) -> Integers: ...
