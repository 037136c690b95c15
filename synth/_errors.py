"""The one error that stands for bad input."""


class InputError(ValueError):
    """A file, option or value was refused. The message names the file, the place and the cause."""
