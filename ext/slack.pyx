# cython: boundscheck=False, wraparound=False, initializedcheck=False
"""The stop operator of hysteresis, which is a recursion and so has no array form."""


def take_up(const double[:, :] path, const double[:] widths, const double[:, :] start, double[:, :, :] out):
    """Fills out[axis, width, sample] with the share of each slack, −1 to 1, that `path` has taken up.

    The first column of `path` is where `start` holds; `out` has the columns after it.
    """
    cdef Py_ssize_t axis, width, sample
    cdef double taken, per_unit
    if (
        out.shape[0] != path.shape[0] or out.shape[1] != widths.shape[0] or out.shape[2] != path.shape[1] - 1
        or start.shape[0] != out.shape[0] or start.shape[1] != out.shape[1]
    ):
        raise ValueError("the arrays do not fit together")
    with nogil:
        for axis in range(out.shape[0]):
            for width in range(out.shape[1]):
                taken = start[axis, width]
                per_unit = 1.0 / widths[width]
                for sample in range(out.shape[2]):
                    taken += (path[axis, sample + 1] - path[axis, sample]) * per_unit
                    taken = min(1.0, max(-1.0, taken))
                    out[axis, width, sample] = taken
