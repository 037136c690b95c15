# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Ways through the grid of two signals' samples on which their sums stay within bounds.

Loads come as (samples, bounds). A way is a list of moves: 1 advances the first, 2 the second, 3 both.
"""

import numpy as np

from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport free, realloc


cdef struct Stack:
    int64_t* items
    Py_ssize_t size, room


cdef int push(Stack* stack, int64_t item) except -1:
    cdef void* grown
    if stack.size == stack.room:
        grown = realloc(stack.items, (2 * stack.room + 1024) * sizeof(int64_t))
        if grown == NULL:
            raise MemoryError
        stack.items, stack.room = <int64_t*>grown, 2 * stack.room + 1024
    stack.items[stack.size] = item
    stack.size += 1
    return 0


cdef inline bint allowed(const double* first, const double* second, const double* bounds, Py_ssize_t count) noexcept:
    cdef Py_ssize_t bound
    for bound in range(count):
        if first[bound] + second[bound] > bounds[bound]:
            return False
    return True


def quickest(
    const double[:, ::1] first,
    const double[:, ::1] second,
    const double[::1] bounds,
    const uint8_t[::1] first_rests,
    const uint8_t[::1] second_rests,
    bint together,
):
    """The way of fewest moves on which a signal waits only where it rests, or None.

    An A* search. A move either shortens what the longer signal has left or it does not, so two
    stacks do for the queue.
    """
    cdef Py_ssize_t n = first.shape[0] - 1, m = second.shape[0] - 1, count = bounds.shape[0]
    cdef Py_ssize_t i, j, to_i, to_j, steps
    cdef int64_t item
    cdef int move
    cdef Stack now = Stack(NULL, 0, 0), later = Stack(NULL, 0, 0)
    if not allowed(&first[0, 0], &second[0, 0], &bounds[0], count):
        return None
    # By diagonal, because the search runs along them.
    cdef uint8_t[:, ::1] came = np.zeros((n + m + 1, min(n, m) + 1), dtype=np.uint8)
    try:
        push(&now, 3)
        while not came[n, min(n, m)]:
            if not now.size:
                if not later.size:
                    return None
                now, later = later, now
            now.size -= 1
            item = now.items[now.size]
            i, j = item >> 32, (item >> 2) & 0x3FFFFFFF
            if came[m + i - j, min(i, j)]:
                continue
            came[m + i - j, min(i, j)] = item & 3
            for move in range(1, 4):
                to_i, to_j = i + (move & 1), j + (move >> 1)
                if not (together if move == 3 else second_rests[j] if move == 1 else first_rests[i]):
                    continue
                if to_i > n or to_j > m or came[m + to_i - to_j, min(to_i, to_j)]:
                    continue
                if allowed(&first[to_i, 0], &second[to_j, 0], &bounds[0], count):
                    item = (<int64_t>to_i << 32) | (to_j << 2) | move
                    push(&now if max(n - to_i, m - to_j) < max(n - i, m - j) else &later, item)
    finally:
        free(now.items)
        free(later.items)
    way = np.empty(n + m, dtype=np.uint8)
    cdef uint8_t[::1] moves = way
    i, j, steps = n, m, n + m
    while i or j:
        steps -= 1
        moves[steps] = came[m + i - j, min(i, j)]
        i, j = i - (moves[steps] & 1), j - (moves[steps] >> 1)
    return way[steps:]


def abreast(
    const double[:, ::1] first,
    const double[:, ::1] second,
    const double[::1] bounds,
    const double[::1] first_times,
    const double[::1] second_times,
):
    """A way of single moves that advances whichever is behind wherever it can, or None. Depth first."""
    cdef Py_ssize_t n = first.shape[0] - 1, m = second.shape[0] - 1, count = bounds.shape[0]
    cdef Py_ssize_t i = 0, j = 0, to_i, to_j
    cdef int move, attempt
    if not allowed(&first[0, 0], &second[0, 0], &bounds[0], count):
        return None
    way = np.empty(n + m, dtype=np.uint8)
    cdef uint8_t[::1] moves = way
    cdef uint8_t[:, ::1] dead_end = np.zeros((n + 1, m // 8 + 1), dtype=np.uint8)
    while i < n or j < m:
        move = 1 if j == m or (i < n and first_times[i + 1] <= second_times[j + 1]) else 2
        for attempt in range(2):
            to_i, to_j = i + (move & 1), j + (move >> 1)
            if (
                to_i <= n
                and to_j <= m
                and not dead_end[to_i, to_j >> 3] & (1 << (to_j & 7))
                and allowed(&first[to_i, 0], &second[to_j, 0], &bounds[0], count)
            ):
                moves[i + j] = move
                i, j = to_i, to_j
                break
            move = 3 - move
        else:
            if not i + j:
                return None
            dead_end[i, j >> 3] |= 1 << (j & 7)
            move = moves[i + j - 1]
            i, j = i - (move & 1), j - (move >> 1)
    return way
