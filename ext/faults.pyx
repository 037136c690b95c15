# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""A fault of one channel, sample by sample. Loads are in the channel's unit."""

from libc.math cimport INFINITY, exp, fabs

cdef double MENDING_SECONDS = 1.0

cdef enum Kind:
    ZERO_DRIFT, GAIN_LOSS, FROZEN, LAG, SAG, LEAK

KINDS = ["zero-drift", "gain-loss", "frozen-sensor", "sensor-lag", "supply-sag", "load-leak"]


cdef struct Constants:
    double size, begins, over, until, period, idle, span
    double sensor_per_volt, actuator_per_volt, actuator_at_zero
    Py_ssize_t sensor_row, actuator_row


cdef inline double share(double value) noexcept:
    return 0 if value < 0 else 1 if value > 1 else value


cdef class Bend:
    cdef Constants c
    cdef Kind kind
    cdef double last  # the reading without its noise
    cdef double[2] sent, carried  # lowest and highest before the fault, from idle

    def __init__(self, str name, constants):
        self.kind, self.c = KINDS.index(name), constants
        self.last = self.c.idle

    cdef inline double grown(self, double seconds) noexcept:
        """From 0 for sound to 1 for the whole size."""
        cdef double grown = share((seconds - self.c.begins + 1e-9) / max(self.c.over, 1e-12))
        return grown * share(1 - (seconds - self.c.until) / MENDING_SECONDS) if self.c.until < INFINITY else grown

    def bend_set_points(self, double[:, :] volts, double start):
        cdef Constants* c = &self.c
        cdef Py_ssize_t sample, end
        cdef double sent, seconds, grown, most
        if self.kind != SAG and self.kind != LEAK:
            return
        if not 0 <= c.actuator_row < volts.shape[0]:
            raise ValueError("a row is missing")
        for sample in range(volts.shape[1]):
            seconds = start + sample * c.period
            sent = volts[c.actuator_row, sample] * c.actuator_per_volt + c.actuator_at_zero - c.idle
            if seconds < c.begins:
                self.sent[0], self.sent[1] = min(self.sent[0], sent), max(self.sent[1], sent)
            if (grown := self.grown(seconds)) <= 0:
                continue
            if self.kind == LEAK:
                sent *= 1 - c.size * grown
            for end in range(2 if self.kind == SAG else 0):
                # A set-point that only leads the load back to idle needs no supply.
                if fabs(self.carried[end]) > 0.25 * max(-self.carried[0], self.carried[1]):
                    most = self.sent[end] + ((1 - c.size) * self.carried[end] - self.sent[end]) * grown
                    sent = min(sent, most) if end else max(sent, most)
            volts[c.actuator_row, sample] = (sent + c.idle - c.actuator_at_zero) / c.actuator_per_volt

    def bend_readings(self, double[:, :, ::1] sensed, double start):
        """`sensed` holds the volts and the true loads. The sensor's noise stays as it is."""
        cdef Constants* c = &self.c
        cdef Py_ssize_t sample
        cdef double load, seconds, size, error = 0
        if sensed.shape[0] != 2 or not 0 <= c.sensor_row < sensed.shape[1]:
            raise ValueError("a row is missing")
        for sample in range(sensed.shape[2]):
            seconds, load = start + sample * c.period, sensed[1, c.sensor_row, sample]
            size = c.size * self.grown(seconds)
            if seconds + 1e-9 < c.begins:
                self.last = load
                self.carried[0] = min(self.carried[0], load - c.idle)
                self.carried[1] = max(self.carried[1], load - c.idle)
                continue
            if self.kind == ZERO_DRIFT:
                error = size * c.span
            elif self.kind == GAIN_LOSS:
                error = -size * load
            elif self.kind == FROZEN:
                error = size * (self.last - load)
            elif self.kind == LAG:
                self.last = load + exp(-c.period / max(size, 1e-12)) * (self.last - load)
                error = self.last - load
            sensed[0, c.sensor_row, sample] += error / c.sensor_per_volt
