# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The largest pairing of target cycles with measured ones, by augmenting paths."""

from libc.math cimport fabs
from libc.stdint cimport int64_t

import numpy as np


def pair(const double[:, :] target, int64_t[::1] left, const double[:, :] measured, double level):
    """Rows are lows and highs, and `measured` is sorted by its highs. Each of its columns is one cycle.

    `left` holds the count of each target column, and loses those that find a partner.
    Returns for each measured cycle the target column that has it, or -1.
    """
    cdef Py_ssize_t targets = target.shape[1], count = measured.shape[1]
    if target.shape[0] != 2 or measured.shape[0] != 2 or left.shape[0] != targets:
        raise ValueError("the arrays do not fit together")
    owners = np.full(count, -1, np.int64)
    cdef int64_t[::1] owner = owners
    cdef int64_t[::1] first = np.searchsorted(measured[1], np.asarray(target[1]) - 1.001 * level).astype(np.int64)
    # For each target in a search: the target that wants one of its cycles, and that cycle.
    cdef int64_t[:, ::1] work = np.zeros((4, targets), np.int64)
    cdef int64_t[::1] asker = work[0], given = work[1], seen = work[2], queue = work[3]
    cdef Py_ssize_t root, head, tail, row, column, free
    cdef int64_t search = 1
    cdef double distance, nearest
    for root in range(targets):
        # What a search in vain has seen stays closed until some pair changes.
        while left[root] > 0 and seen[root] != search:
            queue[0], seen[root], head, tail, free = root, search, 0, 1, -1
            while head < tail and free < 0:
                row, head, nearest = queue[head], head + 1, 2 * level + 1
                for column in range(first[row], count):
                    if measured[1, column] - target[1, row] > level:
                        break
                    distance = max(
                        fabs(measured[0, column] - target[0, row]), fabs(measured[1, column] - target[1, row])
                    )
                    if distance > level:
                        continue
                    if owner[column] < 0:
                        if distance < nearest:
                            free, nearest = column, distance
                    elif seen[owner[column]] != search:
                        seen[owner[column]], asker[owner[column]], given[owner[column]] = search, row, column
                        queue[tail], tail = owner[column], tail + 1
            if free >= 0:
                while row != root:
                    owner[free] = row
                    free, row = given[row], asker[row]
                owner[free] = root
                left[root] -= 1
                search += 1
    return owners
