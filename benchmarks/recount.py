"""Judges a run from outside: npTDMS reads it, pyLife counts it. No code of hydrorig is used."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from nptdms import TdmsFile
from pylife.stress import rainflow
from scipy.sparse import block_array, csr_array
from scipy.sparse.csgraph import maximum_flow
from scipy.spatial import KDTree

SLOPE = 8
GATE = 0.01


@dataclass(frozen=True)
class Figures:
    damage_ratio: float
    placed: float
    overshoot: float


def recorded(run: Path, name: str, group: str = "measured") -> np.ndarray:
    files = sorted((run / "signals").glob("*.tdms"))
    return np.concatenate([TdmsFile.read(file)[group][name][:] for file in files]).astype(np.float64)


def cycles_of(signal: np.ndarray) -> np.ndarray:
    """Rows of low and high, with the residue closed by repetition."""

    def count(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        detector = rainflow.FourPointDetector(recorder=rainflow.LoopValueRecorder()).process(samples)
        return np.column_stack(
            [detector.recorder.values_from, detector.recorder.values_to]
        ), detector.residuals

    closed, residue = count(np.asarray(signal, dtype=np.float64))
    return np.sort(np.concatenate([closed, count(np.tile(residue, 2))[0]]), axis=1)


def damage(cycles: np.ndarray) -> float:
    return float(np.sum(np.diff(cycles) ** SLOPE))


def most_pairs(near: csr_array) -> int:
    """Of a row and a column each. As a flow, since SciPy's matching stalls where many cycles miss."""
    rows, columns = near.shape
    network = block_array(
        [
            [csr_array((1, 1)), np.ones((1, rows)), None, None],
            [None, None, near, None],
            [None, None, None, np.ones((columns, 1))],
            [None, None, None, csr_array((1, 1))],
        ],
        format="csr",
        dtype=np.int32,
    )
    return int(maximum_flow(network, 0, rows + columns + 1).flow_value)


def judge(signal: np.ndarray, target: np.ndarray, span: float, idle: float, level: float) -> Figures:
    """`target` has a row of low and high for every single cycle; `signal` is sampled at 1 kHz."""
    measured = cycles_of(signal)
    measured = measured[np.diff(measured)[:, 0] > GATE * span]
    placeable = target[np.diff(target)[:, 0] >= 2.5 * GATE * span]
    near = KDTree(placeable).sparse_distance_matrix(
        KDTree(measured), level * span, p=np.inf, output_type="ndarray"
    )
    graph = csr_array((np.ones(len(near)), (near["i"], near["j"])), shape=(len(placeable), len(measured)))
    placed = most_pairs(graph) / len(placeable)
    later = signal[3000:]
    beyond = max(0.0, later.max() - max(target.max(), idle), min(target.min(), idle) - later.min())
    return Figures(damage(measured) / damage(target), placed, beyond / span)
