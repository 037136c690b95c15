/* The three passes that do nearly all of a rainflow count without a branch on the data.
 * rainflow_paths.h includes this file once per instruction set, with ON_PATH and TARGET defined.
 */

/* Copies those of x[0..n) at which the signal turns, and returns how many; -1 if one is NaN.
 *
 * It reads x[n] too. `rising` says whether the signal rose into x[0], and is kept up to date.
 * Level stretches count as falling, so one in a rising slope gives a cycle of range zero, which
 * no gate lets through. In return, maxima and minima strictly take turns.
 */
TARGET static ptrdiff_t ON_PATH(extrema)(const double *x, ptrdiff_t n, double *points, unsigned *rising) {
    ptrdiff_t i = 0, count = 0;
    unsigned rose = *rising, nan = 0;
    for (; i + 8 <= n; i += 8) {
        PREFETCH(x + i);
        unsigned rises = ON_PATH(above)(x + i + 1, x + i);
        nan |= ON_PATH(unordered)(x + i);
        count += ON_PATH(pack)(points + count, x + i, (rises ^ (rises << 1 | rose)) & 255);
        rose = rises >> 7;
    }
    for (; i < n; i++) {
        unsigned rises = x[i + 1] > x[i];
        nan |= x[i] != x[i];
        points[count] = x[i];
        count += rises ^ rose;
        rose = rises;
    }
    *rising = rose;
    return nan ? -1 : count;
}

/* Moves all innermost cycles from points[0..n) to `closed`, and returns how many points went.
 *
 * Of A B C D, the pair B C goes when C stops short of A and D reaches B. The four-point rule also
 * closes it when C equals A, but which pair closes then depends on what came before, so ties are
 * left to the stack. Each cycle thus has the direction that a count from left to right gives it.
 * Both arrays need 16 doubles of room beyond their contents.
 */
TARGET static ptrdiff_t ON_PATH(peel)(double *points, ptrdiff_t n, unsigned starts_high, double *closed) {
    const unsigned maxima = starts_high ? 0x55 : 0xAA;
    ptrdiff_t kept = 0, gone = 0;
    unsigned reached_before = 1, opened_before = 0;
    for (int i = 0; i < 10; i++) points[n + i] = NAN; /* reaches nothing */
    for (ptrdiff_t i = 0; i < n; i += 8) {
        const double *here = points + i;
        unsigned reached = (ON_PATH(at_least)(here + 2, here) & maxima) |
                           (ON_PATH(at_least)(here, here + 2) & ~maxima);
        unsigned opens = reached & ~(reached << 1 | reached_before);
        unsigned pairs = (opens | opens << 1 | opened_before) & 255;
        reached_before = reached >> 7;
        opened_before = opens >> 7;
        gone += ON_PATH(pack)(closed + gone, here, pairs);
        kept += ON_PATH(pack)(points + kept, here, pairs ^ 255);
    }
    return gone;
}

/* Enters n cycles, given as from, to, from, to ..., in the matrix.
 * Those within the gate go to the first cell: like the whole diagonal, it is never read.
 */
TARGET static void ON_PATH(tally)(const double *closed, ptrdiff_t n, double gate, const Grid *grid,
                                  int64_t *matrix) {
    const double low = grid->low, scale = grid->scale, nudge = grid->nudge;
    const int classes = grid->classes, top = classes - 1;
    int cells[256];
    for (; n > 0; n -= 256, closed += 512) {
        const int count = n < 256 ? (int)n : 256;
        for (int i = 0; i < count; i++) { /* kept apart from the increments so that it vectorises */
            double from = closed[2 * i], to = closed[2 * i + 1];
            int row = (int)((from - low) * scale + nudge), column = (int)((to - low) * scale + nudge);
            int cell = (row < top ? row : top) * classes + (column < top ? column : top);
            cells[i] = cell & -(fabs(to - from) > gate);
        }
        for (int i = 0; i < count; i++) matrix[cells[i]]++;
    }
}

#undef ON_PATH
#undef TARGET
