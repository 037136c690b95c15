from synth._arrays import Floats, Integers

def read_rows(
    text: str,
    separator: int,
    roles: bytes,
    least: int,
    lead: int,
    values: Floats,
    forms: Floats,
    spans: Integers,
) -> int: ...
def texts_at(text: str, spans: Integers) -> list[str]: ...
def line_breaks(text: str) -> int: ...
def within_hours(
    text: str, dates: Integers, clocks: Integers, wholes: Floats, parts: Floats
) -> list[int]: ...
