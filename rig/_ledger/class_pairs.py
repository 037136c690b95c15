"""Pairing whole classes of cycles, for display. Its time does not grow with their counts."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow
from scipy.spatial import KDTree

from synth._cycles import Cycles


def pair_classes(target: Cycles, measured: Cycles, level: float) -> tuple[Cycles, Cycles]:
    """By a maximum flow. `placing.pair_off` takes cycles one by one, and a class may hold millions."""
    if not len(target) or not len(measured):
        return target, measured
    trees = [KDTree(np.column_stack([cycles.low, cycles.high])) for cycles in (target, measured)]
    near = trees[0].sparse_distance_matrix(trees[1], level, p=np.inf, output_type="ndarray")
    if not len(near):
        return target, measured
    targets, measurements = np.arange(len(target)), len(target) + np.arange(len(measured))
    source, sink = len(target) + len(measured), len(target) + len(measured) + 1
    tails = np.concatenate([np.full(len(target), source), near["i"], measurements])
    heads = np.concatenate([targets, measurements[near["j"]], np.full(len(measured), sink)])
    capacity = np.concatenate([target.count, measured.count[near["j"]], measured.count])
    graph = csr_array(
        (np.rint(capacity).astype(np.int32), (tails.astype(np.int32), heads.astype(np.int32))),
        shape=(sink + 1, sink + 1),
    )
    out_of_source, out_of_sink = maximum_flow(graph, source, sink).flow[[source, sink]].toarray()
    unplaced = Cycles(target.start, target.end, target.count - out_of_source[targets])
    spare = Cycles(measured.start, measured.end, measured.count + out_of_sink[measurements])
    return unplaced[unplaced.count > 0], spare[spare.count > 0]
