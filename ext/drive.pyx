# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The loops of the control laws: the terms of a drive, its samples, and a channel's answer to a drive."""

from libc.math cimport M_PI, exp, fabs, isfinite, sqrt, tan
from libc.stdint cimport int64_t
from libc.stdlib cimport free, malloc

import numpy as np

cdef enum:
    TAPS = 13
    NOW = 9
    KNOTS = 7
    SLACKS = 3  # of each axis, in every drive; a fourth is in its own drive alone
    HINGES = 7

ctypedef double[SLACKS + 2] Memory


cdef inline double clip(double value, double low, double high) noexcept nogil:
    return low if value < low else high if value > high else value


cdef inline double short_dot(const double* a, const double* b, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t at
    for at in range(start, stop):
        total += a[at] * b[at]
    return total


cdef inline double dot(const double* a, const double* b, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """In eight sums, which the processor can work on side by side."""
    cdef double[8] sums = [0, 0, 0, 0, 0, 0, 0, 0]
    cdef Py_ssize_t lane
    while start + 8 <= stop:
        for lane in range(8):
            sums[lane] += a[start + lane] * b[start + lane]
        start += 8
    return (
        ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]))
        + short_dot(a, b, start, stop)
    )


cdef inline void bend(double* row, Py_ssize_t axes, Py_ssize_t source, double low, double high) noexcept nogil:
    """From the linear terms in `row`, those that bend with the level and the rate of `source`."""
    cdef double* taps = row + 1 + TAPS * source
    cdef double* bent = row + 1 + TAPS * axes + (3 * KNOTS + 2 + 2 * axes) * source
    cdef double level = taps[NOW]
    cdef double rate = (taps[NOW + 1] - taps[NOW - 1]) / 2
    cdef double acceleration = taps[NOW + 1] + taps[NOW - 1]
    cdef double position = clip((level - low) / (high - low), 0, 1) * (KNOTS - 1)
    cdef double near
    cdef Py_ssize_t at
    for at in range(3 * KNOTS):
        bent[at] = 0
    at = min(<Py_ssize_t>position, KNOTS - 2) if position > 0 else 0
    near = position - at
    bent[at], bent[KNOTS + at], bent[2 * KNOTS + at] = 1 - near, (1 - near) * rate, (1 - near) * acceleration
    bent[at + 1], bent[KNOTS + at + 1], bent[2 * KNOTS + at + 1] = near, near * rate, near * acceleration
    bent += 3 * KNOTS
    bent[0] = rate * fabs(rate)
    bent[1] = 1.0 if level >= 0.1 else -1.0 if level <= -0.1 else 1 - 2 / (1 + exp(200 * level))  # tanh
    for at in range(axes):
        bent[2 + at] = row[1 + TAPS * at + NOW] * level
        bent[2 + axes + at] = row[1 + TAPS * at + NOW] * rate


cdef class DriveTerms:
    """Works out the terms in the layout that rig._control.terms describes.

    `edges` are each drive's places in a load for the first sample. `edge` holds the drive at which each
    crosses its dead band, and within what width.
    """

    cdef int64_t[:, ::1] edges
    cdef double[:, ::1] usable, shares  # the second is one over the width of each tap
    cdef double[::1] fading, edges_at, per_edge
    cdef double[HINGES] hinges, bends
    cdef double[SLACKS + 1] per_width
    cdef Py_ssize_t step, axes, slacks, motion, curve, wide, mixed, spline, count  # where parts begin

    def __init__(self, edges, Py_ssize_t step, usable, fading, hinges, widths, edge):
        self.edges, self.step = np.array(edges, np.int64, order="C"), step
        self.usable, self.fading = np.array(usable, np.float64, order="C"), np.array(fading, np.float64)
        self.hinges = list(hinges[0])
        self.bends = list(hinges[1])
        self.per_width, self.per_edge = list(1 / widths), 1 / np.array(edge[:, 1])
        self.edges_at = np.array(edge[:, 0])
        self.axes = axes = len(edges)
        if np.shape(edges) != (axes, TAPS + 1) or np.shape(usable) != (axes, 2) or {len(fading), len(edge)} != {axes}:
            raise ValueError("the arrays do not fit together")
        if step < 1 or np.min(edges) < 0 or np.diff(edges).min() < 1:
            raise ValueError("the edges must rise")
        self.shares = 1.0 / np.diff(self.edges)
        self.slacks = 1 + (TAPS + 3 * KNOTS + 2 + 2 * axes) * axes
        self.motion = self.slacks + SLACKS * axes
        self.curve = self.motion + axes + 3
        self.wide = self.curve + 2 * HINGES + 5
        self.mixed = self.wide + 1
        self.spline = self.mixed + axes
        self.count = self.spline + 2 * HINGES + 1

    def run(
        self,
        const double[:, :] load,
        const double[:, ::1] weights,
        const double[:, :] memory,
        double[:, :, ::1] trace,
        double[:, :, ::1] means=None,
        Py_ssize_t each=1,
    ):
        """Fills trace[sample, drive] with that drive's memory, and then its value.

        `memory` holds each drive's four slacks and its pull at the first sample. The terms of every `each`
        samples are added up in means[drive, column], as far as that goes.
        """
        cdef Py_ssize_t axes = self.axes, count = self.count, samples = trace.shape[0], length = load.shape[1]
        cdef Py_ssize_t sample, drive, at, averaged = 0 if means is None else means.shape[1] * each
        if (
            load.shape[0] != axes or weights.shape[0] != axes or weights.shape[1] != count
            or memory.shape[0] != axes or memory.shape[1] != SLACKS + 2
            or trace.shape[1] != axes or trace.shape[2] != SLACKS + 3 or each < 1
            or (means is not None and (means.shape[0] != axes or means.shape[2] != count))
        ):
            raise ValueError("the arrays do not fit together")
        for drive in range(axes):
            if self.edges[drive, TAPS] + (samples - 1) * self.step >= length:
                raise ValueError("the terms reach beyond the load")
        cdef double* sums = <double*>malloc(axes * ((length + count + 4) * sizeof(double) + sizeof(Memory)))
        if not sums:
            raise MemoryError
        cdef double* rows = sums + axes * length
        cdef double* carried = rows + axes * count
        cdef Memory* state = <Memory*>(carried + 4 * axes)
        cdef double* mean
        cdef double total, share = 1.0 / each
        with nogil:
            for drive in range(axes):
                total = 0
                for sample in range(length):
                    total += load[drive, sample]
                    sums[drive * length + sample] = total
                for at in range(SLACKS + 2):
                    state[drive][at] = memory[drive, at]
            for sample in range(samples):
                self.one(sums + sample * self.step, length, &weights[0, 0], sample > 0, rows, carried, state)
                for drive in range(axes):
                    for at in range(SLACKS + 2):
                        trace[sample, drive, at] = state[drive][at]
                    trace[sample, drive, SLACKS + 2] = carried[3 * axes + drive] + short_dot(
                        &weights[drive, 0], rows + drive * count, self.mixed, self.spline
                    )
                    if sample < averaged:
                        mean = &means[drive, sample // each, 0]
                        for at in range(count):
                            mean[at] += share * rows[drive * count + at]
        free(sums)

    cdef inline void one(
        self,
        const double* sums,
        Py_ssize_t length,
        const double* weights,
        bint later,
        double* rows,
        double* carried,
        Memory* state,
    ) noexcept nogil:
        """The terms of one sample, from each load's running sum. `carried` serves from one to the next."""
        cdef Py_ssize_t axes = self.axes, count = self.count, slacks = self.slacks, motion = self.motion
        cdef Py_ssize_t curve = self.curve, wide = self.wide, spline = self.spline, drive, source, at
        cdef double* smooth = carried
        cdef double* before = smooth + axes  # `smooth`, a sample ago
        cdef double* path = before + axes
        cdef double* whole = path + axes
        cdef const double* weight
        cdef const double* summed
        cdef const double* shares
        cdef const int64_t* edges
        cdef double* row
        cdef double* taps
        cdef double level, valve, moved, earlier, now
        for drive in range(axes):
            row, edges, shares = rows + drive * count, &self.edges[drive, 0], &self.shares[drive, 0]
            row[0] = 1
            for source in range(axes):
                summed, taps = sums + source * length, row + 1 + TAPS * source
                level, now = (summed[edges[NOW + 1]] - summed[edges[NOW]]) * shares[NOW], summed[edges[0]]
                for at in range(TAPS):
                    earlier, now = now, summed[edges[at + 1]]
                    taps[at] = (now - earlier) * shares[at] - level
                taps[NOW] = level
            for source in range(axes):
                bend(row, axes, source, self.usable[source, 0], self.usable[source, 1])
        for drive in range(axes):
            smooth[drive] = dot(weights + drive * count, rows + drive * count, 1, slacks)

        for drive in range(axes):
            row, weight = rows + drive * count, weights + drive * count
            if later:
                moved = smooth[drive] - before[drive]
                state[drive][SLACKS + 1] = self.fading[drive] * (state[drive][SLACKS + 1] + moved / 2) + moved / 2
            before[drive] = smooth[drive]
            for source in range(axes):
                row[motion + source] = 0 if source == drive else smooth[source]
            taps = row + 1 + TAPS * drive
            row[curve - 3] = state[drive][SLACKS + 1]
            row[curve - 2] = fabs(row[curve - 3])
            row[curve - 1] = fabs(taps[NOW + 1] - taps[NOW - 1]) / 2
            valve = smooth[drive] + short_dot(weight, row, motion, curve)
            for at in range(HINGES):
                row[curve + at] = max(0.0, valve - self.hinges[at])
                row[curve + HINGES + at] = min(0.0, valve + self.hinges[at])
                row[spline + at] = max(0.0, valve - self.bends[at]) * (valve - self.bends[at])
                row[spline + HINGES + at] = max(0.0, -valve - self.bends[at]) * (valve + self.bends[at])
            row[wide - 5], row[wide - 4], row[wide - 3] = fabs(valve), valve * valve, valve * fabs(valve)
            valve += weight[0] + dot(weight, row, curve, wide - 2) + dot(weight, row, spline, count - 1)
            moved = (valve - self.edges_at[drive] - weight[count - 1]) * self.per_edge[drive]
            row[wide - 2], row[wide - 1], row[count - 1] = clip(moved, 0, 1), clip(moved, -1, 0), 0
            valve += short_dot(weight, row, wide - 2, wide)
            if later:
                for at in range(SLACKS + 1):
                    state[drive][at] = clip(state[drive][at] + (valve - path[drive]) * self.per_width[at], -1, 1)
            path[drive] = valve
            row[wide] = state[drive][SLACKS]

        for drive in range(axes):
            row, weight = rows + drive * count, weights + drive * count
            for source in range(axes):
                for at in range(SLACKS):
                    row[slacks + SLACKS * source + at] = state[source][at]
            whole[drive] = path[drive] + short_dot(weight, row, slacks, motion) + weight[wide] * row[wide]
        for drive in range(axes):
            for source in range(axes):
                rows[drive * count + self.mixed + source] = whole[source]


def join_knots(
    const double[:, :] knots,
    Py_ssize_t step,
    const double[:] last,
    double blend,
    const double[:, ::1] scales,
    double[:, ::1] relative,
    double[:, ::1] physical,
):
    """Straight lines between `knots`, a `step` apart. False if one of them is not a number.

    The first knot is the sample already sent, as `last`. The difference fades out within `blend` samples.
    `relative` begins with that sample and `physical` after it. `scales` holds idle, span, least and most.
    """
    cdef Py_ssize_t axes = knots.shape[0], count = knots.shape[1], axis, knot, sample
    cdef double value, slope, jump, fading = 1 / blend
    if (
        {last.shape[0], scales.shape[0], relative.shape[0], physical.shape[0]} != {axes}
        or scales.shape[1] != 4 or physical.shape[1] != relative.shape[1] - 1 or not count or step < 1
    ):
        raise ValueError("the arrays do not fit together")
    for axis in range(axes):
        jump = last[axis] - knots[axis, 0]
        for knot in range(count):
            if not isfinite(knots[axis, knot]):
                return False
            slope = (knots[axis, min(knot + 1, count - 1)] - knots[axis, knot]) / step
            for sample in range(knot * step, relative.shape[1]):
                if sample == (knot + 1) * step and knot + 1 < count:
                    break
                value = slope * (sample - knot * step) + knots[axis, knot] + jump * max(0.0, 1 - sample * fading)
                relative[axis, sample] = value
                if sample:
                    value = value * scales[axis, 1] + scales[axis, 0]
                    physical[axis, sample - 1] = clip(value, scales[axis, 2], scales[axis, 3])
    return True


def respond(
    const double[::1] drive,
    double hysteresis,
    double dead_band,
    double delay,
    double lag_rising,
    double lag_falling,
    double stroke_rising,
    double stroke_falling,
    double mode,
    double damping,
    double[::1] out,
):
    """Fills `out` with the answer of a channel of gain 1 that starts at rest. The unit of time is a sample.

    Returns by what factor its stroke times have slowed it at most, rising and falling.
    """
    if out.shape[0] != drive.shape[0] or not delay >= 0 or not 0 < mode < 0.5:
        raise ValueError("the arrays do not fit together, or the delay or the mode cannot be")
    cdef double warped = tan(M_PI * mode)  # the trapezoidal rule, which keeps the mode's frequency
    cdef double scale = 1 / (1 + 2 * damping * warped + warped * warped)
    cdef double through = warped * warped * scale, first = 2 * (warped * warped - 1) * scale
    cdef double second = (1 - 2 * damping * warped + warped * warped) * scale
    cdef double spool = 0, opening = 0, last, lagged = 0, change, slowed, held = 0, held_longer = 0
    cdef double most_rising = 1, most_falling = 1
    cdef Py_ssize_t sample, whole = <Py_ssize_t>delay
    cdef double part = delay - whole
    with nogil:
        for sample in range(drive.shape[0]):
            spool = clip(spool, drive[sample] - hysteresis / 2, drive[sample] + hysteresis / 2)
            last, opening = opening, spool - clip(spool, -dead_band, dead_band)
            change = (opening + last) / 2 - lagged
            change /= (lag_rising if change > 0 else lag_falling) + 0.5
            slowed = change * (stroke_rising if change > 0 else stroke_falling)
            slowed *= slowed
            slowed *= slowed
            slowed = sqrt(sqrt(sqrt(1 + slowed * slowed))) if slowed > 0.003 else 1  # rounded, to be fitted
            if change > 0:
                most_rising = max(most_rising, slowed)
            else:
                most_falling = max(most_falling, slowed)
            lagged += change / slowed
            out[sample] = through * lagged + held
            held = 2 * through * lagged - first * out[sample] + held_longer
            held_longer = through * lagged - second * out[sample]
        for sample in range(drive.shape[0] - 1, -1, -1):
            out[sample] = 0 if sample <= whole else (1 - part) * out[sample - whole] + part * out[sample - whole - 1]
    return most_rising, most_falling
