# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Single passes over a batch of signal. On so few samples, NumPy's calls cost more than their work."""

from libc.stdint cimport int64_t


def extremes(const double[:, :] rows):
    cdef Py_ssize_t row, sample
    cdef double low, high
    if not rows.shape[1]:
        raise ValueError("there is no sample")
    found = []
    for row in range(rows.shape[0]):
        low = high = rows[row, 0]
        for sample in range(1, rows.shape[1]):
            low, high = min(low, rows[row, sample]), max(high, rows[row, sample])
        found.append((low, high))
    return found


def equal_runs(const double[:] row):
    cdef Py_ssize_t sample, start = 0
    found = []
    for sample in range(1, row.shape[0] + 1):
        if sample == row.shape[0] or row[sample] != row[start]:
            found.append(slice(start, sample))
            start = sample
    return found


def marked_turns(const double[:] samples, const int64_t[:] marks):
    cdef Py_ssize_t sample, start = 0
    cdef double extreme
    if samples.shape[0] != marks.shape[0]:
        raise ValueError("the arrays do not fit together")
    found = []
    for sample in range(marks.shape[0]):
        if sample == start:
            extreme = samples[sample]
        extreme = max(extreme, samples[sample]) if marks[start] > 0 else min(extreme, samples[sample])
        if sample + 1 == marks.shape[0] or marks[sample + 1] != marks[start]:
            found.append((marks[start], start, extreme))
            start = sample + 1
    return found


def fill_means(const double[:, :] rows, const double[:, ::1] scales, Py_ssize_t step, double[:, ::1] out):
    cdef Py_ssize_t row, source, column, sample
    cdef double total
    if scales.shape[0] != out.shape[0] or scales.shape[1] != 3 or not 0 <= step * out.shape[1] <= rows.shape[1]:
        raise ValueError("the arrays do not fit together")
    for row in range(out.shape[0]):
        source = <Py_ssize_t>scales[row, 0]
        if not 0 <= source < rows.shape[0]:
            raise ValueError("a row is missing")
        for column in range(out.shape[1]):
            total = 0
            for sample in range(column * step, (column + 1) * step):
                total += rows[source, sample]
            out[row, column] = (total / step - scales[row, 1]) / scales[row, 2]
