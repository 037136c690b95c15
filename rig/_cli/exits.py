"""Exit codes, which scripts rely on."""

from enum import IntEnum


class Exit(IntEnum):
    DONE = 0
    INTERNAL_ERROR = 1
    REFUSED = 2
    HALTED = 3
    UNMATCHED = 4
    SPECIMEN_FAILED = 5
    LEFT_RUNNING = 6  # the window was closed, and the test goes on
