# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The cells of regular rows of text. Whatever is irregular is left to the careful reader."""

from cpython.conversion cimport PyOS_string_to_double
from cpython.unicode cimport PyUnicode_AsUTF8AndSize, PyUnicode_DecodeUTF8
from libc.math cimport fma, isfinite
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memchr, memcmp, memcpy

cdef extern from "Python.h":
    const bint PY_LITTLE_ENDIAN

ctypedef const unsigned char* Text

cdef enum:
    GROUP = 32  # bytes

cdef uint64_t ONES = 0x0101010101010101  # a 1 in each byte
cdef double TENS[23]
TENS[:] = [float(10**power) for power in range(23)]  # all exact


cdef inline bint is_digit(unsigned char c) noexcept nogil:
    return <unsigned char>(c - 48) < 10


cdef inline uint64_t word_at(Text p) noexcept nogil:
    cdef uint64_t word
    memcpy(&word, p, 8)
    return word


cdef inline Text more_digits(Text p, Text end, uint64_t* digits) noexcept nogil:
    """Appends those at `p` to `digits`, eight at a time where there are so many. Returns their end."""
    cdef uint64_t word, value = digits[0]
    while PY_LITTLE_ENDIAN and p + 8 <= end:
        word = word_at(p) ^ (ONES * 48)
        if ((word + ONES * 118) | word) & (ONES * 128):  # a byte is over 9
            break
        word = (word * 10 + (word >> 8)) & <uint64_t>0x00FF00FF00FF00FF
        word = (word * 100 + (word >> 16)) & <uint64_t>0x0000FFFF0000FFFF
        value = value * 100_000_000 + <uint32_t>(word * 10_000 + (word >> 32))
        p += 8
    while is_digit(p[0]):
        value = value * 10 + (p[0] - 48)
        p += 1
    digits[0] = value
    return p


cdef double slowly(Text start, Text stop) except? -1 with gil:
    return PyOS_string_to_double(start[: stop - start].replace(b",", b"."), NULL, NULL)


cdef inline Text number(
    Text p, Text end, bint comma, unsigned char mark, double* value, double* forms
) except? NULL nogil:
    """Reads the number at `p`, rounded as Python would, and returns its end. NULL if it is none, or in doubt."""
    cdef Text start = p, first
    cdef uint64_t digits = 0
    cdef Py_ssize_t before, after = 0
    cdef int power = 0
    cdef unsigned char used = 0
    cdef bint exponent = False, falling
    cdef double size, high, step, rest
    p += (p[0] == b"-") | (p[0] == b"+")
    first = p
    while is_digit(p[0]):
        digits = digits * 10 + (p[0] - 48)
        p += 1
    before = p - first
    if p[0] == b"." or (comma and p[0] == b"," and is_digit(p[1])):
        used = p[0]
        if used != mark:
            return NULL
        p = more_digits(p + 1, end, &digits)
        after = p - first - before - 1
    if before + after == 0:
        return NULL
    if p[0] == b"e" or p[0] == b"E":
        exponent, falling = True, p[1] == b"-"
        p += 2 if falling or p[1] == b"+" else 1
        if not is_digit(p[0]):
            return NULL
        while is_digit(p[0]) and power < 1000:
            power = power * 10 + (p[0] - 48)
            p += 1
        power = -power if falling else power
    power -= after

    if before + after - (first[0] == b"0") > 19 or not -22 <= power <= 22:
        size = slowly(first, p)
    elif digits < (<uint64_t>1) << 53:  # one rounding of exact operands
        size = <int64_t>digits / TENS[-power] if power < 0 else <int64_t>digits * TENS[power]
    elif power > 0:
        size = slowly(first, p)
    else:  # a quotient and its exact remainder; only a near tie needs more
        high = <double>(digits & ~(<uint64_t>2047))
        step = high / TENS[-power]
        rest = (fma(-step, TENS[-power], high) + <int64_t>(digits & 2047)) / TENS[-power]
        size = step + rest * (1 + 1e-9)
        if size != step + rest * (1 - 1e-9):
            size = slowly(first, p)
    if not isfinite(size):
        return NULL
    value[0] = -size if start[0] == b"-" else size

    if after == 3 and 1 <= before <= 3 and first[0] != b"0" and not exponent:
        if (p - 1)[0] == b"0":
            forms[1] = 1
        if size > forms[2]:
            forms[2] = size
    elif used:
        forms[0] = 1
    elif size > forms[3] and not exponent:
        forms[3] = size
    return p


cdef inline Py_ssize_t occurrences(Text p, Text stop, Text end, unsigned char wanted) noexcept nogil:
    """How often it stands before `stop`. The compiler turns a whole group of bytes into vector code."""
    cdef Py_ssize_t count = 0
    cdef unsigned char n, found, size
    while p < stop and p + GROUP <= end:
        found, size = 0, min(stop - p, GROUP)
        for n in range(GROUP):
            found += (p[n] == wanted) & (n < size)
        count += found
        p += GROUP
    while p < stop:
        count += p[0] == wanted
        p += 1
    return count


cdef inline Text first_of(unsigned char wanted, Text p, Text stop) noexcept nogil:
    """`stop` if there is none before it."""
    cdef Text found = <Text>memchr(p, wanted, stop - p)
    return stop if found == NULL else found


cdef Py_ssize_t rows_in(
    Text text,
    Py_ssize_t size,
    unsigned char separator,
    Text roles,
    Py_ssize_t width,
    Py_ssize_t least,
    Py_ssize_t lead,
    double[:, ::1] values,
    double[:, ::1] forms,
    int64_t[:, :, ::1] spans,
) except -2 nogil:
    cdef Py_ssize_t rows = 0, column, slot, label, more, wanted = lead + 1, skipped = 0
    cdef Text p = text, end = text + size, row_end = end, cell, stop
    cdef bint spaces = separator == b" ", quoted
    cdef bint plain = not (spaces or memchr(p, 34, size) or memchr(p, 35, size) or memchr(p, 0, size))
    cdef bint[256] ends_cell, pads
    cdef unsigned char role, c
    for column in range(256):
        ends_cell[column] = column in (0, 10, 34, 35) or column == separator or (spaces and column in (9, 91))
        pads[column] = column == 32 or (column == 9 and separator != 9)
    for column in range(width):
        if roles[column] != b"-":
            skipped = column + 1  # from here on
            wanted = wanted if roles[column] == b"e" else max(wanted, column + 1)
    least, skipped = max(least, wanted), max(skipped, wanted)

    while p < end:
        if p[0] == 10:
            p += 1
            continue
        if rows == values.shape[1]:
            return -1
        column = slot = label = 0
        if plain:
            row_end = first_of(10, p, end)
        while True:
            if plain and column == skipped:  # the rest of the row need only be counted
                more = occurrences(p, row_end, end, separator) + 1
                if column + more <= width:
                    column, p = column + more, row_end
                    break
            while pads[p[0]]:
                p += 1
            if spaces and (p[0] == 10 or p == end):
                break
            quoted = p[0] == b'"'
            p += quoted
            cell, c = p, p[0]
            role = roles[column] if column < width else <unsigned char>b"e"
            if column == 0 and (c == b"#" or c == b"%" or c == b"/" or c == b"'" or c == b"`"):
                return -1
            if column == lead and not (is_digit(c) or c == b"-" or c == b"+" or c == b"."):
                return -1
            if role == b"." or role == b"," or role == b"?":
                p = number(p, end, quoted or separator != b",", role, &values[slot, rows], &forms[column, 0])
                if p == NULL:
                    return -1
                slot += 1
            elif role != b"e":
                if plain:
                    p = first_of(separator, p, row_end)
                elif quoted:
                    while p[0] != b'"' and p[0] != 10 and p[0] != 0:
                        p += 1
                else:
                    while not ends_cell[p[0]] or (p[0] == b"#" and (p - 1)[0] != 32 and (p - 1)[0] != 9):
                        p += 1
                if role == b"t":
                    stop = p
                    while cell < stop and pads[cell[0]]:
                        cell += 1
                    while cell < stop and pads[(stop - 1)[0]]:
                        stop -= 1
                    if cell == stop:
                        return -1
                    spans[label, rows, 0], spans[label, rows, 1] = cell - text, stop - cell
                    label += 1
            if quoted:
                if p[0] != b'"':
                    return -1
                p += 1
            column += 1
            stop = p
            while pads[p[0]]:
                p += 1
            if p[0] == 10 or p == end:
                break
            if spaces:
                if p == stop:
                    return -1
            elif p[0] == separator:
                p += 1
            else:
                return -1
        if column < least:
            return -1
        rows += 1
    return rows


def read_rows(
    str text,
    unsigned char separator,
    bytes roles,
    Py_ssize_t least,
    Py_ssize_t lead,
    double[:, ::1] values,
    double[:, ::1] forms,
    int64_t[:, :, ::1] spans,
):
    """The number of rows, or -1 if one is irregular. A space as the separator is any run of spaces and tabs.

    `roles` has a letter for each column. A number (`.` or `,` for its decimal mark, `?` for none) goes to
    the next row of `values`, and its evidence to the column's row of `forms`. Of text (`t`), the next row of
    `spans` gets the start and length. `e` must be empty, and `-` is not read. Column `lead` must start like
    a number.
    """
    cdef Py_ssize_t size, rows, width = len(roles)
    cdef Text start = <Text>PyUnicode_AsUTF8AndSize(text, &size)
    cdef Text letters = roles
    with nogil:
        rows = rows_in(start, size, separator, letters, width, least, lead, values, forms, spans)
    return rows


def texts_at(str text, int64_t[:, ::1] spans):
    cdef Py_ssize_t size, row
    cdef const char* start = PyUnicode_AsUTF8AndSize(text, &size)
    return [PyUnicode_DecodeUTF8(start + spans[row, 0], spans[row, 1], NULL) for row in range(spans.shape[0])]


def line_breaks(str text):
    """Several times as fast as `str.count`."""
    cdef Py_ssize_t size
    cdef Text start = <Text>PyUnicode_AsUTF8AndSize(text, &size)
    return occurrences(start, start + size, start + size, 10)


def within_hours(
    str text, int64_t[:, ::1] dates, int64_t[:, ::1] clocks, double[::1] wholes, double[::1] parts
):
    """The places of the stamps that differ from the one before by more than later minutes and seconds.

    For the others, `wholes` gets the seconds since the last such stamp, and `parts` their fraction.
    A stamp runs from its span in `dates` to that in `clocks`, which may be the same.
    """
    cdef Py_ssize_t row, size, head, tail, count, last_head = -1, last_tail = 0
    cdef Text start = <Text>PyUnicode_AsUTF8AndSize(text, &size)
    cdef Text p, stop, colon, rest, last = NULL, last_rest = NULL
    cdef int64_t digits
    cdef int second, first = 0, before = 0
    cdef list starts = []
    for row in range(clocks.shape[0]):
        p, stop = start + dates[row, 0], start + clocks[row, 0] + clocks[row, 1]
        colon = first_of(58, p, stop)
        wholes[row] = parts[row] = 0
        if not (
            colon + 6 <= stop
            and 48 <= colon[1] <= 53
            and is_digit(colon[2])
            and colon[3] == b":"
            and 48 <= colon[4] <= 54
            and is_digit(colon[5])
        ):
            starts.append(row)
            last_head = -1
            continue
        second = (colon[1] - 48) * 600 + (colon[2] - 48) * 60 + (colon[4] - 48) * 10 + (colon[5] - 48)
        rest, digits, count = colon + 6, 0, 0
        if rest + 1 < stop and (rest[0] == b"." or rest[0] == b"," or rest[0] == b":") and is_digit(rest[1]):
            rest += 1
            while is_digit(rest[0]) and count < 15:
                digits, count = digits * 10 + (rest[0] - 48), count + 1
                rest += 1
        head, tail = colon - p, stop - rest
        if (
            head == last_head
            and tail == last_tail
            and second >= before
            and not is_digit(rest[0])
            and memcmp(p, last, head) == 0
            and (tail == 0 or memcmp(rest, last_rest, tail) == 0)
        ):
            wholes[row], parts[row] = second - first, digits / TENS[count]
        else:
            starts.append(row)
            first = second
        last, last_head, last_rest, last_tail, before = p, head, rest, tail, second
    return starts
