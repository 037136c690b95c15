"""Load mathematics that needs no stand.

The names in `__all__` are public. They load on first use, so that the command line starts without NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from synth._errors import InputError

__all__ = ["InputError", "RainflowCount", "RainflowCounter", "count_files", "count_rainflow"]

if TYPE_CHECKING:
    from synth._counting.rainflow import RainflowCount, RainflowCounter, count_rainflow
    from synth._counting.recordings import count_files
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        home = "recordings" if name == "count_files" else "rainflow"
        globals()[name] = getattr(import_module(f"synth._counting.{home}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
