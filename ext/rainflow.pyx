# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Streaming gate and four-point rainflow."""

from libc.stdint cimport int64_t
from libc.stdlib cimport free, realloc

import numpy as np


cdef class Counter:
    cdef double* stack
    cdef Py_ssize_t depth
    cdef readonly double gate
    cdef double lowest, highest, extreme, last
    cdef int direction
    cdef readonly int64_t samples

    def __init__(self, double gate):
        self.gate = gate

    def __dealloc__(self):
        free(self.stack)

    cdef reserve(self, Py_ssize_t n):
        cdef double* grown = <double*>realloc(self.stack, (n + 2) * sizeof(double))
        if grown == NULL:
            raise MemoryError
        self.stack = grown

    def state(self):
        return ([self.stack[i] for i in range(self.depth)], self.direction, self.lowest, self.highest,
                self.extreme, self.last, self.samples)

    def restore(self, points, direction, lowest, highest, extreme, last, samples):
        self.reserve(len(points))
        self.depth = len(points)
        for i in range(self.depth):
            self.stack[i] = points[i]
        self.direction, self.lowest, self.highest = direction, lowest, highest
        self.extreme, self.last, self.samples = extreme, last, samples

    def cycles(self, const double[::1] x):
        cdef Py_ssize_t i, n = x.shape[0], closed = 0
        cdef double v, a, b, c, d
        self.reserve(self.depth + n)
        cdef double[:, ::1] out = np.empty((2, (self.depth + n) // 2 + 2))
        cdef double* s = self.stack
        with nogil:
            for i in range(n):
                v = self.last = x[i]
                if self.depth == 0:
                    s[0] = self.lowest = self.highest = v
                    self.depth = 1
                if self.direction == 0:
                    self.lowest = min(self.lowest, v)
                    self.highest = max(self.highest, v)
                    if self.highest - self.lowest > self.gate:
                        self.direction = 1 if v == self.highest else -1
                        a = self.lowest if v == self.highest else self.highest
                        if a != s[0]:
                            s[1] = a
                            self.depth = 2
                        self.extreme = v
                    continue
                if (self.extreme - v) * self.direction > self.gate:
                    s[self.depth] = self.extreme
                    self.depth += 1
                    self.direction = -self.direction
                elif (self.extreme - v) * self.direction >= 0:
                    continue
                self.extreme = v
                d = self.direction
                while self.depth >= 3:
                    a, b, c = s[self.depth - 3], s[self.depth - 2], s[self.depth - 1]
                    if v * d < b * d or c * d < a * d:
                        break
                    out[0, closed] = b
                    out[1, closed] = c
                    closed += 1
                    self.depth -= 2
        self.samples += n
        pairs = np.asarray(out)[:, :closed].copy()
        return pairs[0], pairs[1]


def turning_points(const double[::1] x, double gate):
    """Indices of the turning points; of equal extremes, the first."""
    cdef Py_ssize_t i, n = x.shape[0], found = 1, lowest = 0, highest = 0, extreme = 0
    cdef double back, direction = 0
    if n == 0:
        return np.empty(0, np.int64)
    indices = np.empty(n + 1, np.int64)
    cdef int64_t[::1] out = indices
    out[0] = 0
    with nogil:
        for i in range(1, n):
            if direction == 0:
                if x[i] < x[lowest]:
                    lowest = i
                if x[i] > x[highest]:
                    highest = i
                if x[highest] - x[lowest] > gate:
                    direction = 1 if i == highest else -1
                    out[1] = min(lowest, highest)
                    found += out[1] != 0
                    extreme = i
                continue
            back = (x[extreme] - x[i]) * direction
            if back > gate:
                out[found] = extreme
                found += 1
                direction = -direction
                extreme = i
            elif back < 0:
                extreme = i
        if direction != 0:
            out[found] = extreme
            found += 1
        if x[n - 1] != x[out[found - 1]]:
            out[found] = n - 1
            found += 1
        elif found > 1:
            out[found - 1] = n - 1
    return indices[:found].copy()
