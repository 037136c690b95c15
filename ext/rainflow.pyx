# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Streaming gate and four-point rainflow.

`Counter.push` is the whole method, and takes any samples. The passes of rainflow_passes.h only spare
it work: they drop the samples between turning points, then the innermost cycles. That is exact,
because a gated count equals the ungated count less its cycles within the gate.
"""

from cpython.buffer cimport PyBUF_RECORDS_RO, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from libc.float cimport DBL_MAX
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t
from libc.stdlib cimport free, realloc
from libc.string cimport strlen

import numpy as np


cdef extern from "rainflow_paths.h" nogil:
    ctypedef struct Grid:
        double low, scale, nudge
        int classes

    ctypedef struct Path:
        const char* name
        ptrdiff_t (*extrema)(const double*, ptrdiff_t, double*, unsigned*) noexcept nogil
        ptrdiff_t (*peel)(double*, ptrdiff_t, unsigned, double*) noexcept nogil
        void (*tally)(const double*, ptrdiff_t, double, const Grid*, int64_t*) noexcept nogil

    const Path* PATHS
    int usable_paths()


cdef enum:
    BLOCK = 512  # samples searched for turning points at a time
    BATCH = 1024  # turning points gathered before they are counted; they stay in the first-level cache
    ROOM = BATCH + BLOCK + 32

cdef enum Outcome:
    COUNTED, OUTSIDE, NO_MEMORY

paths = tuple([PATHS[i].name.decode() for i in range(usable_paths())])  # slowest first


class SampleOutside(ValueError):
    """The sample at index `args[0]` of the chunk is NaN or beyond the limits."""


cdef struct Signal:
    const char* data
    Py_ssize_t length, stride
    bint single


cdef struct Doubles:
    double* values
    Py_ssize_t length, room


cdef bint reserve(Doubles* array, Py_ssize_t more) noexcept nogil:
    if array.length + more <= array.room:
        return True
    cdef Py_ssize_t room = 2 * (array.length + more)
    cdef double* values = <double*>realloc(array.values, room * sizeof(double))
    if values == NULL:
        return False
    array.values, array.room = values, room
    return True


cdef object empty = np.empty


cdef array_of(const double* values, Py_ssize_t n, Py_ssize_t step):
    """A typed memoryview would do, but setting one up takes longer than counting a short chunk."""
    cdef Py_buffer view
    cdef Py_ssize_t i
    array = empty(n)
    if n:
        PyObject_GetBuffer(array, &view, PyBUF_WRITABLE)
        for i in range(n):
            (<double*>view.buf)[i] = values[i * step]
        PyBuffer_Release(&view)
    return array


cdef const double* window(const Signal* x, Py_ssize_t start, Py_ssize_t n, double* spare) noexcept nogil:
    """`n` samples as adjacent doubles: in place if they are that already, else copied to `spare`."""
    cdef const char* first = x.data + start * x.stride
    cdef Py_ssize_t i
    if not x.single:
        if x.stride == sizeof(double):
            return <const double*>first
        for i in range(n):
            spare[i] = (<const double*>(first + i * x.stride))[0]
    elif x.stride == sizeof(float):
        for i in range(n):
            spare[i] = (<const float*>first)[i]
    else:
        for i in range(n):
            spare[i] = (<const float*>(first + i * x.stride))[0]
    return spare


cdef inline Py_ssize_t count_within(const double* x, Py_ssize_t n, double low, double high) noexcept nogil:
    """How many of the values pass before the first that is NaN or beyond the limits."""
    cdef Py_ssize_t i
    for i in range(n):
        if not low <= x[i] <= high:
            return i
    return n


cdef class Counter:
    """Gives the cycles that each chunk closes. A chunk that is refused changes nothing."""

    cdef const Path* path
    cdef readonly double gate
    cdef readonly int64_t samples
    cdef double low, high  # what a sample may be
    cdef Doubles stack  # the open turning points that the gate has confirmed
    cdef Doubles closed  # from, to, from, to ...
    cdef int direction  # of the present slope; 0 until the signal has first moved by more than the gate
    cdef double lowest, highest  # of the signal until then
    cdef double extreme  # how far the present slope has come
    cdef double last
    cdef bint busy
    cdef Grid grid
    cdef int64_t* cells  # NULL if cycles are handed out, not classed

    def __init__(self, double gate, str path=paths[len(paths) - 1]):
        self.path = &PATHS[<int>paths.index(path)]
        self.gate, self.low, self.high = gate, -DBL_MAX, DBL_MAX

    def __dealloc__(self):
        free(self.stack.values)
        free(self.closed.values)

    def state(self):
        self.require_idle()
        points = [self.stack.values[i] for i in range(self.stack.length)]
        return points, self.direction, self.lowest, self.highest, self.extreme, self.last, self.samples

    def restore(self, list points, int direction, lowest, highest, extreme, last, samples):
        self.require_idle()
        if not reserve(&self.stack, len(points)):
            raise MemoryError
        for i, point in enumerate(points):
            self.stack.values[i] = point
        self.stack.length = len(points)
        self.direction, self.lowest, self.highest = direction, lowest, highest
        self.extreme, self.last, self.samples = extreme, last, samples

    def residue(self):
        points = Counter.state(self)[0]
        if self.direction:
            points.append(self.extreme)
        if points and self.last != points[len(points) - 1]:
            points.append(self.last)
        return np.array(points, dtype=np.float64)

    def feed(self, chunk):
        """Takes native, aligned float64 or float32 of any stride. Returns from, to and count."""
        self.take(chunk)
        cdef Py_ssize_t n = self.closed.length // 2
        cdef double one = 1
        cdef double* pairs = self.closed.values
        cycles = array_of(pairs, n, 2), array_of(pairs + 1, n, 2), array_of(&one, n, 0)
        if self.closed.room > 16 * ROOM:
            free(self.closed.values)
            self.closed = Doubles(NULL, 0, 0)
        return cycles

    cdef require_idle(self):
        if self.busy:
            raise RuntimeError("Another thread is feeding this counter. Give each thread its own.")

    cdef take(self, chunk):
        cdef Py_buffer view
        cdef Signal x
        PyObject_GetBuffer(chunk, &view, PyBUF_RECORDS_RO)
        try:
            if view.ndim != 1 or view.format[strlen(view.format) - 1] not in b"df":
                raise TypeError("expected one row of float64 or float32")
            x = Signal(<const char*>view.buf, view.shape[0], view.strides[0], view.itemsize == 4)
            self.take_all_or_nothing(&x)
        finally:
            PyBuffer_Release(&view)

    cdef take_all_or_nothing(self, const Signal* x):
        # Counting finds a bad sample for free, but only on getting there. To be able to refuse the
        # whole chunk, either look through it first or keep a copy of the count, whichever is less.
        cdef Py_ssize_t cost_of_copy = 4096 + 32 * self.stack.length + self.grid.classes * self.grid.classes
        cdef bint look_first = x.length < cost_of_copy
        cdef Outcome outcome = OUTSIDE
        before = None if look_first else self.state()
        self.require_idle()
        self.busy = True
        self.closed.length = 0
        with nogil:
            if not look_first or self.first_outside(x) == x.length:
                outcome = self.count(x)
        self.busy = False
        if outcome == COUNTED:
            self.samples += x.length
            return
        if before is not None:
            self.restore(*before)
        raise MemoryError() if outcome == NO_MEMORY else SampleOutside(self.first_outside(x))

    cdef Py_ssize_t first_outside(self, const Signal* x) noexcept nogil:
        cdef double[BLOCK] spare
        cdef Py_ssize_t start = 0, n, good
        while start < x.length:
            n = min(<Py_ssize_t>BLOCK, x.length - start)
            good = count_within(window(x, start, n, spare), n, self.low, self.high)
            start += good
            if good < n:
                break
        return start

    cdef Outcome count(self, const Signal* x) noexcept nogil:
        cdef double[BLOCK + 1] spare
        cdef double[ROOM] points
        cdef const double* block
        cdef Py_ssize_t at = 0, end = x.length - 1, n, found, gathered, gone
        cdef unsigned rising = 0, starts_high = 0
        while at <= end:
            # A batch begins and ends with a sample, turning point or not, which the next one repeats.
            gathered = 0
            while at < end and gathered < BATCH:
                n = min(<Py_ssize_t>BLOCK, end - at)
                block = window(x, at, n + 1, spare)
                if gathered == 0:
                    rising = starts_high = not block[1] > block[0]
                found = self.path.extrema(block, n, points + gathered, &rising)
                if found < 0:
                    return OUTSIDE
                gathered += found
                at += n
            points[gathered] = window(x, at, 1, spare)[0]
            gathered += 1
            if not (reserve(&self.stack, gathered + 2)
                    and reserve(&self.closed, self.stack.length + gathered + 16)):
                return NO_MEMORY
            # Peeling closes cycles out of order, which only a matrix cannot tell.
            while self.cells != NULL and gathered > 24:
                gone = self.path.peel(points, gathered, starts_high, self.closed.values + self.closed.length)
                self.closed.length += gone
                gathered -= gone
                if gone < gathered // 16 + 1:
                    break
            # What was peeled lies between the points that are left.
            if count_within(points, gathered, self.low, self.high) < gathered:
                return OUTSIDE
            self.push(points, gathered)
            if self.cells != NULL:
                n = self.closed.length // 2
                self.path.tally(self.closed.values, n, self.gate, &self.grid, self.cells)
                self.closed.length = 0
            if at == end:
                break
        return COUNTED

    cdef void push(self, const double* x, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t i = 0 if self.direction else self.await_first_slope(x, n)
        cdef Py_ssize_t depth = self.stack.length
        cdef double* stack = self.stack.values
        cdef double* closed = self.closed.values + self.closed.length
        cdef double direction = self.direction, extreme = self.extreme, gate = self.gate, back
        for i in range(i, n):
            back = (extreme - x[i]) * direction
            if back > gate:
                stack[depth] = extreme
                depth += 1
                direction = -direction
            elif back >= 0:
                continue
            extreme = x[i]
            # D need not wait for its own reversal: going further only closes more.
            while (depth >= 3 and (extreme - stack[depth - 2]) * direction >= 0
                   and (stack[depth - 1] - stack[depth - 3]) * direction >= 0):
                depth -= 2
                closed[0], closed[1] = stack[depth], stack[depth + 1]
                closed += 2
        self.stack.length, self.closed.length = depth, closed - self.closed.values
        self.direction, self.extreme, self.last = <int>direction, extreme, x[n - 1]

    cdef Py_ssize_t await_first_slope(self, const double* x, Py_ssize_t n) noexcept nogil:
        """Follows the signal until it has spanned more than the gate. Returns the samples used."""
        cdef Py_ssize_t i
        cdef double foot
        if self.stack.length == 0:
            self.stack.values[0] = self.lowest = self.highest = x[0]
            self.stack.length = 1
        for i in range(n):
            self.lowest, self.highest = min(self.lowest, x[i]), max(self.highest, x[i])
            if self.highest - self.lowest > self.gate:
                self.direction = 1 if x[i] == self.highest else -1
                self.extreme = x[i]
                foot = self.lowest if self.direction == 1 else self.highest
                if foot != self.stack.values[0]:
                    self.stack.values[1] = foot
                    self.stack.length = 2
                self.lowest = self.highest = 0  # done with; equal counts then have equal states
                return i + 1
        return n


cdef class MatrixCounter(Counter):
    """Enters the cycles in a from-to matrix instead."""

    cdef object counts

    def __init__(self, double gate, int classes, double low, double high, double scale, double nudge,
                 str path=paths[len(paths) - 1]):
        Counter.__init__(self, gate, path)
        self.low, self.high = low, high
        self.grid = Grid(low, scale, nudge, classes)
        self.counts = np.zeros((classes, classes), np.int64)
        cdef int64_t[:, ::1] view = self.counts
        self.cells = &view[0, 0]

    def state(self):
        return *Counter.state(self), self.matrix()

    def restore(self, *state):
        Counter.restore(self, *state[:7])
        self.counts[:] = state[7]

    def feed(self, chunk):
        self.take(chunk)

    def matrix(self):
        matrix = self.counts.copy()
        np.fill_diagonal(matrix, 0)
        return matrix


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
