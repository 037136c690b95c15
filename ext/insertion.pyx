# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Hanging cycles into a slope. Levels are ranks, and rows come largest first."""

import numpy as np

from libc.stdint cimport int64_t, uint64_t

cdef enum:
    GUESSES = 12  # random slopes that are tried before all are searched


cdef inline double uniform(uint64_t* state) noexcept nogil:
    """SplitMix64, so that a seed gives the same sequence on every machine and NumPy version."""
    state[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t bits = state[0]
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return ((bits ^ (bits >> 31)) >> 11) / 9007199254740992.0


cdef inline bint encloses(int64_t one, int64_t other, int64_t low, int64_t high) noexcept nogil:
    return min(one, other) <= low and high <= max(one, other)


cdef class Cells:
    """The distinct cycles of a matrix."""

    cdef const int64_t[::1] low, high
    cdef Py_ssize_t levels
    # Fenwick trees of the cycles dealt to each of three slopes: by high, and by low from the top.
    cdef int64_t[:, :, ::1] dealt

    def __init__(self, low, high, Py_ssize_t levels):
        self.low, self.high, self.levels = low, high, levels
        self.dealt = np.zeros((2, levels + 1, 3), dtype=np.int64)

    cdef inline void enter(self, int tree, Py_ssize_t rank, int64_t* share) noexcept nogil:
        cdef int part
        rank += 1
        while rank <= self.levels:
            for part in range(3):
                self.dealt[tree, rank, part] += share[part]
            rank += rank & -rank

    cdef inline void deduct(self, int tree, Py_ssize_t rank, int64_t* hosts) noexcept nogil:
        cdef int part
        while rank > 0:
            for part in range(3):
                hosts[part] -= self.dealt[tree, rank, part]
            rank -= rank & -rank

    cdef inline void clear(self, int tree, Py_ssize_t rank) noexcept nogil:
        cdef int part
        rank += 1
        while rank <= self.levels:
            for part in range(3):
                self.dealt[tree, rank, part] = 0
            rank += rank & -rank

    def deal(self, const int64_t[::1] rows, const int64_t[::1] counts, bint rising, bint closed, uint64_t seed):
        """Hangs one cycle of the first row into a slope, and deals the rest to the three slopes this makes.

        Each gets its share by the number of places in it that could take the cycle. A `closed` loop
        has no third slope.
        """
        result = np.zeros((3, rows.shape[0]), dtype=np.int64)
        cdef int64_t[:, ::1] shares = result
        cdef int64_t share[3]
        cdef int64_t hosts[3]
        cdef int64_t total[3]
        cdef double due[3]
        cdef double weight[3]
        cdef double weights
        cdef int64_t low, high, count, left
        cdef int part, best, parts = 2 if closed else 3
        cdef Py_ssize_t row
        for part in range(3):
            total[part], due[part] = 0, 0.999 * uniform(&seed) - 0.5
        for row in range(rows.shape[0]):
            low, high, count = self.low[rows[row]], self.high[rows[row]], counts[row] - (row == 0)
            share[0] = share[1] = share[2] = 0
            if low < self.low[rows[0]]:
                share[0 if rising else 2] = count
            elif high > self.high[rows[0]]:
                share[2 if rising else 0] = count
            else:
                # A larger cycle fails to enclose this one at the top or at the bottom, never at both.
                hosts[0], hosts[1], hosts[2] = total[0], total[1], total[2]
                self.deduct(0, high, hosts)
                self.deduct(1, self.levels - 1 - low, hosts)
                weights, left = 0, count
                for part in range(parts):
                    weight[part] = 1 + 2 * hosts[part]
                    weights += weight[part]
                for part in range(parts):
                    share[part] = min(left, <int64_t>(count * weight[part] / weights))
                    due[part] += count * weight[part] / weights - share[part]
                    left -= share[part]
                while left:
                    best = 0
                    for part in range(1, parts):
                        if due[part] > due[best]:
                            best = part
                    share[best] += 1
                    due[best] -= 1
                    left -= 1
            self.enter(0, high, share)
            self.enter(1, self.levels - 1 - low, share)
            for part in range(3):
                total[part] += share[part]
                shares[part, row] = share[part]
        for row in range(rows.shape[0]):
            self.clear(0, self.high[rows[row]])
            self.clear(1, self.levels - 1 - self.low[rows[row]])
        return result

    def hang(self, const int64_t[::1] frame, const int64_t[::1] rows, const int64_t[::1] counts, uint64_t seed):
        """The points of `frame` with each cycle in a random enclosing slope, and the counts that found none."""
        cdef Py_ssize_t row, slope, guess, point, size = frame.shape[0], most = frame.shape[0]
        cdef int64_t low, high
        for row in range(rows.shape[0]):
            most += 2 * counts[row]
        work = np.empty((3, most), dtype=np.int64)
        left_over = np.array(counts)
        cdef int64_t[:, ::1] table = work
        cdef int64_t[::1] left = left_over
        # A linked list; a slope goes by the number of the point at which it ends.
        cdef int64_t* level = &table[0, 0]
        cdef int64_t* before = &table[1, 0]
        for point in range(size):
            level[point], before[point] = frame[point], point - 1
        for row in range(rows.shape[0] if size > 1 else 0):
            low, high = self.low[rows[row]], self.high[rows[row]]
            while left[row]:
                for guess in range(GUESSES + size):
                    if guess < GUESSES:
                        slope = 1 + <Py_ssize_t>(uniform(&seed) * (size - 1))
                    else:
                        slope = slope + 1 if slope + 1 < size else 1
                    if encloses(level[before[slope]], level[slope], low, high):
                        break
                else:
                    break
                if level[before[slope]] < level[slope]:
                    level[size], level[size + 1] = high, low
                else:
                    level[size], level[size + 1] = low, high
                before[size], before[size + 1] = before[slope], size
                before[slope] = size + 1
                size += 2
                left[row] -= 1
        slope = frame.shape[0] - 1
        for point in range(size - 1, -1, -1):
            table[2, point] = level[slope]
            slope = before[slope]
        return work[2, :size], left_over
