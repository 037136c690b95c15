from synth._arrays import Floats, Integers

def extremes(rows: Floats) -> list[tuple[float, float]]:
    """The lowest and the highest sample of each row."""

def equal_runs(row: Floats) -> list[slice]:
    """The parts over which `row` does not change."""

def marked_turns(samples: Floats, marks: Integers) -> list[tuple[int, int, float]]:
    """For each run of equal marks: the mark, its first sample, and its peak (mark above 0) or valley."""

def fill_means(rows: Floats, scales: Floats, step: int, out: Floats) -> None:
    """Means of `step` samples. For each row of `out`, `scales` holds its source row, idle and span."""
