"""Matrix files: counted cycles as `from,to,count`, under comments that say how they were counted."""

from pathlib import Path

import numpy as np

from synth._cycles import Cycles, LoadMatrix
from synth._files.table import read_table, write_csv

FORMAT = 1


def read_matrix(path: Path) -> LoadMatrix:
    table = read_table(path, ("from", "to", "count"))
    lines = path.read_text(encoding="utf-8").splitlines()
    said = dict(line[2:].split(": ", 1) for line in lines if line.startswith("# ") and ": " in line)
    low, high = map(float, said.get("limits", "0 0").split())
    return LoadMatrix(
        Cycles(table["from"], table["to"], table["count"]),
        residue=np.array(said.get("residue", "").split(), dtype=float),
        unit=said.get("unit", table.units["from"]),
        classes=int(said["classes"]) if "classes" in said else None,
        limits=(low, high) if "limits" in said else None,
        gate=float(said["gate"]) if "gate" in said else None,
        duration=float(said["duration"]) if "duration" in said else None,
    )


def write_matrix(path: Path, matrix: LoadMatrix) -> None:
    said = {
        "format": FORMAT,
        "unit": matrix.unit,
        "classes": matrix.classes,
        "limits": matrix.limits and " ".join(map(str, matrix.limits)),
        "gate": matrix.gate,
        "duration": matrix.duration,
        "residue": " ".join(map(str, matrix.residue.tolist())) or None,
    }
    cycles = matrix.cycles
    rows = zip(cycles.start.tolist(), cycles.end.tolist(), cycles.count.tolist(), strict=True)
    comments = [f"{key}: {value}" for key, value in said.items() if value is not None]
    write_csv(path, ("from", "to", "count"), rows, comments=comments)
